// A study that is prepared once, and then solves any cases that it is given.
#ifndef SSW_HOST_STUDY_PREPARED_H
#define SSW_HOST_STUDY_PREPARED_H

#include "host/study/study.h"
#include "host/study/sweep.h"

// It is never copied. Release it even if preparing fails.
typedef struct {
  Sweep sweep;  // with a document of its own
  Study study;
  Hardware hardware;  // with no back end until the first cases choose it
  bool checked;       // against the CPU
  Buffer rows[TABLES];
  Error error;  // where its arenas report
} Prepared;

// The summary and the warnings go to `sweep`.
bool prepare_cases(Sweep *sweep, Prepared *prepared, Error *error);
ssw_code solve_cases(Sweep *sweep, Prepared *prepared, const double *values, long long cases,
                     Error *error);
void release_prepared(Prepared *prepared);

#endif
