// The receptances of a job that carries many modes and joints, as a mistuned wheel does.
//
// A job keeps its frequency for several rounds, so in most rounds only one lane needs new ones.
// Each such job is therefore taken alone, and the lanes run along the columns of its matrix.
#ifndef SSW_KERNELS_CPU_WIDE_RECEPTANCE_H
#define SSW_KERNELS_CPU_WIDE_RECEPTANCE_H

#include <cblas.h>
#include <string.h>

#include "kernels/balance/job.h"
#include "kernels/balance/receptance.h"
#include "kernels/cpu/wave_product.h"

typedef struct {
  int strip;       // cells that hold one part of a row
  cell *weights;   // [modes][2]: the modes' own receptances, of every lane
  cell *weighted;  // [2][strip LANES][modes] doubles: those of one job, times the columns' shapes
  cell *matrix;    // [ports][2][strip]: the real and the imaginary part of each row
} WideSpace;

// Returns the count of cells. `space` may be NULL.
KERNEL_INLINE size_t lay_out_wide(const Plan *plan, cell *scratch, WideSpace *space) {
  const size_t strip = (size_t)(plan->balance.columns + LANES - 1) / LANES;
  const size_t weights = 2 * (size_t)plan->system.modes;
  const size_t weighted = 2 * strip * (size_t)plan->system.modes;
  if (space) {
    *space = (WideSpace){(int)strip, scratch, scratch + weights, scratch + weights + weighted};
  }
  return weights + weighted + 2 * strip * (size_t)plan->system.ports;
}

KERNEL_INLINE cell *wide_row(const Block *block, const WideSpace *space, int row) {
  return space->matrix + 2 * space->strip * port_of_row(&block->plan->system, row);
}

// The real part of an entry. The imaginary one is a strip further on.
KERNEL_INLINE double *wide_entry(cell *row, int column) { return (double *)row + column; }

KERNEL_INLINE phasor splat_entry(const WideSpace *space, cell *row, int column) {
  return make_phasor(splat(*wide_entry(row, column)),
                     splat(*wide_entry(row + space->strip, column)));
}

KERNEL_INLINE phasor splat_lane(phasor z, int l) {
  return make_phasor(splat(element(z.re, l)), splat(element(z.im, l)));
}

KERNEL_INLINE void multiply_each(double *product, const double *a, const double *b, int count) {
  int i = 0;
  for (; i + LANES <= count; i += LANES) {
    const lane own = load_lanes(a + i) * load_lanes(b + i);
    memcpy(product + i, &own, sizeof own);
  }
  for (; i < count; i++) product[i] = a[i] * b[i];
}

// The job's own record has its shapes side by side, as BLAS needs them.
KERNEL_INLINE void sum_wide(const Block *block, const WideSpace *space, const double *job, int l,
                            int harmonic) {
  const BalancePlan *plan = &block->plan->balance;
  const int modes = block->plan->system.modes;
  const int width = space->strip * LANES;
  const double *shape = job + plan->table[harmonic] + CARRIED_SHAPES * modes;
  for (int part = 0; part < 2; part++) {
    // The weights wait in the first column's place, which is therefore done last.
    double *weighted = (double *)space->weighted + part * width * modes;
    for (int k = 0; k < modes; k++) weighted[k] = space->weights[2 * k + part].at[l];
    for (int c = plan->columns - 1; c >= 0; c--) {
      multiply_each(weighted + c * modes, weighted, shape + c * modes, modes);
    }
    memset(weighted + plan->columns * modes, 0,
           (size_t)((width - plan->columns) * modes) * sizeof *weighted);
  }
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, block->plan->system.ports, 2 * width, modes,
              1, shape, modes, (const double *)space->weighted, modes, 0, (double *)space->matrix,
              2 * width);
}

// As attach.
KERNEL_INLINE void attach_wide(const Block *block, const WideSpace *space, int term,
                               phasor impedance) {
  const int strip = space->strip;
  cell *own = wide_row(block, space, term);
  const phasor shrink = shrink_of(impedance, splat_entry(space, own, term));
  for (int i = 0; i < strip; i++) {
    const phasor shrunk = times(make_phasor(get(own + i), get(own + strip + i)), shrink);
    put(own + i, shrunk.re);
    put(own + strip + i, shrunk.im);
  }
  for (int r = 0; r < block->plan->balance.rows; r++) {
    if (r == term) continue;
    cell *row = wide_row(block, space, r);
    const phasor across = splat_entry(space, row, term);
    const phasor pull = times(across, impedance);
    for (int i = 0; i < strip; i++) {
      const phasor entry = minus_product(make_phasor(get(row + i), get(row + strip + i)), pull,
                                         make_phasor(get(own + i), get(own + strip + i)));
      put(row + i, entry.re);
      put(row + strip + i, entry.im);
    }
    const phasor shrunk = times(across, shrink);
    *wide_entry(row, term) = element(shrunk.re, 0);
    *wide_entry(row + strip, term) = element(shrunk.im, 0);
  }
}

KERNEL_INLINE void attach_terms(const Block *block, const WideSpace *space, int l, int harmonic,
                                int first, int end) {
  for (int t = first; t < end; t++) {
    attach_wide(block, space, t, splat_lane(folded_impedance(block, t, harmonic), l));
  }
}

KERNEL_INLINE void return_to_lane(const Block *block, const WideSpace *space, int l, int harmonic) {
  for (int r = 0; r < block->plan->balance.rows; r++) {
    cell *row = wide_row(block, space, r);
    for (int c = 0; c < block->plan->balance.columns; c++) {
      cell *entry = receptance_at(block, r, c, harmonic);
      entry[0].at[l] = *wide_entry(row, c);
      entry[1].at[l] = *wide_entry(row + space->strip, c);
    }
  }
}

KERNEL_INLINE mask only_lane(int l) {
  cell chosen = {{0}};
  chosen.at[l] = 1;
  return positive(get(&chosen));
}

// As fold_harmonic.
KERNEL_INLINE void fold_wide(const Block *block, const WideSpace *space, int l, int harmonic) {
  const int nonlinear = block->plan->system.nonlinear_terms;
  attach_terms(block, space, l, harmonic, nonlinear, block->plan->system.terms);
  if (harmonic >= block->plan->balance.solved) {
    return_to_lane(block, space, l, harmonic);
    for (int t = 0; t < nonlinear; t++) keep_free_receptances(block, harmonic, t, only_lane(l));
  }
  attach_terms(block, space, l, harmonic, 0, nonlinear);
  return_to_lane(block, space, l, harmonic);
}

KERNEL_CALL void find_wide_receptances(const Block *block, const BalanceControl *control,
                                       mask stale) {
  const BalancePlan *plan = &block->plan->balance;
  WideSpace space;
  lay_out_wide(block->plan, block->scratch, &space);
  find_loads(block);
  for (int h = 0; h < plan->harmonics; h++) {
    weigh_modes(block, h, (Rows){space.weights, 2});
    FOR_LANES(l, stale) {
      if (!control->lane[l].ticket.job) continue;
      sum_wide(block, &space, control->lane[l].ticket.job, l, h);
      fold_wide(block, &space, l, h);
    }
    if (h < plan->solved) find_drive(block, h);
  }
  put(scalar(block, BALANCE_TUNED), get(scalar(block, BALANCE_FREQUENCY)));
}

#endif
