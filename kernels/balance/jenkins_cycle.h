// The march of a Jenkins element, for masing_cycle.h.
//
// It sticks from its anchor a, the sample where it last slid, until it slides again at b. There k
// is constant and df(a) is zero, so that every sum over the run is geometric: with z(t) = exp(-i n
// w t),
//
//   z(a + 1) + ... + z(b - 1) = (z(a + 1) - z(b)) / (1 - z(1)).
#ifndef SSW_KERNELS_BALANCE_JENKINS_CYCLE_H
#define SSW_KERNELS_BALANCE_JENKINS_CYCLE_H

#include "kernels/balance/masing_runs.h"
#include "kernels/balance/samples.h"

// The transform of k, at the orders of TRANSFORM_TANGENT.
KERNEL_INLINE cell *stuck_spectrum(const Block *block, int term) {
  const BalancePlan *plan = &block->plan->balance;
  return block->state + plan->at.stuck + 2 * plan->transform[TRANSFORM_TANGENT].orders * term;
}

// Adds one run of each lane, which may be empty, to the transform of k and to dF/dU. One that
// begins at the origin is on the first-loading curve, and has no anchor.
KERNEL_CALL void add_stuck_runs(const Block *block, const JointPlan *joint, lane begun, lane length,
                                bool added) {
  const BalancePlan *plan = &block->plan->balance;
  const lane stiffness =
      get(block->state + plan->at.constant + joint->constant + JENKINS_STIFFNESS);
  const phasor from = turned(begun * (-1. / plan->samples));
  const phasor to = turned((begun + length) * (-1. / plan->samples));
  const int odd = plan->kept < plan->samples;
  const int top = 2 * plan->order[plan->solved - 1];
  cell *spectrum = stuck_spectrum(block, joint->term);
  cell *stiff = run_vector(block, RUN_STIFF);
  cell *pull = run_vector(block, RUN_PULL);
  const lane anchored = pick(positive(begun), 1 / stiffness, splat(0));
  phasor first = make_phasor(stiffness, splat(0));
  phasor end = first;
  for (int n = 0, h = 0; n <= top; n++, first = times(first, from), end = times(end, to)) {
    const phasor sum = n ? times(make_phasor(first.re - end.re, first.im - end.im),
                                 make_phasor(splat(0.5), splat(plan->geometric[n])))
                         : make_phasor(stiffness * length, splat(0));
    cell *entry = spectrum + 2 * (n >> odd);
    if (!(n & odd)) put_phasor(entry, added ? plus_scaled(get_phasor(entry), sum, splat(1)) : sum);
    if (h == plan->solved || plan->order[h] != n) continue;
    put_phasor(stiff + 2 * h, scaled(sum, anchored));
    put_phasor(pull + 2 * h,
               times(first, make_phasor(splat(-plan->turn[2 * n]), splat(plan->turn[2 * n + 1]))));
    h++;
  }
  if (added) add_outer_products(block, joint->term, 1, true);
  if (!added) add_outer_products(block, joint->term, 1, false);
}

// Each lane keeps one run that has ended, until some lane has another.
KERNEL_INLINE void march_jenkins(const Block *block, const JointPlan *joint) {
  const cell *constant = block->state + block->plan->balance.at.constant + joint->constant;
  const Rows motion = samples_of(block, TRANSFORM_MOTION, joint->term);
  const Rows force = samples_of(block, TRANSFORM_FORCE, joint->term);

  const lane limit = get(constant + JENKINS_SLIP_FORCE);
  lane position = splat(0);
  lane held = splat(0);
  lane begun = splat(0);
  lane length = splat(0);
  lane waiting_begun = splat(0);
  lane waiting_length = splat(0);
  mask was_stuck = invert(no_lanes());
  bool added = false;
  for (int t = 0, kept = block->plan->balance.kept; t < kept; t++) {
    const lane u = get(row_at(motion, t));
    held = jenkins_slide(constant, held, u - position).force;
    position = u;
    put(row_at(force, t), held);

    // A lane that sticks anew makes its last run wait, and opens another.
    const mask stuck = less(lane_abs(held), limit);
    const mask sticks = both(stuck, invert(was_stuck));
    if (any_lane(sticks)) {
      if (any_lane(both(sticks, positive(waiting_length)))) {
        add_stuck_runs(block, joint, waiting_begun, waiting_length, added);
        added = true;
        waiting_length = splat(0);
      }
      waiting_begun = pick(sticks, begun, waiting_begun);
      waiting_length = pick(sticks, length, waiting_length);
      begun = pick(sticks, splat(t), begun);
      length = pick(sticks, splat(0), length);
    }
    length = pick(stuck, length + 1, length);
    was_stuck = stuck;
  }

  // The runs that are left at the end.
  if (any_lane(positive(waiting_length))) {
    add_stuck_runs(block, joint, waiting_begun, waiting_length, added);
    added = true;
  }
  add_stuck_runs(block, joint, begun, length, added);
}

#endif
