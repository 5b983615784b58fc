// One period of a Masing joint, and the derivative of its force's harmonics.
//
// The march starts at the largest excursion, on the first-loading curve, and so closes the loop in one pass. Time
// is counted from that sample, the joint's origin, which keeps the lanes in step. Each sample lies on a branch that
// left an earlier sample, its anchor a, and so
//
//   df(t) = k(t) du(t) - k(t) du(a) + df(a).
//
// The first term is Toeplitz plus Hankel in the transform of k. The others come from masing_runs.h.
#ifndef SSW_KERNELS_BALANCE_MASING_CYCLE_H
#define SSW_KERNELS_BALANCE_MASING_CYCLE_H

#include "kernels/balance/masing_runs.h"
#include "kernels/balance/samples.h"
#include "kernels/laws/masing.h"

KERNEL_INLINE lane find_origin(const Block *block, int term) {
  const lane origin = greatest_sample(&block->plan->balance, samples_of(block, TRANSFORM_MOTION, term), 0);
  put(block->state + block->plan->balance.at.origin + term, origin);
  return origin;
}

// Multiplies each of `count` harmonics by exp(i order w t), at the time t of a sample.
KERNEL_INLINE void turn_spectrum(const BalancePlan *plan, cell *spectrum, int count, lane sample, cell *factors) {
  const phasor first = turned(sample * (1. / plan->samples));
  phasor factor = make_phasor(splat(1), splat(0));
  for (int h = 0, order = 0; h < count; h++) {
    for (; order < plan->order[h]; order++) factor = times(factor, first);
    put_phasor(spectrum + 2 * h, times(get_phasor(spectrum + 2 * h), factor));
    if (factors && h < plan->solved) put_phasor(factors + 2 * h, factor);
  }
}

// The motion in the joint's own time. A GPU's thread looks it up; the CPU has synthesised it again from the origin.
KERNEL_INLINE lane own_motion(const Block *block, int term, Rows motion, int t) {
#ifdef LANES_CUDA
  return sample_of_each(&block->plan->balance, motion,
                        get(block->state + block->plan->balance.at.origin + term) + t);
#else
  return (void)block, (void)term, get(row_at(motion, t));
#endif
}

// A stuck Jenkins element is anchored at the sample where it last slid. While it slides k is zero, so its run may
// as well go on.
KERNEL_INLINE void march_jenkins(Runs *runs, const cell *constant, Rows motion, Rows force, Rows tangent) {
  const BalancePlan *plan = &runs->block->plan->balance;
  const int kept = plan->kept, term = runs->joint->term;
  Response response = make_response(splat(0), splat(0));
  lane position = splat(0);
  mask sliding = no_lanes();
  for (int t = 0; t < kept; t++) {
    const lane u = own_motion(runs->block, term, motion, t);
    response = jenkins_slide(constant, response.force, u - position), position = u;
    put(row_at(force, t), response.force), put(row_at(tangent, t), response.slope);
    const mask sticks = both(sliding, positive(response.slope));
    if (any_lane(sticks)) begin_runs(runs, t, pick(sticks, splat(t - 1), runs->anchor));
    sliding = invert(positive(response.slope));
  }
}

KERNEL_INLINE void march_corners(Runs *runs, const cell *constant, Rows motion, Rows force, Rows tangent) {
  const BalancePlan *plan = &runs->block->plan->balance;
  const JointPlan *joint = runs->joint;
  const int kept = plan->kept, term = runs->joint->term;
  cell *memory = runs->block->state + plan->at.memory;

  fill_cells(memory, joint->memory_size, 0);
  for (int t = 0; t < kept; t++) {
    const lane u = own_motion(runs->block, term, motion, t);
    if (leaves_branch(memory, u)) {
      change_branch(joint, memory, u, t - 1);
      begin_runs(runs, t,
                 pick(positive(get(memory + MASING_DEPTH)), get(memory + MASING_CORNERS + CORNER_SAMPLE),
                      splat(NO_ANCHOR)));
    }
    const Response response = follow_branch(joint, constant, memory, u);
    put(row_at(force, t), response.force), put(row_at(tangent, t), response.slope);
  }
}

// After find_origin. Leaves the samples of the force and of k, and the runs' part of dF/dU, all in the joint's own
// time.
KERNEL_CALL void march_masing(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = block->state + plan->at.constant + joint->constant;
  const Rows motion = samples_of(block, TRANSFORM_MOTION, joint->term),
             force = samples_of(block, TRANSFORM_FORCE, joint->term);
  const Rows tangent = samples_of(block, TRANSFORM_TANGENT, joint->term);
  Runs runs = open_runs(block, joint);
  if (joint->law == LAW_jenkins) {
    march_jenkins(&runs, constant, motion, force, tangent);
  } else {
    march_corners(&runs, constant, motion, force, tangent);
  }
  close_runs(&runs);
}

// The transform of the tangent stiffness at any order, which may be negative.
KERNEL_INLINE phasor tangent_harmonic(const BalancePlan *plan, const cell *spectrum, int order) {
  const int index = (order < 0 ? -order : order) >> (plan->kept < plan->samples);
  const phasor value = get_phasor(spectrum + 2 * index);
  return order < 0 ? conjugate(value) : value;
}

// Completes dF/dU with the local part, for which k cos(n t) has K(m - n) + K(m + n), halved, at order m. Its rows
// and columns are then turned back to the common time, like the force, and weighted.
KERNEL_INLINE void finish_masing(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *spectrum = spectrum_of(block, TRANSFORM_TANGENT, joint->term);
  cell *back = block->state + plan->at.branch;
  turn_spectrum(plan, spectrum_of(block, TRANSFORM_FORCE, joint->term), plan->harmonics,
                -get(block->state + plan->at.origin + joint->term), back);
  for (int m = 0; m < plan->solved; m++) {
    cell *re = block->state + plan->at.block + (joint->term * plan->size + 2 * m) * plan->block_width,
         *im = re + plan->block_width;
    const phasor row =
        scaled(get_phasor(back + 2 * m), get(scalar(block, BALANCE_JOINT_SHARE)) * analysis_weight(plan, m));
    for (int n = 0; n < plan->solved; n++, re += 2, im += 2) {
      const phasor toeplitz = tangent_harmonic(plan, spectrum, plan->order[m] - plan->order[n]);
      const phasor hankel = tangent_harmonic(plan, spectrum, plan->order[m] + plan->order[n]);
      const lane half = splat(0.5);
      const phasor column = get_phasor(back + 2 * n);
      const phasor upper = times(column, make_phasor(mul_add(half, toeplitz.re + hankel.re, get(re)),
                                                     mul_add(half, hankel.im - toeplitz.im, get(re + 1))));
      const phasor lower = times(column, make_phasor(mul_add(half, toeplitz.im + hankel.im, get(im)),
                                                     mul_add(half, toeplitz.re - hankel.re, get(im + 1))));
      const phasor left = times(row, make_phasor(upper.re, lower.re)),
                   right = times(row, make_phasor(upper.im, lower.im));
      put(re, left.re), put(re + 1, right.re), put(im, left.im), put(im + 1, right.im);
    }
  }
}

#endif
