// Prediction along a path in one parameter, by whichever of the constant, the line and the parabola would best
// have foreseen the last solution (Ren 4.7.2). Scalar code.
#ifndef SSW_KERNELS_BALANCE_PREDICT_H
#define SSW_KERNELS_BALANCE_PREDICT_H

#include "kernels/balance/block.h"

// The last solutions are in the state's history, the latest first.
typedef struct {
  int known, degree;
  double at[3];
} Path;

// Lagrange's weights of the known solutions at `target`.
KERNEL_INLINE void prediction_weights(const Path *path, int degree, double target, double *weight) {
  for (int i = 0; i < 3; i++) {
    weight[i] = i <= degree;
    for (int j = 0; i <= degree && j <= degree; j++) {
      if (j != i) weight[i] *= (target - path->at[j]) / (path->at[i] - path->at[j]);
    }
  }
}

KERNEL_INLINE double predicted(const cell *history, int l, int unknowns, const double *weight, int degree) {
  double sum = weight[0] * history->at[l];
  for (int k = 1; k <= degree; k++) sum += weight[k] * history[k * unknowns].at[l];
  return sum;
}

KERNEL_INLINE void predict(const Block *block, int l, const Path *path, double target) {
  const BalancePlan *plan = &block->plan->balance;
  double weight[3];
  prediction_weights(path, path->degree, target, weight);
  for (int i = 0; i < plan->unknowns; i++) {
    block->state[plan->at.guess + i].at[l] =
        predicted(block->state + plan->at.history + i, l, plan->unknowns, weight, path->degree);
  }
}

// Adds the solution just found at `parameter`.
KERNEL_INLINE void extend_path(const Block *block, int l, Path *path, double parameter) {
  const BalancePlan *plan = &block->plan->balance;
  const int unknowns = plan->unknowns;
  const cell *solution = block->state + plan->at.solution;
  cell *history = block->state + plan->at.history;
  double least = INFINITY;
  int best = 0;
  for (int degree = 0; degree < path->known; degree++) {
    double weight[3], miss = 0;
    prediction_weights(path, degree, parameter, weight);
    for (int t = 0; t < block->plan->system.nonlinear_terms; t++) {
      double sum = 0;
      for (int i = t * plan->size; i < (t + 1) * plan->size; i++) {
        const double error = predicted(history + i, l, unknowns, weight, degree) - solution[i].at[l];
        sum += error * error;
      }
      miss += plan->reference[t] * sum;
    }
    if (miss < least) least = miss, best = degree;
  }
  path->degree = best == path->known - 1 && path->known < 3 ? path->known : best;
  path->known += path->known < 3;
  for (int i = 2 * unknowns - 1; i >= 0; i--) history[unknowns + i].at[l] = history[i].at[l];
  copy_lane(history, l, solution, unknowns);
  path->at[2] = path->at[1], path->at[1] = path->at[0], path->at[0] = parameter;
}

#endif
