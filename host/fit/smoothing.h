// Takes a sensor's noise out of evenly spaced samples of a smooth motion, by local parabolas.
#ifndef SSW_HOST_FIT_SMOOTHING_H
#define SSW_HOST_FIT_SMOOTHING_H

#include "host/base/arena.h"

typedef struct {
  int reach;  // the samples on each side that a parabola spans; 0 if there are too few
  // A triangular motion has corners, which no parabola may span. This is the reach that finds them;
  // 0 if it has none.
  int corner_reach;
  double noise;  // its standard deviation
} Smoothing;

// The one that best predicts each sample from its neighbours.
bool choose_smoothing(Arena *arena, const double *values, int count, Smoothing *best);
bool smooth(Arena *arena, const double *values, int count, Smoothing smoothing, double **smoothed);

#endif
