// The stability of a periodic solution.
#ifndef SSW_HOST_ANALYSIS_FLOQUET_H
#define SSW_HOST_ANALYSIS_FLOQUET_H

#include "host/plan/problem.h"

#define STABLE_MULTIPLIER 1.0001  // an undamped or rigid-body motion has exactly one

typedef struct {
  const System *system;
  const double *constants;  // of its case
  double frequency;         // rad/s
  const double *motion;     // [nonlinear_terms][harmonics][2]
  const int *order;         // [harmonics]
  int harmonics;
  bool brief;  // it is not worth many steps
} PeriodicSolution;

// The largest Floquet multiplier; NaN if it does not converge.
bool largest_multiplier(const PeriodicSolution *solution, double *multiplier, Error *error);

#endif
