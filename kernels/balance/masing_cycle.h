// One period of a Masing joint, and the derivative of its force's harmonics.
//
// The march starts at the largest excursion, on the first-loading curve, and so closes the loop in
// one pass. Time is counted from that sample, the joint's origin, which keeps the lanes in step.
// Each sample lies on a branch that left an earlier sample, its anchor a, and so
//
//   df(t) = k(t) du(t) - k(t) du(a) + df(a).
//
// The first term is Toeplitz plus Hankel in the transform of k. The others come from masing_runs.h.
#ifndef SSW_KERNELS_BALANCE_MASING_CYCLE_H
#define SSW_KERNELS_BALANCE_MASING_CYCLE_H

#include "kernels/balance/jenkins_cycle.h"
#include "kernels/laws/masing.h"

KERNEL_INLINE lane find_origin(const Block *block, int term) {
  const lane origin =
      greatest_sample(&block->plan->balance, samples_of(block, TRANSFORM_MOTION, term), 0);
  put(block->state + block->plan->balance.at.origin + term, origin);
  return origin;
}

// Multiplies each of `count` harmonics by exp(i order w t), at the time t of a sample.
KERNEL_INLINE void turn_spectrum(const BalancePlan *plan, cell *spectrum, int count, lane sample,
                                 cell *factors) {
  const phasor first = turned(sample * (1. / plan->samples));
  phasor factor = make_phasor(splat(1), splat(0));
  for (int h = 0, order = 0; h < count; h++) {
    for (; order < plan->order[h]; order++) factor = times(factor, first);
    put_phasor(spectrum + 2 * h, times(get_phasor(spectrum + 2 * h), factor));
    if (factors && h < plan->solved) put_phasor(factors + 2 * h, factor);
  }
}

KERNEL_INLINE void march_corners(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = block->state + plan->at.constant + joint->constant;
  const Rows motion = samples_of(block, TRANSFORM_MOTION, joint->term);
  const Rows force = samples_of(block, TRANSFORM_FORCE, joint->term);
  const Rows tangent = samples_of(block, TRANSFORM_TANGENT, joint->term);
  cell *memory = block->state + plan->at.memory;
  Runs runs = open_runs(block, joint->term);
  fill_cells(memory, MASING_MEMORY(0), 0);
  for (int t = 0, kept = plan->kept; t < kept; t++) {
    const lane u = get(row_at(motion, t));
    const mask leaving = leaves_branch(memory, u);
    if (any_lane(leaving)) {
      change_branch(joint, memory, leaving, u, t - 1);
      begin_runs(&runs, t,
                 pick(positive(get(memory + MASING_DEPTH)),
                      get(memory + MASING_TOP + CORNER_SAMPLE), splat(NO_ANCHOR)));
    }
    const Response response = follow_branch(joint, constant, memory, u);
    put(row_at(force, t), response.force);
    put(row_at(tangent, t), response.slope);
  }
  close_runs(&runs);
}

// After find_origin. Leaves the force's samples, the runs' part of dF/dU, and the samples of k or
// for a Jenkins element their transform, all in the joint's own time.
KERNEL_CALL void march_masing(const Block *block, const JointPlan *joint) {
  if (joint->law == LAW_jenkins) {
    march_jenkins(block, joint);
  } else {
    march_corners(block, joint);
  }
}

// The transform of the tangent stiffness at any order, which may be negative.
KERNEL_INLINE phasor tangent_harmonic(const BalancePlan *plan, const cell *spectrum, int order) {
  const int index = (order < 0 ? -order : order) >> (plan->kept < plan->samples);
  const phasor value = get_phasor(spectrum + 2 * index);
  return order < 0 ? conjugate(value) : value;
}

// Completes harmonic m of dF/dU with the local part, for which k cos(n t) has K(m - n) + K(m + n),
// halved. Its rows and columns are then turned back to the common time by the factors `back`, like
// the force, and weighted.
KERNEL_INLINE void finish_masing_rows(const Block *block, const JointPlan *joint, const cell *back,
                                      int m) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *spectrum = joint->law == LAW_jenkins
                             ? stuck_spectrum(block, joint->term)
                             : spectrum_of(block, TRANSFORM_TANGENT, joint->term);
  cell *re = derivative_row(block, joint->term, 2 * m);
  cell *im = re + plan->block_width;
  const int order = plan->order[m];
  const phasor row = scaled(get_phasor(back + 2 * m),
                            get(scalar(block, BALANCE_JOINT_SHARE)) * analysis_weight(plan, m));
  ROLLED for (int n = 0; n < plan->solved; n++, re += 2, im += 2) {
    const phasor toeplitz = tangent_harmonic(plan, spectrum, order - plan->order[n]);
    const phasor hankel = tangent_harmonic(plan, spectrum, order + plan->order[n]);
    const lane half = splat(0.5);
    const phasor column = get_phasor(back + 2 * n);
    const phasor above = get_phasor(re);
    const phasor below = get_phasor(im);
    const phasor upper =
        times(column, make_phasor(mul_add(half, toeplitz.re + hankel.re, above.re),
                                  mul_add(half, hankel.im - toeplitz.im, above.im)));
    const phasor lower =
        times(column, make_phasor(mul_add(half, toeplitz.im + hankel.im, below.re),
                                  mul_add(half, toeplitz.re - hankel.re, below.im)));
    const phasor left = times(row, make_phasor(upper.re, lower.re));
    const phasor right = times(row, make_phasor(upper.im, lower.im));
    put_phasor(re, make_phasor(left.re, right.re));
    put_phasor(im, make_phasor(left.im, right.im));
  }
}

KERNEL_INLINE void finish_masing(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  cell *back = block->state + plan->at.branch;
  turn_spectrum(plan, spectrum_of(block, TRANSFORM_FORCE, joint->term), plan->harmonics,
                -get(block->state + plan->at.origin + joint->term), back);
  for (int m = 0; m < plan->solved; m++) finish_masing_rows(block, joint, back, m);
}

#endif
