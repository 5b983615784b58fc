// One period of a stepped law with one direction and at most one state, on which the next state
// depends affinely.
//
// A lap takes the state z to a z + b, so the state that repeats is known after one, however slowly
// a march would come to it. A second lap notes each step's derivatives; every column of dF/dU is
// then a cheap linear recurrence.
#ifndef SSW_KERNELS_BALANCE_SINGLE_CYCLE_H
#define SSW_KERNELS_BALANCE_SINGLE_CYCLE_H

#include "kernels/balance/blend.h"
#include "kernels/balance/block.h"
#include "kernels/laws/table.h"

#define LEAST_FORGETTING 1e-9  // of its state in a lap; a joint that forgets less does not move

// The sample's derivatives: of the force, then of the next state, by each input.
enum { BY_STATE, BY_POSITION, BY_TRAVEL, BY_VELOCITY, INPUTS };

KERNEL_INLINE bool is_blended_gap(const BalancePlan *plan, const JointPlan *joint) {
  return plan->blended && joint->law == LAW_gap;
}

KERNEL_INLINE dual blended_gap_force(const cell *constant, const Motion *motion) {
  const Blend overlap =
      blend_corner(motion->position[0].value - get(constant + GAP_WIDTH), motion->travel.value);
  const lane slope =
      overlap.closed * motion->position[0].slope + overlap.by_rise * motion->travel.slope;
  return dual_scale(make_dual(overlap.value, slope), get(constant + GAP_STIFFNESS));
}

// Takes step t from the state z, differentiating by one input.
KERNEL_INLINE dual step_sample(const Block *block, const JointPlan *joint, int t, int by, dual *z) {
  const BalancePlan *plan = &block->plan->balance;
  const Rows samples = samples_of(block, TRANSFORM_MOTION, joint->term);
  const lane u = get(row_at(samples, t));
  const lane before =
      t ? get(row_at(samples, t - 1))
        : get(row_at(samples, plan->kept - 1)) * (plan->kept < plan->samples ? -1. : 1.);
  cell state[2];  // one dual number
  Motion motion;
  dual force[MAX_DIRECTIONS];
  motion.position[0] = make_dual(u, splat(by == BY_POSITION));
  motion.travel = make_dual(u - before, splat(by == BY_TRAVEL));
  if (is_blended_gap(plan, joint)) {
    return blended_gap_force(block->state + plan->at.constant + joint->constant, &motion);
  }
  motion.velocity =
      make_dual(joint->traits & LAW_RATE
                    ? get(row_at(samples_of(block, TRANSFORM_MOTION,
                                            block->plan->system.nonlinear_terms + joint->term),
                                 t))
                    : splat(0),
                splat(by == BY_VELOCITY));
  motion.step = (TWO_PI / plan->samples) / get(scalar(block, BALANCE_FREQUENCY));
  if (joint->memory_size) put_dual(state, *z);
  step_law(joint, block->state + plan->at.constant + joint->constant, &motion, state, force);
  if (joint->memory_size) *z = get_dual(state);
  return force[0];
}

// Half a period ends in the mirror image of its first state. A joint that does not move keeps none.
KERNEL_INLINE lane repeating_state(const BalancePlan *plan, lane a, lane b) {
  const lane forgotten = (plan->kept < plan->samples ? -1. : 1.) - a;
  return pick(less(splat(LEAST_FORGETTING), lane_abs(forgotten)), b / forgotten, splat(0));
}

KERNEL_INLINE cell *sample_derivatives(const Block *block, int t) {
  return block->state + block->plan->balance.at.linearised + 2 * INPUTS * t;
}

// Sets a sample's force and derivatives from the state before it, and returns the state after.
KERNEL_INLINE lane linearise_sample(const Block *block, const JointPlan *joint, int t, lane from) {
  const BalancePlan *plan = &block->plan->balance;
  cell *derivative = sample_derivatives(block, t);
  lane z = from;
  for (int by = 0; by < INPUTS; by++) {
    dual next = make_dual(from, splat(by == BY_STATE));
    dual force = dual_constant(splat(0));
    const bool used = by == BY_POSITION || (by == BY_TRAVEL && is_blended_gap(plan, joint)) ||
                      (by == BY_VELOCITY ? joint->traits & LAW_RATE : joint->memory_size);
    if (used) {
      force = step_sample(block, joint, t, by, &next);
      z = next.value;
      put(row_at(samples_of(block, TRANSFORM_FORCE, joint->term), t), force.value);
    }
    put(derivative + by, force.slope);
    put(derivative + INPUTS + by, used && joint->memory_size ? next.slope : splat(0));
  }
  return z;
}

KERNEL_INLINE void linearise_cycle(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  dual lap = make_dual(splat(0), splat(1));
  for (int t = 0; joint->memory_size && t < plan->kept; t++) {
    step_sample(block, joint, t, BY_STATE, &lap);
  }
  lane z = joint->memory_size ? repeating_state(plan, lap.slope, lap.value) : splat(0);
  for (int t = 0; t < plan->kept; t++) z = linearise_sample(block, joint, t, z);
}

// The march of the derivative along one entry of the harmonics.
typedef struct {
  int entry;
  lane rate;      // of the velocity against the other entry of the same harmonic
  double before;  // du at the last sample
  lane dz, a;     // the state's derivative, and the lap's a so far
} Column;

KERNEL_INLINE Column begin_column(const Block *block, int entry, lane dz) {
  const BalancePlan *plan = &block->plan->balance;
  const int order = plan->order[entry / 2];
  const Column column = {
      entry, get(scalar(block, BALANCE_FREQUENCY)) * (double)(entry & 1 ? -order : order),
      plan->basis[(plan->samples - 1) * plan->size + entry], dz, splat(1)};
  return column;
}

// Returns the force's derivative at sample t.
KERNEL_INLINE lane advance_column(const Block *block, Column *column, int t) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *d = sample_derivatives(block, t);
  const double du = plan->basis[t * plan->size + column->entry];
  const lane dv = column->rate * plan->basis[t * plan->size + (column->entry ^ 1)];
  const lane travel = splat(du - column->before);
  lane out[2];
  UNROLL for (int i = 0; i < 2; i++, d += INPUTS) {
    out[i] = mul_add(get(d + BY_STATE), column->dz,
                     mul_add(get(d + BY_VELOCITY), dv,
                             mul_add(get(d + BY_TRAVEL), travel, get(d + BY_POSITION) * du)));
  }
  column->dz = out[1];
  column->a *= get(d - INPUTS + BY_STATE);
  column->before = du;
  return out[0];
}

// A column whose state's derivative repeats.
KERNEL_INLINE Column repeating_column(const Block *block, const JointPlan *joint, int entry) {
  const BalancePlan *plan = &block->plan->balance;
  Column lap = begin_column(block, entry, splat(0));
  if (!joint->memory_size) return lap;
  for (int t = 0; t < plan->kept; t++) advance_column(block, &lap, t);
  return begin_column(block, entry, repeating_state(plan, lap.a, lap.dz));
}

KERNEL_INLINE void cycle_single_law(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  cell *slope = block->state + plan->at.anchor;
  linearise_cycle(block, joint);
  for (int c = 0; c < plan->size; c++) {
    Column column = repeating_column(block, joint, c);
    for (int t = 0; t < plan->kept; t++) put(slope + t, advance_column(block, &column, t));
    for (int r = 0; r < plan->size;) {
      const int count = plan->size - r >= 6 ? 6 : 2;
      lane sum[6] = {splat(0), splat(0), splat(0), splat(0), splat(0), splat(0)};
      for (int t = 0; t < plan->kept; t++) {
        UNROLL_ALL for (int i = 0; i < 6; i++) {
          if (i < count) {
            sum[i] = mul_add(splat(plan->basis[t * plan->size + r + i]), get(slope + t), sum[i]);
          }
        }
      }
      UNROLL_ALL for (int i = 0; i < 6; i++) {
        if (i < count) put(derivative_row(block, joint->term, r + i) + c, sum[i]);
      }
      r += count;
    }
  }
}

#endif
