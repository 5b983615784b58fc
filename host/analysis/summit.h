// The search for a local maximum of a response along one coordinate, a few samples a round.
// Near a resonance 1 / amplitude^2 is a parabola, so that is what is interpolated.
#ifndef SSW_HOST_ANALYSIS_SUMMIT_H
#define SSW_HOST_ANALYSIS_SUMMIT_H

#include <stdbool.h>

enum { SUMMIT_ROUND = 4 /* the most samples in one */, SUMMIT_SAMPLES = 24 };

typedef struct {
  double at, value;
  const void *item;  // the caller's
} SummitSample;

// Starts as {.low, .high}, with at least two samples added unless the range is one point.
typedef struct {
  double low, high;
  int count, rounds;
  double width;  // over which the value falls by about 1 %, once that is known
  double doubt;  // the bound on how much higher than the best sample the top may be, relative to it
  SummitSample sample[SUMMIT_SAMPLES];
} Summit;

// A sample at a place that has one replaces it.
void add_summit_sample(Summit *summit, SummitSample sample);
const SummitSample *best_sample(const Summit *summit);

// Where to sample next. Returns the count, which is 0 once the doubt is within the tolerance or the
// rounds run out.
int next_summit_samples(Summit *summit, double tolerance, double next[SUMMIT_ROUND]);

static inline bool is_at_edge(const Summit *summit) {
  return best_sample(summit)->at <= summit->low || best_sample(summit)->at >= summit->high;
}

// The indices of up to `most` local maxima of a sampled curve, highest first, that reach `share` of
// the highest.
int local_maxima(const double *value, int count, double share, int most, int *index);

#endif
