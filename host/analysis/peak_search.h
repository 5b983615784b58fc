// The search for a local maximum of a response along one coordinate, a few samples a round.
// Near a resonance 1 / amplitude^2 is a parabola, so that is what is interpolated.
#ifndef SSW_HOST_ANALYSIS_PEAK_SEARCH_H
#define SSW_HOST_ANALYSIS_PEAK_SEARCH_H

#include <stdbool.h>

enum { SAMPLES_A_ROUND = 4 /* at most */, MOST_PEAK_SAMPLES = 24 };

typedef struct {
  double at, value;
  const void *item;  // the caller's
} PeakSample;

// Starts as {.low, .high}, with at least two samples added unless the range is one point.
typedef struct {
  double low, high;
  bool may_jump;  // a top that is the edge of a cliff then has no error_bound
  int count, rounds;
  double width;        // over which the value falls by about 1 %, once that is known
  double error_bound;  // how much higher than the best sample the top may be, relative to it
  PeakSample sample[MOST_PEAK_SAMPLES];
} PeakSearch;

// A sample at a place that has one replaces it.
void add_peak_sample(PeakSearch *search, PeakSample sample);
const PeakSample *best_sample(const PeakSearch *search);

// Where to sample next. Returns the count, which is 0 once the error_bound is within the tolerance
// or the rounds run out.
int next_peak_samples(PeakSearch *search, double tolerance, double next[SAMPLES_A_ROUND]);

static inline bool is_at_edge(const PeakSearch *search) {
  return best_sample(search)->at <= search->low || best_sample(search)->at >= search->high;
}

// The indices of up to `most` local maxima of a sampled curve, highest first, that reach `share` of
// the highest.
int local_maxima(const double *value, int count, double share, int most, int *index);

#endif
