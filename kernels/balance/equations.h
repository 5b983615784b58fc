// The residual of Ren 4.61 on the joints' harmonics, and its Jacobian:
//
//   r = U - H P + H (F(U) - Z U),   J = I + H (dF/dU - Z),   with Z folded into H.
#ifndef SSW_KERNELS_BALANCE_EQUATIONS_H
#define SSW_KERNELS_BALANCE_EQUATIONS_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/balance/masing_cycle.h"
#include "kernels/balance/single_cycle.h"

#define FREQUENCY_SHIFT 1e-7  // relative, for dr/dw

// Sets a harmonic that the back end synthesises for the laws, from the unknown that begins it.
KERNEL_INLINE void set_motion_harmonic(const Block *block, int i) {
  const BalancePlan *plan = &block->plan->balance;
  cell *spectrum = spectrum_of(block, TRANSFORM_MOTION, 0);
  const phasor motion = scaled(get_phasor(block->state + plan->at.guess + i),
                               get(scalar(block, BALANCE_JOINT_SHARE)));
  put_phasor(spectrum + i, motion);
  if (plan->transform[TRANSFORM_MOTION].fields == block->plan->system.nonlinear_terms) return;
  const int order = plan->order[i % plan->size / 2];
  const lane rate = get(scalar(block, BALANCE_FREQUENCY)) * (double)order;
  put_phasor(spectrum + plan->unknowns + i, times(motion, make_phasor(splat(0), rate)));
}

KERNEL_INLINE void set_motion(const Block *block) {
  for (int i = 0; i < block->plan->balance.unknowns; i += 2) set_motion_harmonic(block, i);
}

// Turns a stepped law's bare sums into one harmonic of a term's dF/dU.
KERNEL_INLINE void finish_stepped_rows(const Block *block, const JointPlan *joint, int term,
                                       int harmonic) {
  const BalancePlan *plan = &block->plan->balance;
  const lane factor = get(scalar(block, BALANCE_JOINT_SHARE)) * analysis_weight(plan, harmonic);
  for (int part = 0; part < 2; part++) {
    cell *row = derivative_row(block, term, 2 * harmonic + part);
    for (int c = 0; c < joint->directions * plan->size; c++) put(row + c, get(row + c) * factor);
  }
}

// Turns the bare sums into F and dF/dU.
KERNEL_INLINE void finish_forces(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const bool masing = joint->traits & LAW_MASING;
  if (masing) finish_masing(block, joint);
  for (int term = joint->term; term < joint->term + joint->directions; term++) {
    for (int h = 0; h < plan->solved; h++) {
      const phasor sum = get_phasor(spectrum_of(block, TRANSFORM_FORCE, term) + 2 * h);
      put_phasor(block->state + plan->at.force + term * plan->size + 2 * h,
                 scaled(sum, splat(analysis_weight(plan, h))));
      if (!masing) finish_stepped_rows(block, joint, term, h);
    }
  }
}

// The load ramp starts from the static equilibrium, so static loads act in full throughout.
KERNEL_INLINE lane load_share(const Block *block, int harmonic) {
  return block->plan->balance.order[harmonic] ? get(scalar(block, BALANCE_LOAD_SHARE)) : splat(1);
}

KERNEL_INLINE phasor driven_motion(const Block *block, int row, int harmonic) {
  const BalancePlan *plan = &block->plan->balance;
  return scaled(get_phasor(block->state + plan->at.drive + 2 * (harmonic * plan->rows + row)),
                load_share(block, harmonic));
}

// The harmonic of any row's motion under the loads and the forces F - Z U.
KERNEL_INLINE phasor motion_of_row(const Block *block, int row, int harmonic, const cell *motion,
                                   const cell *force) {
  const BalancePlan *plan = &block->plan->balance;
  phasor sum = driven_motion(block, row, harmonic);
  ROLLED for (int t = 0; t < block->plan->system.nonlinear_terms; t++) {
    const int entry = t * plan->size + 2 * harmonic;
    const phasor rest =
        minus_product(get_phasor(force + entry), reference_impedance(plan, t, harmonic),
                      get_phasor(motion + entry));
    sum = minus_product(sum, get_phasor(receptance_at(block, row, t, harmonic)), rest);
  }
  return sum;
}

// Sets two rows, or adds to them, a receptance times two rows of dF/dU. The count of entries is
// even.
KERNEL_INLINE void spread_rows(cell *re, cell *im, phasor receptance, const cell *derivative,
                               int width, int entries, const bool add) {
  const cell *below = derivative + width;
  const cell *end = re + entries;
  ROLLED do {
    const phasor upper = get_phasor(derivative);
    const phasor lower = get_phasor(below);
    const phasor first = make_phasor(upper.re, lower.re);
    const phasor second = make_phasor(upper.im, lower.im);
    const phasor left = add ? plus_product(make_phasor(get(re), get(im)), receptance, first)
                            : times(receptance, first);
    const phasor right =
        add ? plus_product(make_phasor(get(re + 1), get(im + 1)), receptance, second)
            : times(receptance, second);
    put_phasor(re, make_phasor(left.re, right.re));
    put_phasor(im, make_phasor(left.im, right.im));
    re += 2;
    im += 2;
    derivative += 2;
    below += 2;
  }
  while (re < end)
    ;
}

// The two rows of the Jacobian for one harmonic of one term. Returns that harmonic as motion_of_row
// would, from the same receptances.
KERNEL_INLINE phasor assemble_rows(const Block *block, int row, int harmonic, cell *re, cell *im) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const JointPlan *joint = system->joint;
  const int size = plan->size;
  const int width = plan->block_width;
  const bool is_static = plan->order[harmonic] == 0;
  const cell *guess = block->state + plan->at.guess + 2 * harmonic;
  const cell *force = block->state + plan->at.force + 2 * harmonic;
  const cell *derivative = derivative_row(block, 0, 2 * harmonic);
  Rows across = {receptance_at(block, row, 0, harmonic), block->receptance.stride};
  phasor found = driven_motion(block, row, harmonic);
  int first = 0;  // the columns of the term's joint
  int end = 0;
  ROLLED for (int t = 0, c = 0; c < plan->unknowns; t++, c += size, derivative += size * width) {
    const phasor receptance = get_phasor(row_at(across, t));
    if (c == end) {
      first = c;
      end += joint++->directions * size;
      spread_rows(re + first, im + first, receptance, derivative, width, end - first, false);
    } else {
      spread_rows(re + first, im + first, receptance, derivative, width, end - first, true);
    }

    const phasor impedance = impedance_of(plan->reference[t], is_static);
    const phasor own = minus_product(make_phasor(splat(t == row), splat(0)), receptance, impedance);
    const phasor upper = get_phasor(re + c + 2 * harmonic);
    const phasor lower = get_phasor(im + c + 2 * harmonic);
    put_phasor(re + c + 2 * harmonic, make_phasor(upper.re + own.re, upper.im - own.im));
    put_phasor(im + c + 2 * harmonic, make_phasor(lower.re + own.im, lower.im + own.re));
    found = minus_product(found, receptance,
                          minus_product(get_phasor(force + c), impedance, get_phasor(guess + c)));
  }
  if (is_static) {
    fill_cells(im, plan->unknowns, 0);
    put(im + row * size + 1, splat(1));
  }
  return found;
}

// Fills two rows of [J, -r, -dr/dw], and returns `merit` with their part added. The last column is
// a difference against the shifted round before this one.
KERNEL_INLINE lane assemble_harmonic(const Block *block, int term, int harmonic, lane merit) {
  const BalancePlan *plan = &block->plan->balance;
  const BalanceLayout *at = &plan->at;
  cell *state = block->state;
  const int width = plan->unknowns + 2;
  const int i = term * plan->size + 2 * harmonic;
  const mask bordered = positive(get(scalar(block, BALANCE_BORDERED)));
  cell *rows = state + at->matrix + i * width;
  const phasor found = assemble_rows(block, term, harmonic, rows, rows + width);
  UNROLL_ALL for (int part = 0; part < 2; part++) {
    const lane residual = get(state + at->guess + i + part) - (part ? found.im : found.re);
    lane slope = splat(0);
    if (any_lane(bordered)) {
      cell *shifted = state + at->shifted + i + part;
      const lane shift = FREQUENCY_SHIFT * get(scalar(block, BALANCE_FREQUENCY));
      slope = pick(bordered, (residual - get(shifted)) * (1 / shift), slope);
      put_where(shifted, positive(get(scalar(block, BALANCE_SHIFTED))), residual);
    }
    put_phasor(rows + part * width + plan->unknowns, make_phasor(-residual, slope));
    merit = mul_add(residual * plan->reference[term], residual, merit);
  }
  return merit;
}

KERNEL_INLINE void assemble(const Block *block) {
  const System *system = &block->plan->system;
  lane merit = splat(0);
  for (int j = 0; j < system->joints; j++) finish_forces(block, system->joint + j);
  for (int t = 0; t < system->nonlinear_terms; t++) {
    for (int h = 0; h < block->plan->balance.solved; h++) {
      merit = assemble_harmonic(block, t, h, merit);
    }
  }
  put(scalar(block, BALANCE_MERIT), merit);
}

#endif
