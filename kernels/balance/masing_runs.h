// The part of a Masing joint's dF/dU that comes from its memory. A run of samples that share an
// anchor a adds two outer products, in the basis functions b:
//
//   (sum of k b) (-du(a)) + (sum of b) df(a),   or stiff pull + span carry.
//
// Lanes end their runs at different samples, so an ended run waits, and many lanes' products are
// added at once.
#ifndef SSW_KERNELS_BALANCE_MASING_RUNS_H
#define SSW_KERNELS_BALANCE_MASING_RUNS_H

#include "kernels/balance/block.h"
#include "kernels/laws/table.h"

#define NO_ANCHOR (-1.)  // on the first-loading curve

typedef struct {
  const Block *block;
  int term;
  int summed;  // the samples that the open runs' sums have reached
  bool added;  // whether dF/dU has been begun
  int slots;   // the most runs that wait in any lane
  lane waiting;
  lane anchor, begun;  // of each lane's open run
} Runs;

KERNEL_INLINE cell *run_vector(const Block *block, int which) {
  return block->state + block->plan->balance.at.branch + which * block->plan->balance.size;
}

KERNEL_INLINE Rows run_tangent(const Runs *runs) {
  return samples_of(runs->block, TRANSFORM_TANGENT, runs->term);
}

KERNEL_INLINE Runs open_runs(const Block *block, int term) {
  const Runs runs = {block, term, 0, false, 0, splat(0), splat(NO_ANCHOR), splat(0)};
  fill_cells(run_vector(block, RUN_OPEN), block->plan->balance.size, 0);
  return runs;
}

// Takes `count` of the open runs' sums of k b on to sample `end`.
KERNEL_INLINE void sum_stiffness(const Runs *runs, int end, int first, const int count) {
  const BalancePlan *plan = &runs->block->plan->balance;
  const double *basis = plan->basis + runs->summed * plan->size + first;
  cell *open = run_vector(runs->block, RUN_OPEN) + first;
  lane sum[10];
  UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = get(open + i);
  for (int t = runs->summed; t < end; t++, basis += plan->size) {
    const lane slope = get(row_at(run_tangent(runs), t));
    UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = mul_add(splat(basis[i]), slope, sum[i]);
  }
  UNROLL_ALL for (int i = 0; i < count; i++) put(open + i, sum[i]);
}

// Begins dF/dU, or adds to it, with the first `count` outer products of the waiting runs' vectors.
KERNEL_INLINE void add_outer_products(const Block *block, int term, const int count,
                                      const bool added) {
  const BalancePlan *plan = &block->plan->balance;
  const int size = plan->size;
  const int width = plan->block_width;
  for (int r = 0; r < size; r += 2) {
    cell *re = block->state + plan->at.block + (term * size + r) * width;
    cell *im = re + width;
    phasor left[2 * WAITING_RUNS];
    UNROLL_ALL for (int k = 0; k < count; k++) left[k] = get_phasor(run_vector(block, 2 * k) + r);
    for (const cell *right = run_vector(block, 1), *end = right + size; right < end;
         right++, re++, im++) {
      phasor sum = added ? make_phasor(get(re), get(im)) : make_phasor(splat(0), splat(0));
      UNROLL_ALL for (int k = 0; k < count; k++) {
        sum = plus_scaled(sum, left[k], get(right + 2 * k * size));
      }
      put(re, sum.re);
      put(im, sum.im);
    }
  }
}

KERNEL_CALL void add_waiting_runs(Runs *runs) {
  UNROLL_ALL for (int slots = 0; slots <= WAITING_RUNS; slots++) {
    if (runs->slots == slots) add_outer_products(runs->block, runs->term, 2 * slots, runs->added);
  }
  runs->slots = 0;
  runs->waiting = splat(0);
  runs->added = true;
}

// Makes one lane's open run wait. df(a) follows the anchors back to the first-loading curve.
KERNEL_INLINE void end_run(Runs *runs, int l, int end) {
  const BalancePlan *plan = &runs->block->plan->balance;
  const int size = plan->size;
  const double *from = plan->basis_sum + (int)element(runs->begun, l) * size;
  const double *to = plan->basis_sum + end * size;
  const int slot = (int)element(runs->waiting, l);
  const cell *open = run_vector(runs->block, RUN_OPEN);
  cell *stiff = run_vector(runs->block, slot * RUN_FACTORS);
  cell *pull = stiff + RUN_PULL * size;
  cell *span = stiff + RUN_SPAN * size;
  cell *carry = stiff + RUN_CARRY * size;
  if (slot == runs->slots) {
    fill_cells(stiff, RUN_FACTORS * size, 0);
    runs->slots++;
  }
  int anchor = (int)element(runs->anchor, l);
  for (int c = 0; c < size; c++) {
    stiff[c].at[l] = open[c].at[l];
    pull[c].at[l] = -plan->basis[anchor * size + c];
    span[c].at[l] = to[c] - from[c];
  }
  for (double later = 0; anchor >= 0;
       anchor = (int)runs->block->state[plan->at.anchor + anchor].at[l]) {
    const double slope = row_at(run_tangent(runs), anchor)->at[l];
    for (int c = 0; slope != later && c < size; c++) {
      carry[c].at[l] += (slope - later) * plan->basis[anchor * size + c];
    }
    later = slope;
  }
}

// From sample t on, the lanes have these anchors. A new one is the sample before, whose own is
// therefore noted.
KERNEL_CALL void begin_runs(Runs *runs, int t, lane anchor) {
  const BalancePlan *plan = &runs->block->plan->balance;
  const mask changed = differs(anchor, runs->anchor);
  const mask ended = both(changed, at_most(splat(0), runs->anchor));
  cell *open = run_vector(runs->block, RUN_OPEN);
  if (t > 0) put(runs->block->state + plan->at.anchor + t - 1, runs->anchor);
  for (int r = 0; r < plan->size && any_lane(at_most(splat(0), runs->anchor));) {
    const int left = plan->size - r;
    const int count = left == 12 || left == 6 ? 6 : left >= 10 ? 10 : left == 8 ? 8 : 2;
    if (count == 10) sum_stiffness(runs, t, r, 10);
    if (count == 8) sum_stiffness(runs, t, r, 8);
    if (count == 6) sum_stiffness(runs, t, r, 6);
    if (count == 2) sum_stiffness(runs, t, r, 2);
    r += count;
  }
  if (any_lane(both(ended, at_most(splat(WAITING_RUNS), runs->waiting)))) add_waiting_runs(runs);
  FOR_LANES(l, ended) end_run(runs, l, t);
  for (int r = 0; r < plan->size; r++) put_where(open + r, changed, splat(0));
  runs->summed = t;
  runs->waiting = pick(ended, runs->waiting + 1, runs->waiting);
  runs->anchor = anchor;
  runs->begun = pick(changed, splat(t), runs->begun);
}

KERNEL_INLINE void close_runs(Runs *runs) {
  begin_runs(runs, runs->block->plan->balance.kept, splat(NO_ANCHOR));
  add_waiting_runs(runs);
}

#endif
