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

#define NO_ANCHOR (-1.0)

KERNEL_INLINE lane largest_excursion(const Block *block, int term) {
  lane largest = splat(-1), sample = splat(0);
  for (int t = 0; t < block->plan->balance.kept; t++) {
    const lane size = lane_abs(get(row_at(block->samples[TRANSFORM_MOTION], t) + term));
    sample = pick(less(largest, size), splat(t), sample);
    largest = lane_max(size, largest);
  }
  return sample;
}

// What the march carries from one sample to the next.
typedef struct {
  lane position, force, anchor;
} March;

// A stuck Jenkins element is anchored at the sample where it last slid.
KERNEL_INLINE Response march_to(const JointPlan *joint, const cell *constant, cell *memory, March *march, lane u,
                                int t, lane *anchor) {
  Response response;
  if (joint->law == LAW_jenkins) {
    response = jenkins_slide(constant, march->force, u - march->position);
    *anchor = pick(positive(response.slope), march->anchor, splat(NO_ANCHOR));
    march->anchor = pick(positive(response.slope), march->anchor, splat(t));
    march->force = response.force;
  } else {
    response = masing_move(joint, constant, memory, u, t - 1);
    *anchor =
        pick(positive(get(memory + MASING_DEPTH)), get(memory + MASING_CORNERS + CORNER_SAMPLE), splat(NO_ANCHOR));
  }
  march->position = u;
  return response;
}

// Lanes start at different samples, so the march covers up to two laps and each lane joins it for one. On the
// second lap of a half period every sign is reversed. Anchors are stored as samples of the whole period.
KERNEL_INLINE void march_masing(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const cell *constant = block->state + plan->at.constant + joint->constant;
  cell *memory = block->state + plan->at.memory, *anchors = block->state + plan->at.anchor;
  const lane start = largest_excursion(block, joint->term), end = start + (double)plan->kept;
  const double samples = plan->samples;
  March march = {splat(0), splat(0), splat(NO_ANCHOR)};
  if (joint->law != LAW_jenkins) fill_cells(memory, joint->memory_size, 0);
  for (int t = (int)-largest_element(-start), last = (int)largest_element(end); t < last; t++) {
    const int lap = t < plan->kept ? 0 : plan->kept, sample = t - lap;
    const double sign = lap && plan->kept < plan->samples ? -1 : 1;
    const mask active = both(at_most(start, splat(t)), less(splat(t), end));
    const lane u =
        pick(active, sign * get(row_at(block->samples[TRANSFORM_MOTION], sample) + joint->term), march.position);
    lane anchor;
    const Response response = march_to(joint, constant, memory, &march, u, t, &anchor);
    lane lapped = anchor - (double)lap;
    lapped = pick(less(lapped, splat(0)), lapped + samples,
                  pick(less(lapped, splat(samples)), lapped, lapped - samples));
    put_where(row_at(block->samples[TRANSFORM_FORCE], sample) + joint->term, active, sign * response.force);
    put_where(row_at(block->samples[TRANSFORM_TANGENT], sample) + joint->term, active, response.slope);
    put_where(anchors + sample, active, pick(less(anchor, splat(0)), anchor, lapped));
  }
}

// Sets lane l of `pull` to -du(a) and of `carry` to df(a), following the anchors back to the first-loading curve.
KERNEL_INLINE void differentiate_anchor(const Block *block, int term, int l, int anchor, cell *pull, cell *carry) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  for (int c = 0; c < size; c++) pull[c].at[l] = -plan->basis[anchor * size + c];
  double later = 0;
  for (int links = 0; anchor >= 0 && links < plan->kept; links++) {
    const int lap = anchor < plan->kept ? 0 : plan->kept;
    const double slope = row_at(block->samples[TRANSFORM_TANGENT], anchor - lap)[term].at[l];
    if (slope != later) {
      for (int c = 0; c < size; c++) carry[c].at[l] += (slope - later) * plan->basis[anchor * size + c];
    }
    later = slope;
    const int next = (int)block->state[plan->at.anchor + anchor - lap].at[l];
    anchor = next < 0 ? next : (next + lap) % plan->samples;
  }
}

// The next run of samples that share an anchor, from *from on. Fills lane l of the four vectors of its two
// products.
KERNEL_INLINE bool next_branch(const Block *block, const JointPlan *joint, int l, int *from) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  const cell *anchors = block->state + plan->at.anchor;
  cell *stiff = block->state + plan->at.branch, *pull = stiff + size, *span = pull + size, *carry = span + size;
  int first = *from;
  while (first < plan->kept && anchors[first].at[l] < 0) first++;
  *from = first;
  if (first == plan->kept) return false;
  int end = first + 1;
  while (end < plan->kept && anchors[end].at[l] == anchors[first].at[l]) end++;
  *from = end;
  differentiate_anchor(block, joint->term, l, (int)anchors[first].at[l], pull, carry);

  // Summation by parts: only the samples at which the stiffness changes contribute. Eight harmonics at a time stay
  // in registers.
  enum { GROUP = 8 };
  for (int r = 0; r < size; r += GROUP) {
    double sum[GROUP] = {0}, before = 0;
    for (int t = first; t <= end; t++) {
      const double slope = t < end ? row_at(block->samples[TRANSFORM_TANGENT], t)[joint->term].at[l] : 0;
      if (slope != before) {
        UNROLL for (int g = 0; g < GROUP; g++) sum[g] += (before - slope) * plan->basis_sum[t * size + r + g];
      }
      before = slope;
      if (joint->law == LAW_jenkins && t < end) t = end - 1;
    }
    UNROLL for (int g = 0; g < GROUP; g++) {
      if (r + g < size) stiff[r + g].at[l] = sum[g];
    }
  }
  for (int r = 0; r < size; r++)
    span[r].at[l] = plan->basis_sum[end * size + r] - plan->basis_sum[first * size + r];
  return true;
}

// Starts the joint's block of dF/dU with the branches' outer products, as bare sums.
KERNEL_INLINE void add_branches(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  cell *stiff = block->state + plan->at.branch, *pull = stiff + size, *span = pull + size, *carry = span + size;
  cell *derivative = block->state + plan->at.block + joint->term * size * plan->block_width;
  for (int r = 0; r < size; r++) fill_cells(derivative + r * plan->block_width, size, 0);
  int from[LANES] = {0};
  for (;;) {
    bool found = false;
    fill_cells(stiff, 4 * size, 0);
    for (int l = 0; l < LANES; l++) found = next_branch(block, joint, l, from + l) || found;
    if (!found) return;
    for (int r = 0; r < size; r++) {
      cell *row = derivative + r * plan->block_width;
      const lane own_stiff = get(stiff + r), own_span = get(span + r);
      for (int c = 0; c < size; c++)
        put(row + c, mul_add(own_stiff, get(pull + c), mul_add(own_span, get(carry + c), get(row + c))));
    }
  }
}

// The transform of the tangent stiffness at any order, which may be negative.
KERNEL_INLINE phasor tangent_harmonic(const BalancePlan *plan, const cell *spectrum, int order) {
  const int index = (order < 0 ? -order : order) / (plan->samples / plan->kept);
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
