// One round of harmonic balance on the CPU: a residual, a Jacobian and a Newton step for every
// lane.
#ifndef SSW_KERNELS_CPU_ROUND_H
#define SSW_KERNELS_CPU_ROUND_H

#include "kernels/balance/control.h"
#include "kernels/balance/membrane_cycle.h"
#include "kernels/cpu/large_solve.h"
#include "kernels/cpu/transform.h"
#include "kernels/cpu/wide_receptance.h"
#include "kernels/solve.h"

// Places the block's rows after its other cells, and returns the count of them all. `block` may be
// NULL.
KERNEL_INLINE size_t lay_out_block(const Plan *plan, cell *state, Block *block) {
  const BalancePlan *balance = &plan->balance;
  const size_t spectrum = 2 * (size_t)balance->harmonics;
  size_t cells = (size_t)plan->cells;
  if (block) {
    block->plan = plan;
    block->state = state;
    block->receptance = (Rows){state + cells, spectrum};
  }
  cells += spectrum * balance->rows * balance->columns;
  for (int i = 0; i < TRANSFORMS; i++) {
    if (block) block->samples[i] = (Rows){state + cells, (size_t)balance->kept};
    cells += (size_t)balance->kept * balance->transform[i].fields;
  }
  if (block) block->scratch = state + cells;
  const int weights = (balance->table ? 2 : 1) * plan->system.modes;
  size_t sums = 2 * (size_t)(balance->kept > weights ? balance->kept : weights);
  if (has_wide_receptances(plan)) sums += lay_out_wide(plan, NULL, NULL);
  const size_t matrix = is_large(balance) ? large_solve_cells(balance->unknowns) : 0;
  return cells + (sums > matrix ? sums : matrix);
}

KERNEL_CALL void find_receptances(const Block *block) {
  sum_receptances(block);
  fold_receptances(block);
}

KERNEL_INLINE void cycle_law(const Block *block, const JointPlan *joint, int columns) {
  if (joint->traits & LAW_MASING) {
    march_masing(block, joint);
  } else if (joint->traits & LAW_MEMBRANE) {
    cycle_membrane(block);
  } else if (joint->directions == 1) {
    cycle_single_law(block, joint);
  } else {
    cycle_contact_joint(block, joint, 0, columns);
  }
}

// Takes a joint through its transforms in turn, while its samples are in the cache.
KERNEL_INLINE void cycle_joint(const Block *block, const JointPlan *joint, int columns) {
  const BalancePlan *plan = &block->plan->balance;
  const int end = joint->term + joint->directions;
  for (int t = joint->term; t < end; t++) run_transform(block, TRANSFORM_MOTION, t);
  if (joint->traits & LAW_RATE) {
    run_transform(block, TRANSFORM_MOTION, block->plan->system.nonlinear_terms + joint->term);
  }
  if (joint->traits & LAW_MASING) {
    turn_spectrum(plan, spectrum_of(block, TRANSFORM_MOTION, joint->term), plan->solved,
                  find_origin(block, joint->term), NULL);
    run_transform(block, TRANSFORM_MOTION, joint->term);
  }
  cycle_law(block, joint, columns);
  if (samples_tangent(joint)) run_transform(block, TRANSFORM_TANGENT, joint->term);
  for (int t = joint->term; t < end; t++) run_transform(block, TRANSFORM_FORCE, t);
}

KERNEL_CALL void find_equations(const Block *block) {
  const System *system = &block->plan->system;
  set_motion(block);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    cycle_joint(block, joint, block->plan->balance.block_width);
  }
  assemble(block);
}

KERNEL_INLINE void find_steps(const Block *block, const BalanceControl *control) {
  const int unknowns = block->plan->balance.unknowns;
  cell *matrix = block->state + block->plan->balance.at.matrix;
  if (!is_large(&block->plan->balance)) return solve_linear(matrix, unknowns, unknowns + 2);
  for (int l = 0; l < LANES; l++) {
    if (control->lane[l].ticket.job) solve_large(matrix, l, unknowns, block->scratch);
  }
}

KERNEL_CALL void find_results(const Block *block) {
  find_outputs(block);
  for (int field = 0; field < block->plan->balance.transform[TRANSFORM_OUTPUT].fields; field++) {
    run_transform(block, TRANSFORM_OUTPUT, field);
  }
  measure(block);
}

KERNEL_INLINE bool advance_balance(const Plan *plan, cell *state, BalanceControl *control,
                                   const Queue *queue) {
  Block block;
  lay_out_block(plan, state, &block);
  if (!steer(&block, control, queue)) return false;
  const mask stale =
      differs(get(scalar(&block, BALANCE_FREQUENCY)), get(scalar(&block, BALANCE_TUNED)));
  if (any_lane(stale) && has_wide_receptances(plan)) {
    find_wide_receptances(&block, control, stale);
  } else if (any_lane(stale)) {
    find_receptances(&block);
  }
  find_equations(&block);
  find_steps(&block, control);
  judge_step(&block);
  if (any_lane(positive(get(scalar(&block, BALANCE_CONVERGED))))) find_results(&block);
  return true;
}

#endif
