// Prediction along a path in one parameter, by the polynomial whose degree would best have foreseen
// the last solution (Ren 4.7.2). The history holds the divided differences of the last solutions,
// the latest first.
//
// Control asks, lane by lane, for what is then done across the lanes.
#ifndef SSW_KERNELS_BALANCE_PREDICT_H
#define SSW_KERNELS_BALANCE_PREDICT_H

#include "kernels/balance/block.h"

KERNEL_INLINE cell *path_cell(const Block *block, int which) {
  return block->state + block->plan->balance.at.path + which;
}

KERNEL_INLINE void forget_path(const Block *block, int l) {
  fill_lane(path_cell(block, 0), l, PATH_CELLS, 0);
}

// To add the solution just found. Parameters are positive.
KERNEL_INLINE void ask_extension(const Block *block, int l, double parameter) {
  path_cell(block, PATH_FOUND)->at[l] = parameter;
}

// To set the guess.
KERNEL_INLINE void ask_prediction(const Block *block, int l, double target) {
  path_cell(block, PATH_TARGET)->at[l] = target;
}

KERNEL_INLINE bool is_asked(const Block *block, int which) {
  return any_lane(positive(get(path_cell(block, which))));
}

// The reciprocals of the distances from the earlier solutions to the one just found.
KERNEL_INLINE void invert_distances(const Block *block, lane inverse[PATH_POINTS]) {
  UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) {
    inverse[k] = 1 / (get(path_cell(block, PATH_FOUND)) - get(path_cell(block, PATH_AT + k)));
  }
}

// Takes one unknown of the solution into the history. Adds to `miss` the weighted square of what
// each degree left over.
KERNEL_INLINE void extend_unknown(const Block *block, int i, double weight,
                                  const lane inverse[PATH_POINTS], lane miss[PATH_POINTS]) {
  const BalancePlan *plan = &block->plan->balance;
  const lane known = get(path_cell(block, PATH_KNOWN));
  const mask asked = positive(get(path_cell(block, PATH_FOUND)));
  cell *history = block->state + plan->at.history + i;
  const int unknowns = plan->unknowns;
  lane difference = get(block->state + plan->at.solution + i);
  UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) {
    const lane next = (difference - get(history + k * unknowns)) * inverse[k];
    put_where(history + k * unknowns, asked, difference);
    difference = pick(less(splat(k), known), next, splat(0));
    miss[k] = mul_add(difference * weight, difference, miss[k]);
  }
}

// After every unknown.
KERNEL_INLINE void choose_degree(const Block *block, const lane miss[PATH_POINTS]) {
  const lane found = get(path_cell(block, PATH_FOUND));
  const lane known = get(path_cell(block, PATH_KNOWN));
  const mask asked = positive(found);
  cell *at = path_cell(block, PATH_AT);
  lane least = splat(INFINITY);
  lane best = splat(0);
  lane reach = splat(1);
  lane later = found;
  UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) {
    const lane earlier = get(at + k);
    reach *= (found - earlier) * (found - earlier);
    const mask better = both(less(splat(k), known), less(miss[k] * reach, least));
    least = pick(better, miss[k] * reach, least);
    best = pick(better, splat(k), best);
    put_where(at + k, asked, later);
    later = earlier;
  }

  // While the path is short, a degree that has not been tried yet is trusted if the one below it
  // was the best.
  const mask rising = both(less(known, splat(PATH_POINTS)), at_most(known - 1, best));
  put_where(path_cell(block, PATH_DEGREE), asked, pick(rising, known, best));
  put_where(path_cell(block, PATH_KNOWN), asked, lane_min(known + 1, splat(PATH_POINTS)));
  put(path_cell(block, PATH_FOUND), splat(0));
}

KERNEL_INLINE void extend_paths(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  lane inverse[PATH_POINTS], miss[PATH_POINTS];
  invert_distances(block, inverse);
  UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) miss[k] = splat(0);
  for (int t = 0; t < block->plan->system.nonlinear_terms; t++) {
    for (int i = t * plan->size; i < (t + 1) * plan->size; i++) {
      extend_unknown(block, i, plan->reference[t], inverse, miss);
    }
  }
  choose_degree(block, miss);
}

// Predicts the unknowns from `first` on, at intervals of `apart`.
KERNEL_INLINE void predict_guesses(const Block *block, int first, const int apart) {
  const BalancePlan *plan = &block->plan->balance;
  const lane target = get(path_cell(block, PATH_TARGET));
  const int unknowns = plan->unknowns;
  const cell *history = block->state + plan->at.history;
  cell *guess = block->state + plan->at.guess;
  lane distance[PATH_POINTS - 1];
  UNROLL_ALL for (int k = 0; k < PATH_POINTS - 1; k++) {
    distance[k] = pick(less(splat(k), get(path_cell(block, PATH_DEGREE))),
                       target - get(path_cell(block, PATH_AT + k)), splat(0));
  }
  ROLLED for (int i = first; i < unknowns; i += apart) {
    lane sum = get(history + (PATH_POINTS - 1) * unknowns + i);
    UNROLL_ALL for (int k = PATH_POINTS - 2; k >= 0; k--) {
      sum = mul_add(sum, distance[k], get(history + k * unknowns + i));
    }
    put_where(guess + i, positive(target), sum);
  }
}

#endif
