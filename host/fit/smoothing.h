// Takes a sensor's noise out of evenly spaced samples of a smooth motion, by local parabolas.
#ifndef SSW_HOST_FIT_SMOOTHING_H
#define SSW_HOST_FIT_SMOOTHING_H

typedef struct {
  int reach;     // the samples on each side that a parabola spans; 0 if there are too few
  double noise;  // its standard deviation
} Smoothing;

// The reach that best predicts each sample from its neighbours.
Smoothing choose_smoothing(const double *values, int count);
void smooth(const double *values, int count, int reach, double *smoothed);

#endif
