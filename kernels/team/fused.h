// A whole round in a team's shared memory, with direct transforms.
#ifndef SSW_KERNELS_TEAM_FUSED_H
#define SSW_KERNELS_TEAM_FUSED_H

#include "kernels/team/round.h"
#include "kernels/team/solve.h"

#define ROUNDING_SQUARE 1e-26  // of the motion's: a residual below it is a few hundred roundings

KERNEL_INLINE Block fused_block(const Plan *plan, const TeamLayout *layout) {
  cell *state = shared_cells();
  const int kept = FORCE_ROOM(plan->balance.kept);
  const Block block = {plan,
                       state,
                       {state + layout->receptance, 2 * plan->balance.harmonics},
                       {{state + layout->motion, layout->motion_room},
                        {state + layout->force, kept},
                        {state + layout->tangent, kept},
                        {NULL, 0}},
                       state + layout->scratch};
  return block;
}

// The modal sums of `count` harmonics, from number `first` on.
KERNEL_INLINE void sum_receptances_together(const Block *block, int first, int count) {
  const BalancePlan *plan = &block->plan->balance;
  const int modes = block->plan->system.modes;
  FOR_SHARE(item, count * modes) {
    const Place own = place_of_item(item, modes);
    put_phasor(block->scratch + 2 * item, modal_receptance(block, own.column, first + own.row));
  }
  team_barrier();
  FOR_SHARE(item, plan->rows * plan->columns * count) {
    const Place own = place_of_item(item, count);
    const Rows weights = {block->scratch + 2 * own.column * modes, 2};
    phasor sum = make_phasor(0, 0);
    if (plan->table) {
      sum = sum_carried_pair(block, first + own.column, own.row, weights);
    } else {
      const double *residue = plan->residue + own.row * modes;
      for (int i = 0; i < modes; i++) {
        sum = plus_scaled(sum, get_phasor(weights.first + 2 * i), residue[i]);
      }
    }
    put_phasor(row_at(block->receptance, own.row) + 2 * (first + own.column), sum);
  }
  team_barrier();
}

KERNEL_INLINE void tune_together(const Block *block, int weighed) {
  const int harmonics = block->plan->balance.harmonics;
  team_barrier();
  ROLLED for (int first = 0; first < harmonics; first += weighed) {
    sum_receptances_together(block, first,
                             harmonics - first < weighed ? harmonics - first : weighed);
  }
  fold_together(block);
}

KERNEL_INLINE void synthesise_motions_together(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *harmonics = spectrum_of(block, TRANSFORM_MOTION, 0);
  Rows signals = block->samples[TRANSFORM_MOTION];
  int left = plan->transform[TRANSFORM_MOTION].fields;
  ROLLED for (; left > 1;
              left -= 2, harmonics += 2 * plan->size, signals.first = row_at(signals, 2)) {
    synthesise_in_team(plan, synthesis_table(plan), harmonics, signals, 2);
  }
  if (left) synthesise_in_team(plan, synthesis_table(plan), harmonics, signals, 1);
  team_barrier();
}

// The tangents' samples follow the forces', so that the members take both at once.
KERNEL_INLINE void analyse_together(const Block *block, const TeamLayout *layout) {
  const BalancePlan *plan = &block->plan->balance;
  const Transform *tangent = plan->transform + TRANSFORM_TANGENT;
  const int orders = plan->harmonics + (tangent->fields ? tangent->orders : 0);
  FOR_SHARE(item, block->plan->system.nonlinear_terms * orders) {
    const Place own = place_of_item(item, orders);
    const JointPlan *joint = joint_of_term(&block->plan->system, own.row);
    const int beyond = own.column - plan->harmonics;
    const bool wanted = (joint->law != LAW_jenkins) | (layout->samples_jenkins & (beyond < 0));
    if (!(wanted & ((beyond < 0) | (joint->traits & LAW_MASING)))) continue;
    const int field = own.row + (beyond < 0 ? 0 : block->plan->system.nonlinear_terms);
    const int order = *(beyond < 0 ? plan->order + own.column : tangent->order + beyond);
    const phasor sum = analyse_order(plan, samples_of(block, TRANSFORM_FORCE, field).first, order);
    if (beyond < 0) {
      keep_force_harmonic(block, own.row, own.column, sum);
    } else {
      put_phasor(spectrum_of(block, TRANSFORM_TANGENT, own.row) + 2 * beyond, sum);
    }
  }
  team_barrier();
}

// A Jenkins element is linear for as long as its runs stay the same, so the last Newton step
// usually leaves nothing but rounding. The step from that is zero, and needs no elimination.
KERNEL_INLINE void find_step_together(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  bool exact = false;
  if (is_leader()) {
    const double square = sum_merit(block);
    exact = get(scalar(block, BALANCE_MERIT)) < ROUNDING_SQUARE * square && square < INFINITY &&
            get(scalar(block, BALANCE_BORDERED)) == 0;
  }
  if (team_ballot(exact)) {
    FOR_SHARE(i, plan->unknowns) put_phasor(solved_sides(block, i), make_phasor(0, 0));
    team_barrier();
  } else {
    solve_together(block->state + plan->at.matrix, plan->unknowns);
  }
}

// Where every joint is a Masing one, the kernel needs fewer registers.
KERNEL_INLINE void fused_round_together(const Block *block, const TeamLayout *layout,
                                        const bool all_masing) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  if (get(scalar(block, BALANCE_FREQUENCY)) != get(scalar(block, BALANCE_TUNED))) {
    tune_together(block, layout->weighed);
  }
  set_motion_together(block);
  synthesise_motions_together(block);
  survey_motions_together(block, layout);
  ROLLED for (int j = 0; layout->has_others && j < system->joints; j++) {
    const JointPlan *joint = system->joint + j;
    if (samples_tangent(joint)) march_corners_together(block, joint, layout->corners);
    if (all_masing || joint->traits & LAW_MASING) continue;
    cycle_stepped_together(block, joint, 0, joint->directions * plan->size);
  }
  if (layout->has_others || layout->samples_jenkins) analyse_together(block, layout);
  assemble_together(block, layout);
  find_step_together(block);
  conclude_together(block, synthesis_table(plan));
}

#endif
