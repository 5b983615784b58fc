// One lane's Newton iteration with a line search (Ren 4.6). Scalar code, called once after each round.
#ifndef SSW_KERNELS_BALANCE_NEWTON_H
#define SSW_KERNELS_BALANCE_NEWTON_H

#include "kernels/balance/equations.h"

typedef enum { NEWTON_RUNNING, NEWTON_CONVERGED, NEWTON_FAILED } NewtonState;

typedef struct {
  int rounds, most_rounds, retreats;
  bool bordered;
  double merit, length;           // where the search began, and the share of the step being tried
  double frequency, start, step;  // the frequency being tried, where it began, and its step
} Newton;

enum { MOST_RETREATS = 6 };

// A bordered iteration spends a round at a shifted frequency before each true one.
KERNEL_INLINE void ask_round(const Block *block, int l, const Newton *newton, bool shifted) {
  scalar(block, BALANCE_SHIFTED)->at[l] = shifted;
  scalar(block, BALANCE_FREQUENCY)->at[l] = newton->frequency * (shifted ? 1 + FREQUENCY_SHIFT : 1);
}

// Starts from the guess that the state holds.
KERNEL_INLINE void start_newton(const Block *block, int l, Newton *newton, double frequency, int most_rounds,
                                bool bordered) {
  const Newton fresh = {0, most_rounds, 0, bordered, INFINITY, 0, frequency, frequency, 0};
  *newton = fresh;
  scalar(block, BALANCE_BORDERED)->at[l] = bordered;
  ask_round(block, l, newton, bordered);
}

KERNEL_INLINE NewtonState continue_newton(const Block *block, int l, Newton *newton) {
  const BalancePlan *plan = &block->plan->balance;
  cell *guess = block->state + plan->at.guess, *start = block->state + plan->at.start,
       *heading = block->state + plan->at.heading;
  if (scalar(block, BALANCE_SHIFTED)->at[l] > 0) return ask_round(block, l, newton, false), NEWTON_RUNNING;
  newton->rounds++;
  if (scalar(block, BALANCE_CONVERGED)->at[l] > 0) return NEWTON_CONVERGED;
  if (newton->rounds >= newton->most_rounds) return NEWTON_FAILED;

  // At a kink no short step may descend; after enough retreats the point is taken, for its Jacobian is another.
  const double merit = scalar(block, BALANCE_MERIT)->at[l];
  const bool descended = merit < newton->merit * (1 - 1e-4 * newton->length);
  if (descended || (newton->retreats >= MOST_RETREATS && isfinite(merit))) {
    copy_lane(start, l, guess, plan->unknowns);
    copy_lane(heading, l, block->state + plan->at.step, plan->unknowns);
    newton->merit = merit, newton->length = 1, newton->retreats = 0;
    newton->start = newton->frequency, newton->step = scalar(block, BALANCE_FREQUENCY_STEP)->at[l];
  } else {
    if (newton->length == 0 || newton->retreats++ >= MOST_RETREATS) return NEWTON_FAILED;
    // The lowest point of the parabola with the merit's value and slope at the start, and its value here.
    const double length = newton->length,
                 lowest = newton->merit * length * length / (merit - newton->merit * (1 - 2 * length));
    newton->length = lowest > 0.2 * length ? smaller(lowest, 0.5 * length) : 0.2 * length;
  }
  for (int i = 0; i < plan->unknowns; i++) guess[i].at[l] = start[i].at[l] + newton->length * heading[i].at[l];
  newton->frequency = newton->start + newton->length * newton->step;
  if (!(newton->frequency > 0)) return NEWTON_FAILED;
  ask_round(block, l, newton, newton->bordered);
  return NEWTON_RUNNING;
}

#endif
