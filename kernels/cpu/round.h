// One round of harmonic balance on the CPU: a residual, a Jacobian and a Newton step for every lane.
#ifndef SSW_KERNELS_CPU_ROUND_H
#define SSW_KERNELS_CPU_ROUND_H

#include "kernels/balance/control.h"
#include "kernels/cpu/transform.h"
#include "kernels/solve.h"

// Places the block's rows after its other cells, and returns the count of them all. `block` may be NULL.
KERNEL_INLINE size_t lay_out_block(const Plan *plan, cell *state, Block *block) {
  const BalancePlan *balance = &plan->balance;
  const size_t spectrum = 2 * (size_t)balance->harmonics;
  size_t cells = (size_t)plan->cells;
  if (block) block->plan = plan, block->state = state, block->weights = rows_from(state + cells, spectrum);
  cells += spectrum * plan->system.modes;
  if (block) block->receptance = rows_from(state + cells, spectrum);
  cells += spectrum * balance->rows * balance->columns;
  for (int i = 0; i < TRANSFORMS; i++) {
    if (block) block->samples[i] = rows_from(state + cells, balance->transform[i].fields);
    cells += (size_t)balance->kept * balance->transform[i].fields;
  }
  if (block) block->scratch = state + cells;
  return cells + 2 * (size_t)balance->kept;
}

KERNEL_CALL void find_receptances(const Block *block) {
  weigh_modes(block);
  sum_receptances(block);
  fold_receptances(block);
}

KERNEL_CALL void find_equations(const Block *block) {
  set_motion(block);
  run_transform(block, TRANSFORM_MOTION);
  for (int j = 0; j < block->plan->system.joints; j++)
    cycle_law(block, block->plan->system.joint + j, 0, block->plan->balance.block_width);
  run_transform(block, TRANSFORM_FORCE);
  run_transform(block, TRANSFORM_TANGENT);
  assemble(block);
}

KERNEL_CALL void find_results(const Block *block) {
  find_outputs(block);
  run_transform(block, TRANSFORM_OUTPUT);
  measure(block);
}

KERNEL_INLINE bool advance_balance(const Plan *plan, cell *state, BalanceControl *control, const Queue *queue) {
  Block block;
  lay_out_block(plan, state, &block);
  if (!steer(&block, control, queue)) return false;
  if (any_lane(differs(get(scalar(&block, BALANCE_FREQUENCY)), get(scalar(&block, BALANCE_TUNED)))))
    find_receptances(&block);
  find_equations(&block);
  solve_linear(state + plan->balance.at.matrix, plan->balance.unknowns, plan->balance.unknowns + 2);
  judge_step(&block);
  if (any_lane(positive(get(scalar(&block, BALANCE_CONVERGED))))) find_results(&block);
  return true;
}

#endif
