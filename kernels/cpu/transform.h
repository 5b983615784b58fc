// The transforms and the modal sum of harmonic balance on the CPU, across lanes. With few harmonics
// a direct sum beats an FFT (Ren 4.8.1).
#ifndef SSW_KERNELS_CPU_TRANSFORM_H
#define SSW_KERNELS_CPU_TRANSFORM_H

#include "kernels/balance/receptance.h"

// Calls `call(first, count)` on groups that cover `total`, with counts that are constants so that
// the sums stay in registers.
#define IN_GROUPS(total, call)                                                                \
  for (int first = 0, left = (total); left > 0;) {                                            \
    const int size = left == 6 ? 3 : left == 7 ? 4 : left < TABLE_PAIRS ? left : TABLE_PAIRS; \
    if (size == 5) call(first, 5);                                                            \
    if (size == 4) call(first, 4);                                                            \
    if (size == 3) call(first, 3);                                                            \
    if (size == 2) call(first, 2);                                                            \
    if (size == 1) call(first, 1);                                                            \
    first += size;                                                                            \
    left -= size;                                                                             \
  }

KERNEL_INLINE void clear_sums(phasor *sum, const int count) {
  UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = make_phasor(splat(0), splat(0));
}

// Adds the table's cosines times x.re, and its sines times x.im.
KERNEL_INLINE void add_to_sums(phasor *sum, const int count, const double *table, phasor x) {
  UNROLL_ALL for (int i = 0; i < count; i++) {
    sum[i] = make_phasor(mul_add(splat(table[2 * i]), x.re, sum[i].re),
                         mul_add(splat(table[2 * i + 1]), x.im, sum[i].im));
  }
}

KERNEL_INLINE void sum_residues(const Block *block, int harmonic, int first, const int count) {
  const int modes = block->plan->system.modes;
  const double *residue = block->plan->balance.residue + (ptrdiff_t)first * modes;
  phasor sum[TABLE_PAIRS];
  clear_sums(sum, count);
  for (int k = 0; k < modes; k++) {
    const phasor weight = get_phasor(block->scratch + 2 * k);
    UNROLL_ALL for (int i = 0; i < count; i++) {
      sum[i] = plus_scaled(sum[i], weight, splat(residue[i * modes + k]));
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) {
    put_phasor(row_at(block->receptance, first + i) + 2 * harmonic, sum[i]);
  }
}

// Some columns of one row of the receptances. `moved` is each mode's weight times its shape at the
// row.
KERNEL_INLINE void sum_carried_columns(const Block *block, int harmonic, int row, const cell *moved,
                                       int first, const int count) {
  const BalancePlan *plan = &block->plan->balance;
  const int modes = block->plan->system.modes;
  const cell *shape = carried_row(block, harmonic, CARRIED_SHAPES + first);
  phasor sum[TABLE_PAIRS];
  clear_sums(sum, count);
  for (int k = 0; k < modes; k++) {
    const phasor weight = get_phasor(moved + 2 * k);
    UNROLL_ALL for (int i = 0; i < count; i++) {
      sum[i] = plus_scaled(sum[i], weight, get(shape + i * modes + k));
    }
  }
  shape += block->plan->system.ports * modes;
  for (int k = 0; plan->travelling && k < modes; k++) {
    const phasor own = scaled(get_phasor(moved + 2 * k), splat(wave_sense(plan, harmonic)));
    const phasor weight = make_phasor(own.im, -own.re);
    UNROLL_ALL for (int i = 0; i < count; i++) {
      sum[i] = plus_scaled(sum[i], weight, get(shape + i * modes + k));
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) {
    put_phasor(receptance_at(block, row, first + i, harmonic), sum[i]);
  }
}

// After the weights, which the scratch holds.
KERNEL_CALL void sum_carried_receptances(const Block *block, int harmonic) {
  const System *system = &block->plan->system;
  cell *moved = block->scratch + 2 * system->modes;
  for (int r = 0; r < block->plan->balance.rows; r++) {
    for (int k = 0; k < system->modes; k++) {
      put_phasor(moved + 2 * k, times(get_phasor(block->scratch + 2 * k),
                                      modal_shape(block, harmonic, k, port_of_row(system, r))));
    }
#define SUM_COLUMNS(first, count) sum_carried_columns(block, harmonic, r, moved, first, count)
    IN_GROUPS(block->plan->balance.columns, SUM_COLUMNS);
  }
}

KERNEL_INLINE void sum_receptances(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  for (int h = 0; h < plan->harmonics; h++) {
    weigh_modes(block, h, (Rows){block->scratch, 2});
    if (plan->table) {
      sum_carried_receptances(block, h);
      continue;
    }
#define SUM_RESIDUES(first, count) sum_residues(block, h, first, count)
    IN_GROUPS(plan->rows * plan->columns, SUM_RESIDUES);
  }
}

KERNEL_INLINE phasor turn_at(const BalancePlan *plan, int index) {
  return make_phasor(splat(plan->turn[2 * index]), splat(plan->turn[2 * index + 1]));
}

// The forward transform of `kept` complex numbers, in place. The result is in bit-reversed order.
KERNEL_CALL void fft(const BalancePlan *plan, cell *data) {
  for (int half = plan->kept / 2; half > 0; half /= 2) {
    const int stride = plan->samples / (2 * half);
    for (int first = 0; first < plan->kept; first += 2 * half) {
      for (int i = 0; i < half; i++) {
        cell *low = data + 2 * (first + i);
        cell *high = low + 2 * half;
        const phasor a = get_phasor(low);
        const phasor b = get_phasor(high);
        put_phasor(low, make_phasor(a.re + b.re, a.im + b.im));
        put_phasor(high, times(make_phasor(a.re - b.re, a.im - b.im), turn_at(plan, i * stride)));
      }
    }
  }
}

KERNEL_INLINE int reversed_bits(int index, int count) {
  unsigned bits = (unsigned)index;
  bits = (bits >> 1 & 0x55555555U) | (bits & 0x55555555U) << 1;
  bits = (bits >> 2 & 0x33333333U) | (bits & 0x33333333U) << 2;
  bits = (bits >> 4 & 0x0f0f0f0fU) | (bits & 0x0f0f0f0fU) << 4;
  return (int)(__builtin_bswap32(bits) >> (1 + __builtin_clz((unsigned)count)));
}

// Over half a period, odd orders are the bins of a signal that is first turned back by the first
// order.
KERNEL_INLINE bool is_turned(const BalancePlan *plan, const Transform *transform) {
  return plan->kept < plan->samples && transform->order[0] % 2;
}

// Samples t and kept - t have the same cosines and opposite sines or, for odd orders over half a
// period, the reverse. The direct sums therefore run over half of the samples: over their sums, and
// over their differences.
KERNEL_INLINE void analyse_orders(const BalancePlan *plan, const Transform *transform,
                                  const cell *samples, cell *spectrum, int first, const int count) {
  const int kept = plan->kept;
  const int stride = 2 * transform->orders;
  const lane sign = splat(is_turned(plan, transform) ? -1 : 1);
  const double *table = transform->table + 2 * first;
  const cell *low = samples + 1;
  const cell *high = samples + kept - 1;
  phasor sum[TABLE_PAIRS];
  clear_sums(sum, count);
  add_to_sums(sum, count, table, make_phasor(get(samples), get(samples)));
  for (; low < high; low++, high--) {
    table += stride;
    add_to_sums(
        sum, count, table,
        make_phasor(mul_add(sign, get(high), get(low)), mul_add(-sign, get(high), get(low))));
  }
  if (low == high) add_to_sums(sum, count, table + stride, make_phasor(get(low), get(low)));
  UNROLL_ALL for (int i = 0; i < count; i++) put_phasor(spectrum + 2 * (first + i), sum[i]);
}

KERNEL_CALL void analyse_directly(const BalancePlan *plan, const Transform *transform,
                                  const cell *samples, cell *spectrum) {
#define ANALYSE_ORDERS(first, count) \
  analyse_orders(plan, transform, samples, spectrum, first, count)
  IN_GROUPS(transform->orders, ANALYSE_ORDERS);
}

KERNEL_CALL void synthesise_directly(const BalancePlan *plan, const Transform *transform,
                                     cell *samples, const cell *spectrum) {
  const int kept = plan->kept;
  const int stride = 2 * TABLE_SAMPLES(kept);
  const lane sign = splat(is_turned(plan, transform) ? -1 : 1);
  for (int first = 0; first <= kept / 2; first += TABLE_PAIRS) {
    const double *table = transform->table + 2 * first;
    phasor sum[TABLE_PAIRS];
    clear_sums(sum, TABLE_PAIRS);
    for (int h = 0; h < transform->orders; h++, table += stride) {
      add_to_sums(sum, TABLE_PAIRS, table, get_phasor(spectrum + 2 * h));
    }

    UNROLL_ALL for (int i = 0; i < TABLE_PAIRS; i++) {
      const int t = first + i;
      if (2 * t > kept) break;
      if (t) put(samples + kept - t, sign * (sum[i].re - sum[i].im));
      put(samples + t, sum[i].re + sum[i].im);
    }
  }
}

KERNEL_INLINE int bin_of(const BalancePlan *plan, const Transform *transform, int h) {
  return transform->order[h] >> (plan->kept < plan->samples);
}

KERNEL_INLINE void analyse_by_fft(const Block *block, const Transform *transform,
                                  const cell *samples, cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  for (int t = 0; t < plan->kept; t++) {
    put_phasor(block->scratch + 2 * t,
               scaled(turn_at(plan, is_turned(plan, transform) ? t : 0), get(samples + t)));
  }
  fft(plan, block->scratch);
  for (int h = 0; h < transform->orders; h++) {
    copy_cells(spectrum + 2 * h,
               block->scratch + 2 * reversed_bits(bin_of(plan, transform, h), plan->kept), 2);
  }
}

// The real part of a sum is that of its conjugate, so the forward transform serves here too.
KERNEL_INLINE void synthesise_by_fft(const Block *block, const Transform *transform, cell *samples,
                                     const cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  fill_cells(block->scratch, 2 * plan->kept, 0);
  for (int h = 0; h < transform->orders; h++) {
    put_phasor(block->scratch + 2 * bin_of(plan, transform, h),
               make_phasor(get(spectrum + 2 * h), -get(spectrum + 2 * h + 1)));
  }
  fft(plan, block->scratch);
  for (int t = 0; t < plan->kept; t++) {
    put(samples + t, times(get_phasor(block->scratch + 2 * reversed_bits(t, plan->kept)),
                           turn_at(plan, is_turned(plan, transform) ? t : 0))
                         .re);
  }
}

// Uses only the block's plan and scratch.
KERNEL_CALL void transform_signal(const Block *block, int which, cell *samples, cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  const Transform *transform = plan->transform + which;
  if (IS_SYNTHESIS(which) && transform->table) {
    synthesise_directly(plan, transform, samples, spectrum);
  } else if (IS_SYNTHESIS(which)) {
    synthesise_by_fft(block, transform, samples, spectrum);
  } else if (transform->table) {
    analyse_directly(plan, transform, samples, spectrum);
  } else {
    analyse_by_fft(block, transform, samples, spectrum);
  }
}

KERNEL_INLINE void run_transform(const Block *block, int which, int field) {
  transform_signal(block, which, samples_of(block, which, field).first,
                   spectrum_of(block, which, field));
}

#endif
