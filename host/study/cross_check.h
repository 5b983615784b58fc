// Each GPU run solves its first cases again on the CPU, and stops if they differ.
#ifndef SSW_HOST_STUDY_CROSS_CHECK_H
#define SSW_HOST_STUDY_CROSS_CHECK_H

#include "host/schedule/schedule.h"

// `chunk` is what the schedule's device found for the beginning of `source`.
bool compare_with_cpu(const Schedule *schedule, const Source *source, const Chunk *chunk,
                      Error *error);

// A relative change of a case's constants that moves its results as far as another back end's
// arithmetic may.
double rounding_nudge(const Problem *problem);

#endif
