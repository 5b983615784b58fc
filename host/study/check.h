// `check` and `condense`: what a user needs in order to trust a model and to plan a run.
#ifndef SSW_HOST_STUDY_CHECK_H
#define SSW_HOST_STUDY_CHECK_H

#include "host/study/sweep.h"

// Both leave what they found in the sweep's summary.
bool check_sweep(Sweep *sweep, Error *error);
bool condense_sweep(Sweep *sweep, const char *path, Error *error);

#endif
