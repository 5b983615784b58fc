// One period of a stepped law with several directions. Its dual numbers carry the derivative along
// one harmonic through the whole march, so each march gives one exact column of dF/dU.
#ifndef SSW_KERNELS_BALANCE_STEPPED_CYCLE_H
#define SSW_KERNELS_BALANCE_STEPPED_CYCLE_H

#include "kernels/balance/block.h"
#include "kernels/laws/table.h"

// The unknown that is differentiated for: a direction of the joint, and an entry of its harmonics.
typedef struct {
  int direction, entry;
} Column;

KERNEL_INLINE dual sampled_position(const Block *block, const JointPlan *joint, Column column,
                                    int direction, int t) {
  const BalancePlan *plan = &block->plan->balance;
  const lane value =
      get(row_at(samples_of(block, TRANSFORM_MOTION, joint->term + direction), t % plan->kept));
  return make_dual(
      t < plan->kept ? value : -value,
      splat(direction == column.direction ? plan->basis[t * plan->size + column.entry] : 0));
}

// Marches the first `count` samples from the state in memory. The last lap stores the forces and
// sums the column.
KERNEL_CALL void march_lap(const Block *block, const JointPlan *joint, Column column, int count,
                           bool last) {
  const BalancePlan *plan = &block->plan->balance;
  cell *sums = block->state + plan->at.branch;
  Motion motion;
  dual force[MAX_DIRECTIONS];
  dual before = sampled_position(block, joint, column, 0, plan->samples - 1);
  motion.step = (TWO_PI / plan->samples) / get(scalar(block, BALANCE_FREQUENCY));
  motion.velocity = dual_constant(splat(0));
  for (int t = 0; t < count; t++) {
    for (int d = 0; d < joint->directions; d++) {
      motion.position[d] = sampled_position(block, joint, column, d, t);
    }
    motion.travel = dual_subtract(motion.position[0], before);
    before = motion.position[0];
    step_law(joint, block->state + plan->at.constant + joint->constant, &motion,
             block->state + plan->at.memory, force);
    for (int d = 0; last && d < joint->directions; d++) {
      put(row_at(samples_of(block, TRANSFORM_FORCE, joint->term + d), t), force[d].value);
      cell *sum = sums + d * plan->size;
      for (int r = 0; r < plan->size; r++) {
        put(sum + r, mul_add(splat(plan->basis[t * plan->size + r]), force[d].slope, get(sum + r)));
      }
    }
  }
}

// Finds the columns from `first` up to `end`, or up to the last.
KERNEL_INLINE void cycle_stepped_law(const Block *block, const JointPlan *joint, int first,
                                     int end) {
  const BalancePlan *plan = &block->plan->balance;
  const int entries = joint->directions * plan->size;
  cell *sums = block->state + plan->at.branch;
  for (int c = first; c < entries && c < end; c++) {
    const Column column = {c / plan->size, c % plan->size};
    fill_cells(block->state + plan->at.memory, joint->memory_size, 0);
    fill_cells(sums, entries, 0);
    // With one tangential direction a slider repeats after one lap; with two it only tends to.
    for (int lap = joint->directions > 2 ? plan->passes : 1; lap > 0; lap--) {
      march_lap(block, joint, column, plan->samples, false);
    }
    march_lap(block, joint, column, plan->kept, true);
    for (int r = 0; r < entries; r++) {
      put(block->state + plan->at.block + (joint->term * plan->size + r) * plan->block_width + c,
          get(sums + r));
    }
  }
}

#endif
