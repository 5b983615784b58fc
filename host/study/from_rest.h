// Where a law can fold, harmonic balance may list true solutions and still miss the one that the
// structure reaches. So a few of a run's points are also stepped in time, from rest.
#ifndef SSW_HOST_STUDY_FROM_REST_H
#define SSW_HOST_STUDY_FROM_REST_H

#include "host/study/audit.h"
#include "host/study/sweep.h"

// How many points to sample; 0 where the check does not apply, or would be slow.
int points_from_rest(const Study *study);

// Warns in `record` of the sampled points whose motion from rest is none of their solutions.
bool check_from_rest(Sweep *sweep, const Audit *sample, cJSON *record);

#endif
