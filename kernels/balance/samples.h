// Searches and look-ups in the kept samples of one signal, where each lane has a place of its own.
#ifndef SSW_KERNELS_BALANCE_SAMPLES_H
#define SSW_KERNELS_BALANCE_SAMPLES_H

#include "kernels/balance/block.h"

// `sample` is below twice the kept samples. After half a period every sign is reversed.
KERNEL_INLINE lane sample_of_each(const BalancePlan *plan, Rows samples, lane sample) {
  const lane kept = splat(plan->kept);
  const mask beyond = at_most(kept, sample);
  const lane value = get_each(samples.first, samples.stride, pick(beyond, sample - kept, sample));
  return pick(beyond, value * (plan->kept < plan->samples ? -1. : 1.), value);
}

// sign * x, or its modulus if `sign` is zero.
KERNEL_INLINE lane height_of(lane x, const int sign) {
  if (sign > 0) return x;
  return sign < 0 ? -x : lane_abs(x);
}

// The first sample of the greatest height. Its group is found first, which takes a third of the
// time.
KERNEL_INLINE lane greatest_sample(const BalancePlan *plan, Rows samples, const int sign) {
  enum { GROUP = 4 };
  const int last = plan->kept - 1;
  lane best = splat(-INFINITY);
  lane group = splat(0);
  lane now = splat(0);
  for (int t = 0; t <= last; t += GROUP, now += (double)GROUP) {
    lane height = height_of(get(row_at(samples, t)), sign);
    UNROLL for (int i = 1; i < GROUP; i++) {
      if (t + i <= last) height = lane_max(height, height_of(get(row_at(samples, t + i)), sign));
    }
    group = pick(less(best, height), now, group);
    best = lane_max(height, best);
  }
  lane found = lane_min(group + (GROUP - 1.), splat(last));
  UNROLL for (int i = GROUP - 2; i >= 0; i--) {
    const lane sample = lane_min(group + (double)i, splat(last));
    found = pick(at_most(best, height_of(get_each(samples.first, samples.stride, sample), sign)),
                 sample, found);
  }
  return found;
}

// The height of the parabola through the greatest sample and its neighbours.
KERNEL_INLINE lane parabola_top(lane before, lane top, lane after, const int sign) {
  const lane slope = after - before;
  const lane bend = lane_abs(2 * top - before - after);
  return height_of(top, sign) + pick(positive(bend), slope * slope / (8 * bend), splat(0));
}

KERNEL_INLINE lane greatest_height(const BalancePlan *plan, Rows samples, const int sign) {
  const lane found = greatest_sample(plan, samples, sign);
  const lane at = pick(positive(found), found, splat(plan->kept));
  return parabola_top(sample_of_each(plan, samples, at - 1), sample_of_each(plan, samples, at),
                      sample_of_each(plan, samples, at + 1), sign);
}

// Half the distance from peak to peak.
KERNEL_INLINE lane amplitude_of_samples(const BalancePlan *plan, Rows samples) {
  if (plan->kept < plan->samples) return greatest_height(plan, samples, 0);
  return (greatest_height(plan, samples, 1) + greatest_height(plan, samples, -1)) / 2;
}

// Over half a period, a Masing joint's peak is at its origin, from where it has been synthesised.
KERNEL_INLINE lane amplitude_of_term(const Block *block, const JointPlan *joint, int term) {
  const BalancePlan *plan = &block->plan->balance;
  const Rows motion = samples_of(block, TRANSFORM_MOTION, term);
  if (plan->kept == plan->samples || !(joint->traits & LAW_MASING)) {
    return amplitude_of_samples(plan, motion);
  }
  return parabola_top(-get(row_at(motion, plan->kept - 1)), get(row_at(motion, 0)),
                      get(row_at(motion, 1)), 0);
}

#endif
