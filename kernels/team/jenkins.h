// A team's period of a Jenkins element, which needs no samples of its force.
//
// It can begin to slide only once in each stretch of its motion, so one member lists its runs by
// bisection. Every sum over a run is then geometric, as in jenkins_cycle.h. With k(t) its tangent
// stiffness, f = k(t) u + a constant for each run, which gives the force's harmonics too. Time is
// the common one, and runs from the origin for one lap.
#ifndef SSW_KERNELS_TEAM_JENKINS_H
#define SSW_KERNELS_TEAM_JENKINS_H

#include "kernels/balance/masing_cycle.h"
#include "kernels/team/stretches.h"

// From the end of the run before, the element slides towards `side`. It then sticks from `begun` up
// to `end`. With no side, it sticks from the origin on the first-loading curve.
typedef struct {
  int begun;
  int end : 30, side : 2;
} __attribute__((aligned(8), may_alias)) Run;

// The first entry is no run: it ends at the origin, and has their count as its beginning.
KERNEL_INLINE Run *runs_of(const Block *block, const TeamLayout *layout, int term) {
  return (Run *)(block->state + layout->runs + term * RUN_ROOM(block->plan->balance.kept));
}

KERNEL_INLINE Run make_run(int begun, int end, int side) {
  const Run run = {begun, end, side};
  return run;
}

KERNEL_INLINE const cell *constants_of(const Block *block, const JointPlan *joint) {
  return block->state + block->plan->balance.at.constant + joint->constant;
}

// The first sample after `low`, and up to `high`, at which the motion times `sign` has come `way`
// from `from`; or 0 if there is none.
KERNEL_INLINE int first_beyond(const cell *motion, int low, int high, double sign, double from,
                               double way) {
  if (!(sign * get(motion + high) - from >= way)) return 0;
  ROLLED while (high - low > 1) {
    const int middle = (int)((unsigned)(low + high) / 2);
    const bool beyond = sign * get(motion + middle) - from >= way;
    high = beyond ? middle : high;
    low = beyond ? low : middle;
  }
  return high;
}

KERNEL_INLINE void list_runs(const Block *block, const JointPlan *joint, Run *runs, int origin) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *motion = samples_of(block, TRANSFORM_MOTION, joint->term).first;
  const cell *constant = constants_of(block, joint);
  const double reach = get(constant + JENKINS_SLIP_FORCE) / get(constant + JENKINS_STIFFNESS);
  const int stop = origin + plan->kept;
  bool sliding = fabs(get(motion + origin)) >= reach;
  int side = !sliding ? 0 : get(motion + origin) < 0 ? -1 : 1;
  int begun = origin;
  int count = 0;
  double anchor = 0;
  ROLLED for (int t = origin; side && t < stop - 1;) {
    const int lap = t >= plan->kept ? plan->kept : 0;
    const int sign = lap && plan->kept < plan->samples ? -1 : 1;
    const int first = t - lap;
    const Stretch stretch = stretch_from(plan, motion, first);
    const int direction = stretch.rising ? sign : -sign;
    if (sliding && direction != side) {
      sliding = false;
      begun = t + 1;
      anchor = sign * get(motion + first);
    }
    t = lap + stretch.end < stop ? lap + stretch.end : stop - 1;
    if (sliding) continue;
    const int slides = first_beyond(motion, first, t - lap, sign * direction, direction * anchor,
                                    direction == side ? 0 : 2 * reach);
    if (!slides) continue;
    count++;
    runs[count] = make_run(begun, lap + slides, side);
    side = direction;
    sliding = true;
  }
  runs[count + 1] = make_run(sliding ? stop : begun, stop, side);
  runs[0] = make_run(count + 1, origin, 0);
}

// For order 0 the count of samples takes the place of the turn, and the factor is one.
KERNEL_INLINE phasor geometric_factor(const BalancePlan *plan, int order) {
  return make_phasor(order ? 0.5 : 1, plan->geometric[order]);
}

KERNEL_INLINE phasor turn_or_count(const BalancePlan *plan, int order, int t) {
  return order ? turn_of(plan, order, t) : make_phasor(-t, 0);
}

KERNEL_INLINE phasor minus(phasor a, phasor b) { return make_phasor(a.re - b.re, a.im - b.im); }

// One order of the transform of k, halved.
KERNEL_INLINE void sum_stuck_runs(const Block *block, const JointPlan *joint, const Run *runs,
                                  int index) {
  const BalancePlan *plan = &block->plan->balance;
  const int order = index << (plan->kept < plan->samples);
  phasor sum = make_phasor(0, 0);
  ROLLED for (int i = runs[0].begun; i > 0; i--) {
    const Run run = runs[i];
    if (run.begun == run.end) continue;
    sum = minus(sum,
                minus(turn_or_count(plan, order, run.end), turn_or_count(plan, order, run.begun)));
  }
  const double stiffness = get(constants_of(block, joint) + JENKINS_STIFFNESS);
  put_phasor(stuck_spectrum(block, joint->term) + 2 * index,
             scaled(times(sum, geometric_factor(plan, order)), stiffness / 2));
}

// Sets one harmonic of dF/dU to its local part, as in finish_masing_rows, and returns that times U.
KERNEL_INLINE phasor set_local_rows(const Block *block, int term, int m, double factor) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *spectrum = stuck_spectrum(block, term);
  const cell *guess = block->state + plan->at.guess + term * plan->size;
  const int *order = plan->order;
  const int own = order[m];
  cell *re = derivative_row(block, term, 2 * m);
  cell *im = re + plan->block_width;
  phasor product = make_phasor(0, 0);
  ROLLED do {
    const phasor toeplitz = tangent_harmonic(plan, spectrum, own - *order);
    const phasor hankel =
        tangent_harmonic(plan, spectrum, (int)((unsigned)(own + *order) & INT32_MAX));
    const phasor motion = get_phasor(guess);
    const phasor upper =
        scaled(make_phasor(toeplitz.re + hankel.re, hankel.im - toeplitz.im), factor);
    const phasor lower =
        scaled(make_phasor(toeplitz.im + hankel.im, toeplitz.re - hankel.re), factor);
    put_phasor(re, upper);
    put_phasor(im, lower);
    product.re = mul_add(upper.im, motion.im, mul_add(upper.re, motion.re, product.re));
    product.im = mul_add(lower.im, motion.im, mul_add(lower.re, motion.re, product.im));
    order++;
    guess += 2;
    re += 2;
    im += 2;
  }
  while (order < plan->order + plan->solved)
    ;
  return product;
}

// Adds `factor` times du at an anchor to one harmonic of a term's dF/dU.
KERNEL_INLINE void add_anchor(const Block *block, int term, int harmonic, phasor factor,
                              int anchor) {
  const BalancePlan *plan = &block->plan->balance;
  const double *basis = plan->basis + anchor * plan->size;
  cell *re = derivative_row(block, term, 2 * harmonic);
  cell *im = re + plan->block_width;
  const cell *end = re + plan->size;
  ROLLED do {
    const phasor du = table_pair(basis);
    const phasor upper = get_phasor(re);
    const phasor lower = get_phasor(im);
    put_phasor(re, plus_scaled(upper, du, factor.re));
    put_phasor(im, plus_scaled(lower, du, factor.im));
    basis += 2;
    re += 2;
    im += 2;
  }
  while (re < end)
    ;
}

// Sets one harmonic of F and of dF/dU, after the transform of k.
KERNEL_INLINE void finish_jenkins_rows(const Block *block, const JointPlan *joint, const Run *runs,
                                       int m) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = constants_of(block, joint);
  const cell *motion = samples_of(block, TRANSFORM_MOTION, joint->term).first;
  const int order = plan->order[m];
  const double weight = analysis_weight(plan, m);
  const double share = get(scalar(block, BALANCE_JOINT_SHARE));
  const phasor factor = scaled(geometric_factor(plan, order), weight);
  phasor force = set_local_rows(block, joint->term, m, share * weight);
  phasor before = turn_or_count(plan, order, runs[0].end);
  ROLLED for (int i = 1; i <= runs[0].begun && runs[i].side; i++) {
    const Run run = runs[i];
    const phasor after = turn_or_count(plan, order, run.end);
    force = plus_scaled(force, times(minus(before, after), factor),
                        run.side * get(constant + JENKINS_SLIP_FORCE));
    before = after;
    if (run.begun == run.end) continue;

    const int anchor = run.begun - 1;
    const phasor pull = scaled(times(minus(after, turn_or_count(plan, order, run.begun)), factor),
                               get(constant + JENKINS_STIFFNESS));
    force = plus_scaled(force, pull, sample_at(plan, motion, anchor));
    add_anchor(block, joint->term, m, scaled(pull, share),
               anchor < plan->samples ? anchor : anchor - plan->samples);
  }
  put_phasor(block->state + plan->at.force + joint->term * plan->size + 2 * m, force);
}

// For the harmonics that are left out, and for a waveform.
KERNEL_INLINE void sample_force(const Block *block, const JointPlan *joint, const Run *runs,
                                int t) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = constants_of(block, joint);
  const cell *motion = samples_of(block, TRANSFORM_MOTION, joint->term).first;
  const bool wrapped = t < runs[0].end;
  const int own = wrapped ? t + plan->kept : t;
  const Run *run = runs + 1;
  ROLLED while (own >= run->end) run++;
  double force = run->side * get(constant + JENKINS_SLIP_FORCE);
  if (own >= run->begun) {
    const double anchor = run->side ? sample_at(plan, motion, run->begun - 1) : 0;
    force =
        mul_add(get(constant + JENKINS_STIFFNESS), sample_at(plan, motion, own) - anchor, force);
  }
  put(row_at(samples_of(block, TRANSFORM_FORCE, joint->term), t),
      wrapped ? lap_sign(plan) * force : force);
}

#endif
