// The parts of a team's round that are the same whoever does its transforms and its elimination.
#ifndef SSW_KERNELS_TEAM_ROUND_H
#define SSW_KERNELS_TEAM_ROUND_H

#include "kernels/team/masing.h"
#include "kernels/team/steer.h"
#include "kernels/team/stepped.h"

KERNEL_INLINE void begin_fold_together(const Block *block) {
  if (is_leader()) {
    find_loads(block);
    put(scalar(block, BALANCE_TUNED), get(scalar(block, BALANCE_FREQUENCY)));
  }
  team_barrier();
}

// After the modal sums.
KERNEL_INLINE void fold_together(const Block *block) {
  begin_fold_together(block);
  FOR_SHARE(h, block->plan->balance.harmonics) fold_harmonic(block, h);
  team_barrier();
}

KERNEL_INLINE void set_motion_together(const Block *block) {
  FOR_SHARE(pair, block->plan->balance.unknowns / 2) set_motion_harmonic(block, 2 * pair);
  team_barrier();
}

// From the motions' samples: each term's amplitude, a Masing joint's origin, and all that a Jenkins
// element needs before its rows.
KERNEL_INLINE void survey_motions_together(const Block *block, const TeamLayout *layout) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const int orders = plan->transform[TRANSFORM_TANGENT].orders;
  mark_rising_together(plan, block->samples[TRANSFORM_MOTION], system->nonlinear_terms);
  FOR_SHARE(t, system->nonlinear_terms) {
    const JointPlan *joint = joint_of_term(system, t);
    const int origin = measure_signal(block, t, samples_of(block, TRANSFORM_MOTION, t).first);
    if (joint->law == LAW_jenkins) list_runs(block, joint, runs_of(block, layout, t), origin);
    if (samples_tangent(joint)) put(block->state + plan->at.origin + t, origin);
  }
  team_barrier();
  if (!layout->has_jenkins) return;

  FOR_SHARE(item, system->nonlinear_terms * orders) {
    const Place own = place_of_item(item, orders);
    const JointPlan *joint = joint_of_term(system, own.row);
    if (joint->law == LAW_jenkins) {
      sum_stuck_runs(block, joint, runs_of(block, layout, own.row), own.column);
    }
  }
  if (layout->samples_jenkins) {
    FOR_SHARE(item, system->nonlinear_terms * plan->kept) {
      const Place own = place_of_item(item, plan->kept);
      const JointPlan *joint = joint_of_term(system, own.row);
      if (joint->law == LAW_jenkins) {
        sample_force(block, joint, runs_of(block, layout, own.row), own.column);
      }
    }
  }
  team_barrier();
}

KERNEL_INLINE bool has_force_samples(const TeamLayout *layout, const JointPlan *joint) {
  return joint->law != LAW_jenkins || layout->samples_jenkins;
}

// The factors that turn a term's harmonics back to the common time. They borrow the cells of the
// slope, which the round sets later.
KERNEL_INLINE cell *back_factors(const Block *block, int term) {
  return block->state + block->plan->balance.at.slope + term * block->plan->balance.size;
}

// Takes the bare sum of a harmonic of a term's force, in its own time.
KERNEL_INLINE void keep_force_harmonic(const Block *block, int term, int h, phasor sum) {
  const BalancePlan *plan = &block->plan->balance;
  const unsigned origin = (unsigned)get(block->state + plan->at.origin + term);
  const phasor back = table_pair(plan->turn + 2 * (origin * plan->order[h] % plan->samples));
  sum = times(sum, back);
  put_phasor(spectrum_of(block, TRANSFORM_FORCE, term) + 2 * h, sum);
  if (h >= plan->solved) return;
  put_phasor(back_factors(block, term) + 2 * h, back);
  put_phasor(block->state + plan->at.force + term * plan->size + 2 * h,
             scaled(sum, analysis_weight(plan, h)));
}

// After the analyses. Each harmonic's parts of the merit and of the motion's weighted square wait
// in the cells of the step.
KERNEL_INLINE void assemble_together(const Block *block, const TeamLayout *layout) {
  const BalancePlan *plan = &block->plan->balance;
  FOR_SHARE(pair, plan->unknowns / 2) {
    const Place own = place_of_item(pair, plan->solved);
    const JointPlan *joint = joint_of_term(&block->plan->system, own.row);
    if (joint->law == LAW_jenkins) {
      finish_jenkins_rows(block, joint, runs_of(block, layout, own.row), own.column);
    } else if (joint->traits & LAW_MASING) {
      finish_masing_rows(block, joint, back_factors(block, own.row), own.column);
    } else {
      finish_stepped_rows(block, joint, own.row, own.column);
    }
  }
  team_barrier();
  FOR_SHARE(pair, plan->unknowns / 2) {
    const Place own = place_of_item(pair, plan->solved);
    const double merit = assemble_harmonic(block, own.row, own.column, 0);
    const double square = modulus_squared(get_phasor(block->state + plan->at.guess + 2 * pair));
    put_phasor(block->state + plan->at.step + 2 * pair,
               make_phasor(merit, square * plan->reference[own.row]));
  }
  team_barrier();
}

// By the leader. Returns the motion's weighted square.
KERNEL_INLINE double sum_merit(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  phasor sum = make_phasor(0, 0);
  ROLLED for (int i = 0; i < plan->unknowns; i += 2) {
    const phasor part = get_phasor(block->state + plan->at.step + i);
    sum = make_phasor(sum.re + part.re, sum.im + part.im);
  }
  put(scalar(block, BALANCE_MERIT), sum.re);
  return sum.im;
}

// After the elimination.
KERNEL_INLINE void judge_together(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  if (is_leader()) find_frequency_step(block);
  team_barrier();
  FOR_SHARE(i, plan->unknowns) combine_step(block, i);
  team_barrier();
  FOR_SHARE(pair, plan->unknowns / 2) {
    const Place own = place_of_item(pair, plan->solved);
    find_force_change(block, joint_of_term(system, own.row), own.row, own.column);
  }
  team_barrier();
  FOR_SHARE(t, system->nonlinear_terms) square_term(block, t);
  team_barrier();
  if (is_leader()) judge_squares(block);
  team_barrier();
}

KERNEL_INLINE void sum_modes_in_team(const Block *block) {
  const int modes = block->plan->system.modes;
  ModalSums sums = {0, 0, 0};
  FOR_SHARE(item, modes * block->plan->balance.solved) {
    const Place own = place_of_item(item, modes);
    add_mode(block, own.column, own.row, &sums);
  }
  const ModalSums all = {team_sum(sums.inertia), team_sum(sums.work), team_sum(sums.unbounded)};
  if (is_leader()) keep_modal_sums(block, &all);
}

// For a round that has converged. The nonlinear terms' amplitudes are from their survey.
KERNEL_INLINE void measure_together(const Block *block, Turns turns) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const Transform *output = plan->transform + TRANSFORM_OUTPUT;
  FOR_SHARE(i, plan->unknowns) take_last_step(block, i);
  team_barrier();
  FOR_SHARE(item, output->fields * plan->solved) {
    const Place own = place_of_item(item, plan->solved);
    find_output(block, system->nonlinear_terms + own.row, own.column);
  }
  team_barrier();
  ROLLED for (int r = system->nonlinear_terms; r < plan->rows; r++) {
    const Rows signal = {block->scratch, 0};
    synthesise_in_team(plan, turns, solved_row(block, r), signal, 1);
    team_barrier();
    mark_rising_together(plan, signal, 1);
    if (is_leader()) measure_signal(block, r, signal.first);
    team_barrier();
  }

  FOR_SHARE(p, system->probes) estimate_left_out(block, p, tail_of_joints(block));
  if (plan->held) {
    if (is_leader()) sum_held_mode(block);
  } else if (plan->modal_sums) {
    sum_modes_in_team(block);
  }
  team_barrier();
}

// From the solved equations to all that the leader steers by.
KERNEL_INLINE void conclude_together(const Block *block, Turns turns) {
  judge_together(block);
  if (get(scalar(block, BALANCE_CONVERGED)) > 0) measure_together(block, turns);
}

#endif
