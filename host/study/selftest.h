// `selftest`: small sweeps that run every kernel on every device, against the scalar build.
#ifndef SSW_HOST_STUDY_SELFTEST_H
#define SSW_HOST_STUDY_SELFTEST_H

#include "host/base/arena.h"

// Returns false only if a comparison could not be made. Those that differ are counted.
bool run_selftest(Buffer *summary, int *failures, Error *error);

#endif
