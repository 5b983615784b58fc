// The transforms and the modal sum of harmonic balance on the CPU, across lanes. With few harmonics a direct sum
// beats an FFT (Ren 4.8.1).
#ifndef SSW_KERNELS_CPU_TRANSFORM_H
#define SSW_KERNELS_CPU_TRANSFORM_H

#include "kernels/balance/block.h"

// out[i] = sum over k of table[i][k] in[k], for `count` rows at once so that their sums overlap in time.
KERNEL_INLINE void multiply_rows(const double *table, ptrdiff_t row_stride, ptrdiff_t sum_stride, Rows in,
                                 int length, Rows out, const int count) {
  lane sum[10];
  UNROLL_ALL for (int i = 0; i < count; i++) sum[i] = splat(0);
  for (int k = 0; k < length; k++) {
    const lane value = get(row_at(in, k));
    UNROLL_ALL for (int i = 0; i < count; i++) sum[i] =
        mul_add(splat(table[i * row_stride + k * sum_stride]), value, sum[i]);
  }
  UNROLL_ALL for (int i = 0; i < count; i++) put(row_at(out, i), sum[i]);
}

KERNEL_CALL void multiply(const double *table, ptrdiff_t row_stride, ptrdiff_t sum_stride, Rows in, int length,
                          Rows out, int count) {
  while (count > 0) {
    const int rows = count == 9 || count == 10 ? count : count >= 8 ? 8 : count == 7 ? 5 : count == 4 ? 3 : count;
#define MULTIPLY_ROWS(many) \
  if (rows == (many)) multiply_rows(table, row_stride, sum_stride, in, length, out, many);
    MULTIPLY_ROWS(10)
    MULTIPLY_ROWS(9)
    MULTIPLY_ROWS(8)
    MULTIPLY_ROWS(6)
    MULTIPLY_ROWS(5)
    MULTIPLY_ROWS(3)
    MULTIPLY_ROWS(2) MULTIPLY_ROWS(1) table += rows * row_stride, out.first = row_at(out, rows), count -= rows;
  }
}

KERNEL_INLINE Rows rows_from(cell *first, size_t stride) {
  const Rows rows = {first, stride};
  return rows;
}

KERNEL_INLINE void sum_receptances(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const int modes = block->plan->system.modes;
  for (int i = 0; i < 2 * plan->harmonics; i++) {
    multiply(plan->residue, modes, 1, rows_from(block->weights.first + i, block->weights.stride), modes,
             rows_from(block->receptance.first + i, block->receptance.stride), plan->rows * plan->columns);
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
        cell *low = data + 2 * (first + i), *high = low + 2 * half;
        const phasor a = get_phasor(low), b = get_phasor(high);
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

// Over half a period, odd orders are the bins of a signal that is first turned back by the first order.
KERNEL_INLINE bool is_turned(const BalancePlan *plan, const Transform *transform) {
  return plan->kept < plan->samples && transform->order[0] % 2;
}

// Samples t and kept - t have the same cosines and opposite sines or, for odd orders over half a period, the
// reverse. The direct sums therefore run over half of the samples: over their sums, and over their differences.
KERNEL_INLINE void analyse_directly(const Block *block, const Transform *transform, Rows samples, cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  const int kept = plan->kept, length = kept / 2 + 1;
  const lane sign = splat(is_turned(plan, transform) ? -1 : 1);
  cell *even = block->scratch, *odd = even + length;
  for (int t = 0; t < length; t++) {
    const lane here = get(row_at(samples, t)),
               there = t && 2 * t < kept ? sign * get(row_at(samples, kept - t)) : splat(0);
    put(even + t, here + there), put(odd + t, here - there);
  }
  multiply(transform->table, 2, 2 * (ptrdiff_t)transform->orders, rows_from(even, 1), length,
           rows_from(spectrum, 2), transform->orders);
  multiply(transform->table + 1, 2, 2 * (ptrdiff_t)transform->orders, rows_from(odd, 1), length,
           rows_from(spectrum + 1, 2), transform->orders);
}

KERNEL_INLINE void synthesise_directly(const Block *block, const Transform *transform, Rows samples,
                                       const cell *spectrum) {
  const int kept = block->plan->balance.kept, size = 2 * transform->orders;
  const lane sign = splat(is_turned(&block->plan->balance, transform) ? -1 : 1);
  for (int first = 0; first <= kept / 2; first += TABLE_ROWS) {
    const double *table = transform->table + (ptrdiff_t)first * size;
    lane even[TABLE_ROWS], odd[TABLE_ROWS];
    UNROLL_ALL for (int i = 0; i < TABLE_ROWS; i++) even[i] = odd[i] = splat(0);
    for (int k = 0; k < size; k += 2) {
      UNROLL_ALL for (int i = 0; i < TABLE_ROWS; i++) {
        even[i] = mul_add(splat(table[i * size + k]), get(spectrum + k), even[i]);
        odd[i] = mul_add(splat(table[i * size + k + 1]), get(spectrum + k + 1), odd[i]);
      }
    }
    UNROLL_ALL for (int i = 0; i < TABLE_ROWS; i++) {
      const int t = first + i;
      if (2 * t <= kept) put(row_at(samples, t), even[i] + odd[i]);
      if (t && 2 * t < kept) put(row_at(samples, kept - t), sign * (even[i] - odd[i]));
    }
  }
}

KERNEL_INLINE int bin_of(const BalancePlan *plan, const Transform *transform, int h) {
  return transform->order[h] >> (plan->kept < plan->samples);
}

KERNEL_INLINE void analyse_by_fft(const Block *block, const Transform *transform, Rows samples, cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  for (int t = 0; t < plan->kept; t++)
    put_phasor(block->scratch + 2 * t,
               scaled(turn_at(plan, is_turned(plan, transform) ? t : 0), get(row_at(samples, t))));
  fft(plan, block->scratch);
  for (int h = 0; h < transform->orders; h++)
    copy_cells(spectrum + 2 * h, block->scratch + 2 * reversed_bits(bin_of(plan, transform, h), plan->kept), 2);
}

// The real part of a sum is that of its conjugate, so the forward transform serves here too.
KERNEL_INLINE void synthesise_by_fft(const Block *block, const Transform *transform, Rows samples,
                                     const cell *spectrum) {
  const BalancePlan *plan = &block->plan->balance;
  fill_cells(block->scratch, 2 * plan->kept, 0);
  for (int h = 0; h < transform->orders; h++)
    put_phasor(block->scratch + 2 * bin_of(plan, transform, h),
               make_phasor(get(spectrum + 2 * h), -get(spectrum + 2 * h + 1)));
  fft(plan, block->scratch);
  for (int t = 0; t < plan->kept; t++) {
    put(row_at(samples, t), times(get_phasor(block->scratch + 2 * reversed_bits(t, plan->kept)),
                                  turn_at(plan, is_turned(plan, transform) ? t : 0))
                                .re);
  }
}

KERNEL_CALL void run_transform(const Block *block, int which) {
  const Transform *transform = block->plan->balance.transform + which;
  for (int field = 0; field < transform->fields; field++) {
    const Rows samples = rows_from(block->samples[which].first + field, block->samples[which].stride);
    cell *spectrum = spectrum_of(block, which, field);
    if (IS_SYNTHESIS(which) && transform->table) synthesise_directly(block, transform, samples, spectrum);
    if (IS_SYNTHESIS(which) && !transform->table) synthesise_by_fft(block, transform, samples, spectrum);
    if (!IS_SYNTHESIS(which) && transform->table) analyse_directly(block, transform, samples, spectrum);
    if (!IS_SYNTHESIS(which) && !transform->table) analyse_by_fft(block, transform, samples, spectrum);
  }
}

#endif
