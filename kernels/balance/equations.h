// The residual of Ren 4.61 on the joints' harmonics, its Jacobian, and the Newton step:
//
//   r = U - H P + H (F(U) - Z U),   J = I + H (dF/dU - Z),   with Z folded into H.
#ifndef SSW_KERNELS_BALANCE_EQUATIONS_H
#define SSW_KERNELS_BALANCE_EQUATIONS_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/balance/masing_cycle.h"
#include "kernels/balance/single_cycle.h"

#define NEWTON_TOLERANCE 1e-5  // on the last step, which is then applied as well
// The same for the frequency, against which a light resonance's motion changes a thousandfold.
#define FREQUENCY_TOLERANCE (1e-3 * NEWTON_TOLERANCE)
#define IDLE_SQUARE 1e-12     // of all the terms' motion or force: the least that one is judged by
#define SLACK_SQUARE 1e-6     // of the force that the motion would need, where none acts at all
#define FREQUENCY_SHIFT 1e-7  // relative, for dr/dw

// Sets the harmonics that the back end synthesises for the laws.
KERNEL_INLINE void set_motion(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const int terms = block->plan->system.nonlinear_terms;
  const lane share = get(scalar(block, BALANCE_JOINT_SHARE));
  const lane frequency = get(scalar(block, BALANCE_FREQUENCY));
  cell *spectrum = spectrum_of(block, TRANSFORM_MOTION, 0);
  for (int i = 0; i < plan->unknowns; i++) {
    put(spectrum + i, share * get(block->state + plan->at.guess + i));
  }
  for (int i = 0; plan->transform[TRANSFORM_MOTION].fields > terms && i < plan->unknowns; i += 2) {
    const int order = plan->order[i % plan->size / 2];
    put_phasor(spectrum + plan->unknowns + i,
               times(get_phasor(spectrum + i), make_phasor(splat(0), frequency * (double)order)));
  }
}

// A stepped law's columns may be found a few at a time, which bounds the time of a launch.
KERNEL_INLINE void cycle_law(const Block *block, const JointPlan *joint, int first_column,
                             int end_column) {
  if (joint->traits & LAW_MASING) {
    march_masing(block, joint);

  } else if (joint->directions == 1) {
    cycle_single_law(block, joint, first_column, end_column);
  } else {
    cycle_contact_joint(block, joint, first_column, end_column);
  }
}

// Turns the bare sums into F and dF/dU.
KERNEL_INLINE void finish_forces(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const lane share = get(scalar(block, BALANCE_JOINT_SHARE));
  const bool masing = joint->traits & LAW_MASING;
  if (masing) finish_masing(block, joint);
  for (int term = joint->term; term < joint->term + joint->directions; term++) {
    for (int r = 0; r < plan->size; r++) {
      const double weight = analysis_weight(plan, r / 2);
      cell *row = block->state + plan->at.block + (term * plan->size + r) * plan->block_width;
      put(block->state + plan->at.force + term * plan->size + r,
          weight * get(spectrum_of(block, TRANSFORM_FORCE, term) + r));
      for (int c = 0; !masing && c < joint->directions * plan->size; c++) {
        put(row + c, get(row + c) * (share * weight));
      }
    }
  }
}

// The load ramp starts from the static equilibrium, so static loads act in full throughout.
KERNEL_INLINE lane load_share(const Block *block, int harmonic) {
  return block->plan->balance.order[harmonic] ? get(scalar(block, BALANCE_LOAD_SHARE)) : splat(1);
}

// The harmonic of any row's motion under the loads and the forces F - Z U.
KERNEL_INLINE phasor motion_of_row(const Block *block, int row, int harmonic, const cell *motion,
                                   const cell *force) {
  const BalancePlan *plan = &block->plan->balance;
  phasor sum = scaled(get_phasor(block->state + plan->at.drive + 2 * (harmonic * plan->rows + row)),
                      load_share(block, harmonic));
  for (int t = 0; t < block->plan->system.nonlinear_terms; t++) {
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
  for (const cell *end = re + entries; re < end; re += 2, im += 2, derivative += 2, below += 2) {
    UNROLL for (int c = 0; c < 2; c++) {
      const phasor entry = make_phasor(get(derivative + c), get(below + c));
      const phasor sum =
          add ? plus_product(make_phasor(get(re + c), get(im + c)), receptance, entry)
              : times(receptance, entry);
      put(re + c, sum.re);
      put(im + c, sum.im);
    }
  }
}

// The two rows of the Jacobian for one harmonic of one term.
KERNEL_INLINE void assemble_rows(const Block *block, int row, int harmonic, cell *re, cell *im) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    const int first = joint->term * plan->size;
    const int entries = joint->directions * plan->size;
    const int width = plan->block_width;
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      const phasor receptance = get_phasor(receptance_at(block, row, t, harmonic));
      const cell *derivative =
          block->state + plan->at.block + (t * plan->size + 2 * harmonic) * width;
      if (t == joint->term) {
        spread_rows(re + first, im + first, receptance, derivative, width, entries, false);
      }
      if (t > joint->term) {
        spread_rows(re + first, im + first, receptance, derivative, width, entries, true);
      }
    }
  }
  for (int t = 0; t < system->nonlinear_terms; t++) {
    const int c = t * plan->size + 2 * harmonic;
    const phasor own = minus_product(make_phasor(splat(t == row), splat(0)),
                                     get_phasor(receptance_at(block, row, t, harmonic)),
                                     reference_impedance(plan, t, harmonic));
    add_to(re + c, own.re);
    add_to(re + c + 1, -own.im);
    add_to(im + c, own.im);
    add_to(im + c + 1, own.re);
  }
  if (plan->order[harmonic] > 0) return;
  fill_cells(im, plan->unknowns, 0);
  put(im + row * plan->size + 1, splat(1));
}

// Fills [J, -r, -dr/dw]. The last column is a difference against the shifted round before this one.
KERNEL_INLINE void assemble(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const BalanceLayout *at = &plan->at;
  cell *state = block->state;
  const int width = plan->unknowns + 2;
  const mask shifted = positive(get(scalar(block, BALANCE_SHIFTED)));
  const mask bordered = positive(get(scalar(block, BALANCE_BORDERED)));
  const lane inverse_shift = 1 / (FREQUENCY_SHIFT * get(scalar(block, BALANCE_FREQUENCY)));
  lane merit = splat(0);
  for (int j = 0; j < system->joints; j++) finish_forces(block, system->joint + j);
  for (int t = 0; t < system->nonlinear_terms; t++) {
    for (int h = 0; h < plan->solved; h++) {
      const int i = t * plan->size + 2 * h;
      const phasor found = motion_of_row(block, t, h, state + at->guess, state + at->force);
      assemble_rows(block, t, h, state + at->matrix + i * width,
                    state + at->matrix + (i + 1) * width);
      for (int part = 0; part < 2; part++) {
        const lane residual = get(state + at->guess + i + part) - (part ? found.im : found.re);
        cell *sides = state + at->matrix + (i + part) * width + plan->unknowns;
        put(sides, -residual);
        put(sides + 1,
            pick(bordered, (residual - get(state + at->shifted + i + part)) * inverse_shift,
                 splat(0)));
        put_where(state + at->shifted + i + part, shifted, residual);
        merit = mul_add(residual * plan->reference[t], residual, merit);
      }
    }
  }
  put(scalar(block, BALANCE_MERIT), merit);
}

// From the two solutions, the step that stays on the plane with the given normal.
KERNEL_INLINE lane combine_step(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  cell *state = block->state;
  const int width = plan->unknowns + 2;
  const cell *sides = state + plan->at.matrix + plan->unknowns;
  const cell *normal = state + plan->at.normal;
  const mask bordered = positive(get(scalar(block, BALANCE_BORDERED)));
  lane off_plane = splat(0);
  lane rate = get(normal + plan->unknowns);
  for (int i = 0; any_lane(bordered) && i < plan->unknowns; i++) {
    off_plane = mul_add(get(normal + i), get(sides + i * width), off_plane);
    rate = mul_add(get(normal + i), get(sides + i * width + 1), rate);
  }
  const lane frequency_step = pick(bordered, -off_plane / rate, splat(0));
  for (int i = 0; i < plan->unknowns; i++) {
    put(state + plan->at.slope + i, get(sides + i * width + 1));
    put(state + plan->at.step + i,
        mul_add(frequency_step, get(sides + i * width + 1), get(sides + i * width)));
  }
  put(scalar(block, BALANCE_FREQUENCY_STEP), frequency_step);
  return frequency_step;
}

// Sets the forces after the step, and judges it: it must be small against each term's motion, and
// its change of force against that term's force. A term that is nearly idle is judged against a
// millionth of the rest.
KERNEL_INLINE void judge_step(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const BalanceLayout *at = &plan->at;
  cell *state = block->state;
  const lane frequency_step = combine_step(block);

  // The sizes of all the terms together.
  lane all_motion = splat(0);
  lane all_force = splat(0);
  for (int i = 0; i < plan->unknowns; i++) {
    const double reference = plan->reference[i / plan->size];
    all_motion =
        mul_add(get(state + at->guess + i) * reference, get(state + at->guess + i), all_motion);
    all_force = mul_add(get(state + at->force + i) * (1 / reference), get(state + at->force + i),
                        all_force);
  }
  mask converged = at_most(lane_abs(frequency_step),
                           FREQUENCY_TOLERANCE * get(scalar(block, BALANCE_FREQUENCY)));

  // Each term's change against its own size.
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    const cell *step = state + at->step + joint->term * plan->size;
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      lane motion = all_motion * (IDLE_SQUARE / plan->reference[t]);
      lane force = (all_force + SLACK_SQUARE * all_motion) * (IDLE_SQUARE * plan->reference[t]);
      lane motion_change = splat(0);
      lane force_change = splat(0);
      for (int i = t * plan->size; i < (t + 1) * plan->size; i++) {
        lane change = splat(0);
        for (int c = 0; c < joint->directions * plan->size; c++) {
          change =
              mul_add(get(state + at->block + i * plan->block_width + c), get(step + c), change);
        }
        put(state + at->reaction + i, get(state + at->force + i) + change);
        motion = mul_add(get(state + at->guess + i), get(state + at->guess + i), motion);
        force = mul_add(get(state + at->force + i), get(state + at->force + i), force);
        motion_change =
            mul_add(get(state + at->step + i), get(state + at->step + i), motion_change);
        force_change = mul_add(change, change, force_change);
      }
      const double square = NEWTON_TOLERANCE * NEWTON_TOLERANCE;
      converged = both(converged, both(at_most(motion_change, square * motion),
                                       at_most(force_change, square * force)));
    }
  }

  // A shifted round solves nothing, and nor does one that overflowed.
  converged = both(converged, both(less(all_motion + all_force, splat(INFINITY)),
                                   invert(positive(get(scalar(block, BALANCE_SHIFTED))))));
  put(scalar(block, BALANCE_CONVERGED), pick(converged, splat(1), splat(0)));
}

#endif
