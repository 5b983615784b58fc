// Fits laws to a record whose displacement may be noisy.
#ifndef SSW_HOST_FIT_READINGS_H
#define SSW_HOST_FIT_READINGS_H

#include "host/fit/law_fit.h"
#include "host/fit/ranking.h"
#include "host/fit/smoothing.h"
#include "kernels/laws/table.h"

#define LEAST_NOISE 1e-4  // of the reach; less in the displacement changes no estimate

// The laws' fits to one reading of the file: as it is, or with its displacement smoothed.
typedef struct {
  Record record;
  Smoothing smoothing;
  Candidate candidate[LAW_COUNT];
  RankedLaw ranked[LAW_COUNT];
  int count;
  double least_rms;
} Reading;

bool fit_readings(Arena *arena, const char *path, const ssw_fit_options *options,
                  const ssw_fit_columns *columns, Reading **better);
bool widen_intervals(Arena *arena, const Reading *reading, Candidate *best);

#endif
