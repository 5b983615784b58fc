// Least squares within bounds, with confidence intervals. Candidates are evaluated many at a time.
#ifndef SSW_HOST_FIT_SEARCH_H
#define SSW_HOST_FIT_SEARCH_H

#include "host/base/arena.h"

typedef struct {
  const char *name;
  double low, high;
  bool logarithmic;
  double value;         // where the search starts, if it has no samples; then the estimate
  double lower, upper;  // the 95 % interval
  bool fixed;           // whether the data fix it
} Unknown;

typedef struct {
  Unknown *unknown;
  int unknowns, rows;
  int samples;        // spread over the bounds; the search starts from the best few
  double difference;  // the step for derivatives, as a share of the bounds
  int run;  // how many neighbouring rows share their errors, in each of four runs or more; or 0
  // From values[count][unknowns] to residuals[count][rows]. A candidate that cannot be solved has
  // NaN.
  bool (*evaluate)(void *context, const double *values, int count, double *residuals);
  void *context;
  double *residual, rms;  // at the estimate
} Search;

// rms is infinite if no candidate could be solved.
bool run_search(Arena *arena, Search *search);

// A line for each unknown.
void describe_unknowns(const Search *search, Buffer *text);

#endif
