// One period of a Masing joint, and the derivative of its force's harmonics.
//
// The march starts at the largest excursion, on the first-loading curve, and so closes the loop in one pass. Each
// sample lies on a branch that left an earlier sample, its anchor a, and so
//
//   df(t) = k(t) du(t) - k(t) du(a) + df(a).
//
// The first term is Toeplitz plus Hankel in the transform of k. The others add two outer products for each branch.
#ifndef SSW_KERNELS_BALANCE_MASING_CYCLE_H
#define SSW_KERNELS_BALANCE_MASING_CYCLE_H

#include "kernels/balance/block.h"
#include "kernels/laws/masing.h"

// Anchors are counted from the start of the lap that holds their sample, so that they may be negative.
#define NO_ANCHOR (-1e9)

KERNEL_INLINE lane largest_excursion(const Block *block, int term) {
  lane largest = splat(-1), sample = splat(0), now = splat(0);
  for (int t = 0; t < block->plan->balance.kept; t++, now += 1) {
    const lane size = lane_abs(get(row_at(block->samples[TRANSFORM_MOTION], t) + term));
    sample = pick(less(largest, size), now, sample);
    largest = lane_max(size, largest);
  }
  return sample;
}

// What the march carries from one sample to the next.
typedef struct {
  lane position, force, anchor;
} March;

// A stuck Jenkins element is anchored at the sample where it last slid.
KERNEL_INLINE Response march_to(const JointPlan *joint, const bool jenkins, const cell *constant, cell *memory,
                                March *march, lane u, lane sample, lane *anchor) {
  Response response;
  if (jenkins) {
    response = jenkins_slide(constant, march->force, u - march->position);
    *anchor = pick(positive(response.slope), march->anchor, splat(NO_ANCHOR));
    march->anchor = pick(positive(response.slope), march->anchor, sample);
    march->force = response.force;
  } else {
    response = masing_move(joint, constant, memory, u, element(sample, 0) - 1);
    *anchor =
        pick(positive(get(memory + MASING_DEPTH)), get(memory + MASING_CORNERS + CORNER_SAMPLE), splat(NO_ANCHOR));
  }
  march->position = u;
  return response;
}

// Lanes start at different samples, so the march covers up to two laps. Each lane joins the first at its start, and
// leaves the second there. On the second lap of a half period every sign is reversed.
KERNEL_INLINE void march_laps(const Block *block, const JointPlan *joint, const bool jenkins) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = block->state + plan->at.constant + joint->constant;
  const cell *motion = block->samples[TRANSFORM_MOTION].first + joint->term;
  cell *force = block->samples[TRANSFORM_FORCE].first + joint->term,
       *tangent = block->samples[TRANSFORM_TANGENT].first + joint->term;
  cell *memory = block->state + plan->at.memory, *anchors = block->state + plan->at.anchor;
  const size_t motion_stride = block->samples[TRANSFORM_MOTION].stride,
               stride = block->samples[TRANSFORM_FORCE].stride;
  const lane start = largest_excursion(block, joint->term), lap = splat(plan->kept),
             sign = splat(plan->kept < plan->samples ? -1 : 1);
  const int first = (int)-largest_element(-start), last = (int)largest_element(start), kept = plan->kept;
  March march = {splat(0), splat(0), splat(NO_ANCHOR)};
  lane sample = splat(first), anchor;
  for (int t = first; t < kept; t++, sample += 1) {
    const lane u = pick(at_most(start, sample), get(motion + t * motion_stride), splat(0));
    const Response response = march_to(joint, jenkins, constant, memory, &march, u, sample, &anchor);
    put(force + t * stride, response.force), put(tangent + t * stride, response.slope), put(anchors + t, anchor);
    if (jenkins) march.anchor = pick(at_most(start, sample), march.anchor, splat(NO_ANCHOR));
  }
  for (int t = 0; t < last; t++, sample += 1) {
    const mask active = less(sample, start + lap);
    const lane u = pick(active, sign * get(motion + t * motion_stride), march.position);
    const Response response = march_to(joint, jenkins, constant, memory, &march, u, sample, &anchor);
    put_where(force + t * stride, active, sign * response.force),
        put_where(tangent + t * stride, active, response.slope);
    put_where(anchors + t, active, anchor - lap);
  }
}

KERNEL_INLINE void march_masing(const Block *block, const JointPlan *joint) {
  if (joint->law == LAW_jenkins) return march_laps(block, joint, true);
  fill_cells(block->state + block->plan->balance.at.memory, joint->memory_size, 0);
  march_laps(block, joint, false);
}

// Sets lane l of `pull` to -du(a) and of `carry` to df(a), following the anchors back to the first-loading curve.
KERNEL_INLINE void differentiate_anchor(const Block *block, int term, int l, double anchor, cell *pull,
                                        cell *carry) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  double later = 0;
  for (int links = 0; anchor > NO_ANCHOR / 2 && links < plan->kept; links++) {
    const int sample = (int)anchor + (anchor < 0                ? plan->samples
                                      : anchor >= plan->samples ? -plan->samples
                                                                : 0),
              lap = sample < plan->kept ? 0 : plan->kept;
    const double slope = row_at(block->samples[TRANSFORM_TANGENT], sample - lap)[term].at[l],
                 *basis = plan->basis + sample * size;
    for (int c = 0; links == 0 && c < size; c++) pull[c].at[l] = -basis[c];
    for (int c = 0; slope != later && c < size; c++) carry[c].at[l] += (slope - later) * basis[c];
    later = slope, anchor = block->state[plan->at.anchor + sample - lap].at[l] + lap;
  }
}

// A run of samples that share an anchor. It is empty, at the end of the lap, for a lane that has no more.
typedef struct {
  lane first, end, anchor;
} Branch;

// Each lane's next run, from the end of its last.
KERNEL_INLINE Branch next_branch(const Block *block, lane from) {
  const int kept = block->plan->balance.kept;
  const cell *anchors = block->state + block->plan->balance.at.anchor;
  const lane none = splat(kept);
  Branch branch = {none, none, splat(NO_ANCHOR)};
  mask seeking = less(from, none), running = less(none, none);
  int t = (int)-largest_element(-from);
  for (lane sample = splat(t); t < kept && any_lane(either(seeking, running)); t++, sample += 1) {
    const lane anchor = get(anchors + t);
    const mask begins = both(both(seeking, at_most(from, sample)), less(splat(NO_ANCHOR / 2), anchor));
    const mask ends = both(running, differs(anchor, get(anchors + (t ? t - 1 : 0))));
    branch.first = pick(begins, sample, branch.first), branch.anchor = pick(begins, anchor, branch.anchor),
    branch.end = pick(ends, sample, branch.end);
    seeking = both(seeking, invert(begins)), running = either(begins, both(running, invert(ends)));
  }
  return branch;
}

// The sum of k(t) times `count` of the basis functions over the branch.
KERNEL_INLINE void sum_stiffness(const Block *block, int term, const Branch *branch, const double *basis,
                                 cell *stiff, const int count) {
  const int size = block->plan->balance.size,
            end = (int)largest_element(pick(less(branch->first, branch->end), branch->end, splat(0)));
  const Rows tangent = block->samples[TRANSFORM_TANGENT];
  int t = (int)-largest_element(-branch->first);
  lane sum[12];
  UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = splat(0);
  for (lane sample = splat(t); t < end; t++, sample += 1) {
    const lane slope = pick(both(at_most(branch->first, sample), less(sample, branch->end)),
                            get(row_at(tangent, t) + term), splat(0));
    UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = mul_add(splat(basis[t * size + i]), slope, sum[i]);
  }
  UNROLL_ALL for (int i = 0; i < count; i++) put(stiff + i, sum[i]);
}

// Fills the four vectors of a branch's two outer products. Along a stuck Jenkins element's, k is constant.
KERNEL_INLINE void describe_branch(const Block *block, const JointPlan *joint, const Branch *branch, cell *stiff) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  cell *pull = stiff + size, *span = pull + size, *carry = span + size;
  for (int c = 0; c < size; c++) put(pull + c, splat(0)), put(carry + c, splat(0));
  for (int l = 0; l < LANES; l++) {
    const double *first = plan->basis_sum + (int)element(branch->first, l) * size,
                 *end = plan->basis_sum + (int)element(branch->end, l) * size;
    for (int r = 0; r < size; r++) span[r].at[l] = end[r] - first[r];
    differentiate_anchor(block, joint->term, l, element(branch->anchor, l), pull, carry);
  }
  const lane stiffness = get(block->state + plan->at.constant + joint->term);
  for (int r = 0; joint->law == LAW_jenkins && r < size; r++) put(stiff + r, stiffness * get(span + r));
  for (int r = 0; joint->law != LAW_jenkins && r < size;) {
    const int left = size - r, count = left >= 12 ? 12 : left == 10 ? 10 : left >= 6 ? 6 : 2;
    if (count == 12) sum_stiffness(block, joint->term, branch, plan->basis + r, stiff + r, 12);
    if (count == 10) sum_stiffness(block, joint->term, branch, plan->basis + r, stiff + r, 10);
    if (count == 6) sum_stiffness(block, joint->term, branch, plan->basis + r, stiff + r, 6);
    if (count == 2) sum_stiffness(block, joint->term, branch, plan->basis + r, stiff + r, 2);
    r += count;
  }
}

// Starts the joint's block of dF/dU with the branches' outer products, as bare sums.
KERNEL_INLINE void add_branches(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size, width = plan->block_width;
  cell *stiff = block->state + plan->at.branch, *pull = stiff + size, *span = pull + size, *carry = span + size;
  cell *derivative = block->state + plan->at.block + joint->term * size * width;
  for (int r = 0; r < size; r++) fill_cells(derivative + r * width, size, 0);
  for (Branch branch = next_branch(block, splat(0)); any_lane(less(branch.first, branch.end));
       branch = next_branch(block, branch.end)) {
    describe_branch(block, joint, &branch, stiff);
    for (int r = 0; r < size; r += 2) {
      cell *re = derivative + r * width, *im = re + width;
      const phasor own_stiff = get_phasor(stiff + r), own_span = get_phasor(span + r);
      for (int c = 0; c < size; c++) {
        put(re + c, mul_add(own_stiff.re, get(pull + c), mul_add(own_span.re, get(carry + c), get(re + c))));
        put(im + c, mul_add(own_stiff.im, get(pull + c), mul_add(own_span.im, get(carry + c), get(im + c))));
      }
    }
  }
}

// The transform of the tangent stiffness at any order, which may be negative.
KERNEL_INLINE phasor tangent_harmonic(const BalancePlan *plan, const cell *spectrum, int order) {
  const int index = (order < 0 ? -order : order) >> (plan->kept < plan->samples);
  const phasor value = get_phasor(spectrum + 2 * index);
  return order < 0 ? make_phasor(value.re, -value.im) : value;
}

// Adds the local part: k cos(n t) has K(m - n) + K(m + n), halved, at order m.
KERNEL_INLINE void add_local_stiffness(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *spectrum = spectrum_of(block, TRANSFORM_TANGENT, joint->term);
  for (int m = 0; m < plan->solved; m++) {
    cell *re = block->state + plan->at.block + (joint->term * plan->size + 2 * m) * plan->block_width,
         *im = re + plan->block_width;
    for (int n = 0; n < plan->solved; n++) {
      const phasor toeplitz = tangent_harmonic(plan, spectrum, plan->order[m] - plan->order[n]);
      const phasor hankel = tangent_harmonic(plan, spectrum, plan->order[m] + plan->order[n]);
      add_to(re + 2 * n, (toeplitz.re + hankel.re) / 2);
      add_to(im + 2 * n, (toeplitz.im + hankel.im) / 2);
      add_to(re + 2 * n + 1, (hankel.im - toeplitz.im) / 2);
      add_to(im + 2 * n + 1, (toeplitz.re - hankel.re) / 2);
    }
  }
}

#endif
