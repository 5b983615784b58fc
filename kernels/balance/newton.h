// One lane's Newton iteration with a line search (Ren 4.6). Scalar code, called once after each
// round.
#ifndef SSW_KERNELS_BALANCE_NEWTON_H
#define SSW_KERNELS_BALANCE_NEWTON_H

#include "kernels/balance/equations.h"
#include "kernels/balance/judge.h"

typedef enum { NEWTON_RUNNING, NEWTON_CONVERGED, NEWTON_FAILED } NewtonState;

typedef struct {
  int rounds, most_rounds, retreats;
  bool bordered;
  double merit, length;           // where the search began, and the share of the step being tried
  double frequency, start, step;  // the frequency being tried, where it began, and its step
} Newton;

enum { MOST_RETREATS = 6 };  // from a residual that is not finite
#define MOST_ASCENT 4        // of the merit, in a step by GMRES
#define LEAST_LENGTH 0.02
#define LEAST_DESCENT 1e-4  // Armijo's usual constant
// The factors on the share of the step that is taken. They are no inverses, so that it cannot
// cycle.
#define LENGTH_GROWTH 1.7
#define LENGTH_CUT 0.45

// A bordered iteration spends a round at a shifted frequency before each true one. The iterative
// solver does both in one.
KERNEL_INLINE void ask_round(const Block *block, int l, const Newton *newton, bool shifted) {
  shifted = shifted && !block->plan->balance.iterative;
  scalar(block, BALANCE_SHIFTED)->at[l] = shifted;
  scalar(block, BALANCE_FREQUENCY)->at[l] = newton->frequency * (shifted ? 1 + FREQUENCY_SHIFT : 1);
}

// Starts from the guess that the state holds.
KERNEL_INLINE void start_newton(const Block *block, int l, Newton *newton, double frequency,
                                int most_rounds, bool bordered) {
  const Newton fresh = {0, most_rounds, 0, bordered, INFINITY, 0, frequency, frequency, 0};
  *newton = fresh;
  scalar(block, BALANCE_BORDERED)->at[l] = bordered;
  ask_round(block, l, newton, bordered);
}

// Stick and slip crease the residual, and a search that insists on descent creeps along the
// creases: it takes five times the rounds on stiff joints. So a step that does not descend is
// shortened once and then taken anyway, and the steps stay that short until they descend again.
// Where a step is costly a retreat is cheap, so every search starts from the full
// step, and goes on until the residual is bounded.
KERNEL_INLINE bool takes_new_heading(const BalancePlan *plan, const Newton *newton, double merit) {
  if (merit < newton->merit * (1 - LEAST_DESCENT * newton->length)) return true;
  if (plan->costly && newton->retreats < MOST_RETREATS) {
    return newton->retreats > 0 && merit < MOST_ASCENT * newton->merit;
  }
  return newton->retreats > 0 && isfinite(merit);
}

KERNEL_INLINE NewtonState continue_newton(const Block *block, int l, Newton *newton) {
  if (scalar(block, BALANCE_SHIFTED)->at[l] > 0) {
    ask_round(block, l, newton, false);
    return NEWTON_RUNNING;
  }
  newton->rounds++;
  if (scalar(block, BALANCE_CONVERGED)->at[l] > 0) return NEWTON_CONVERGED;
  if (newton->rounds >= newton->most_rounds) return NEWTON_FAILED;

  const double merit = scalar(block, BALANCE_MERIT)->at[l];
  if (takes_new_heading(&block->plan->balance, newton, merit)) {
    scalar(block, BALANCE_NEW_HEADING)->at[l] = 1;
    newton->length = newton->length == 0 || block->plan->balance.costly ? 1
                     : newton->retreats ? larger(newton->length, LEAST_LENGTH)
                                        : smaller(1, LENGTH_GROWTH * newton->length);
    newton->merit = merit;
    newton->retreats = 0;
    newton->start = newton->frequency;
    newton->step = scalar(block, BALANCE_FREQUENCY_STEP)->at[l];
  } else {
    if (newton->length == 0 || newton->retreats >= MOST_RETREATS) return NEWTON_FAILED;
    newton->retreats++;
    newton->length *= LENGTH_CUT;
  }

  newton->frequency = newton->start + newton->length * newton->step;
  if (!(newton->frequency > 0)) return NEWTON_FAILED;
  scalar(block, BALANCE_SEARCH)->at[l] = newton->length;
  ask_round(block, l, newton, newton->bordered);
  return NEWTON_RUNNING;
}

KERNEL_INLINE bool has_heading(const Block *block) {
  return any_lane(positive(get(scalar(block, BALANCE_SEARCH))));
}

// Moves one unknown of the guesses of the lanes whose searches go on.
KERNEL_INLINE void follow_heading(const Block *block, int i) {
  const BalanceLayout *at = &block->plan->balance.at;
  cell *own = block->state + i;
  const lane length = get(scalar(block, BALANCE_SEARCH));
  const mask fresh = positive(get(scalar(block, BALANCE_NEW_HEADING)));
  const lane from = pick(fresh, get(own + at->guess), get(own + at->start));
  const lane way = pick(fresh, get(own + at->step), get(own + at->heading));
  put(own + at->start, from);
  put(own + at->heading, way);
  put_where(own + at->guess, positive(length), mul_add(length, way, from));
}

#endif
