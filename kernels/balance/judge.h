// The Newton step from the solved equations, and whether it is the last.
#ifndef SSW_KERNELS_BALANCE_JUDGE_H
#define SSW_KERNELS_BALANCE_JUDGE_H

#include "kernels/balance/block.h"

#define NEWTON_TOLERANCE 1e-5  // on the last step, which is then applied as well
// The same for the frequency, against which a light resonance's motion changes a thousandfold.
#define FREQUENCY_TOLERANCE (1e-3 * NEWTON_TOLERANCE)
// A step is judged against the vibration. The static harmonic may be a million times that, and
// counts only for its rounding.
#define STATIC_ROUNDING 1e-11
#define STATIC_SHARE (STATIC_ROUNDING / NEWTON_TOLERANCE)
#define IDLE_SQUARE 1e-12  // of all the terms' motion or force: the least that one is judged by
#define SLACK_SQUARE 1e-6  // of the force that the motion would need, where none acts at all

// The two solutions at an unknown: for the residual, and for its slope in frequency.
KERNEL_INLINE cell *solved_sides(const Block *block, int i) {
  const BalancePlan *plan = &block->plan->balance;
  return block->state + plan->at.matrix + i * (plan->unknowns + 2) + plan->unknowns;
}

// The step of the frequency that stays on the plane with the given normal.
KERNEL_INLINE void find_frequency_step(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *normal = block->state + plan->at.normal;
  const mask bordered = positive(get(scalar(block, BALANCE_BORDERED)));
  put(scalar(block, BALANCE_FREQUENCY_STEP), splat(0));
  if (!any_lane(bordered)) return;
  lane off_plane = splat(0);
  lane rate = get(normal + plan->unknowns);
  ROLLED for (int i = 0; i < plan->unknowns; i++) {
    const phasor sides = get_phasor(solved_sides(block, i));
    off_plane = mul_add(get(normal + i), sides.re, off_plane);
    rate = mul_add(get(normal + i), sides.im, rate);
  }
  put_where(scalar(block, BALANCE_FREQUENCY_STEP), bordered, -off_plane / rate);
}

KERNEL_INLINE void combine_step(const Block *block, int i) {
  const BalanceLayout *at = &block->plan->balance.at;
  const phasor sides = get_phasor(solved_sides(block, i));
  put(block->state + at->slope + i, sides.im);
  put(block->state + at->step + i,
      mul_add(get(scalar(block, BALANCE_FREQUENCY_STEP)), sides.im, sides.re));
}

// The step's change of one harmonic of a term's force. It waits in the reaction's place.
KERNEL_INLINE void find_force_change(const Block *block, const JointPlan *joint, int term,
                                     int harmonic) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *step = block->state + plan->at.step + joint->term * plan->size;
  const cell *re = derivative_row(block, term, 2 * harmonic);
  const cell *im = re + plan->block_width;
  phasor change = make_phasor(splat(0), splat(0));
  ROLLED for (int c = 0, end = joint->directions * plan->size; c < end; c += 2) {
    const phasor moved = get_phasor(step + c);
    const phasor upper = get_phasor(re + c);
    const phasor lower = get_phasor(im + c);
    change.re = mul_add(upper.im, moved.im, mul_add(upper.re, moved.re, change.re));
    change.im = mul_add(lower.im, moved.im, mul_add(lower.re, moved.re, change.im));
  }
  put_phasor(block->state + plan->at.reaction + term * plan->size + 2 * harmonic, change);
}

KERNEL_INLINE lane plus_square(lane sum, phasor z) {
  return mul_add(z.im, z.im, mul_add(z.re, z.re, sum));
}

// Sets a term's squares, and its force after the step.
KERNEL_INLINE void square_term(const Block *block, int term) {
  const BalancePlan *plan = &block->plan->balance;
  const BalanceLayout *at = &plan->at;
  cell *state = block->state;
  lane square[SQUARES] = {splat(0), splat(0), splat(0), splat(0)};
  double share = plan->order[0] == 0 ? STATIC_SHARE : 1;
  ROLLED for (int i = term * plan->size, end = i + plan->size; i < end; i += 2) {
    const phasor motion = get_phasor(state + at->guess + i);
    const phasor force = get_phasor(state + at->force + i);
    const phasor step = get_phasor(state + at->step + i);
    const phasor change = get_phasor(state + at->reaction + i);
    put_phasor(state + at->reaction + i, make_phasor(force.re + change.re, force.im + change.im));
    square[SQUARE_MOTION] = plus_square(square[SQUARE_MOTION], scaled(motion, splat(share)));
    square[SQUARE_FORCE] = plus_square(square[SQUARE_FORCE], scaled(force, splat(share)));
    square[SQUARE_MOTION_CHANGE] = plus_square(square[SQUARE_MOTION_CHANGE], step);
    square[SQUARE_FORCE_CHANGE] = plus_square(square[SQUARE_FORCE_CHANGE], change);
    share = 1;
  }
  UNROLL_ALL for (int i = 0; i < SQUARES; i++) {
    put(state + at->squares + term * SQUARES + i, square[i]);
  }
}

// The step must be small against each term's motion, and its change of force against that term's
// force. A term that is nearly idle is judged against a millionth of the rest.
KERNEL_INLINE void judge_squares(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const int terms = block->plan->system.nonlinear_terms;
  const cell *squares = block->state + plan->at.squares;
  lane all_motion = splat(0);
  lane all_force = splat(0);
  ROLLED for (int t = 0; t < terms; t++) {
    all_motion += get(squares + t * SQUARES + SQUARE_MOTION) * plan->reference[t];
    all_force += get(squares + t * SQUARES + SQUARE_FORCE) * (1 / plan->reference[t]);
  }
  mask converged = at_most(lane_abs(get(scalar(block, BALANCE_FREQUENCY_STEP))),
                           FREQUENCY_TOLERANCE * get(scalar(block, BALANCE_FREQUENCY)));
  ROLLED for (int t = 0; t < terms; t++) {
    const cell *own = squares + t * SQUARES;
    const double allowed = NEWTON_TOLERANCE * NEWTON_TOLERANCE;
    const lane motion = get(own + SQUARE_MOTION) + all_motion * (IDLE_SQUARE / plan->reference[t]);
    const lane force = get(own + SQUARE_FORCE) +
                       (all_force + SLACK_SQUARE * all_motion) * (IDLE_SQUARE * plan->reference[t]);
    converged = both(converged, both(at_most(get(own + SQUARE_MOTION_CHANGE), allowed * motion),
                                     at_most(get(own + SQUARE_FORCE_CHANGE), allowed * force)));
  }

  // A shifted round solves nothing, and nor does one that overflowed.
  converged = both(converged, both(less(all_motion + all_force, splat(INFINITY)),
                                   invert(positive(get(scalar(block, BALANCE_SHIFTED))))));
  put(scalar(block, BALANCE_CONVERGED), pick(converged, splat(1), splat(0)));
}

KERNEL_INLINE void judge_step(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  find_frequency_step(block);
  for (int i = 0; i < plan->unknowns; i++) combine_step(block, i);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      for (int h = 0; h < plan->solved; h++) find_force_change(block, joint, t, h);
      square_term(block, t);
    }
  }
  judge_squares(block);
}

#endif
