// `run`: from a sweep to its folder of results.
#ifndef SSW_HOST_STUDY_RUN_H
#define SSW_HOST_STUDY_RUN_H

#include "host/study/sweep.h"

// Returns SSW_OK, SSW_FLAGGED or the error's code, and leaves its summary in the sweep.
ssw_code run_sweep(Sweep *sweep, Error *error);

#endif
