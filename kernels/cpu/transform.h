// The transforms and the modal sum of harmonic balance on the CPU, across lanes. With few harmonics a direct sum
// beats an FFT (Ren 4.8.1).
#ifndef SSW_KERNELS_CPU_TRANSFORM_H
#define SSW_KERNELS_CPU_TRANSFORM_H

#include "kernels/balance/block.h"

// out[i] = sum over k of table[i][k] in[k], for `count` rows at once so that their sums overlap in time.
KERNEL_INLINE void multiply_rows(const double *table, ptrdiff_t row_stride, ptrdiff_t sum_stride, Rows in,
                                 int length, Rows out, const int count) {
  lane sum[8];
  UNROLL for (int i = 0; i < count; i++) sum[i] = splat(0);
  for (int k = 0; k < length; k++) {
    const lane value = get(row_at(in, k));
    UNROLL for (int i = 0; i < count; i++) sum[i] =
        mul_add(splat(table[i * row_stride + k * sum_stride]), value, sum[i]);
  }
  UNROLL for (int i = 0; i < count; i++) put(row_at(out, i), sum[i]);
}

KERNEL_CALL void multiply(const double *table, ptrdiff_t row_stride, ptrdiff_t sum_stride, Rows in, int length,
                          Rows out, int count) {
  while (count > 0) {
    const int rows = count == 9 || count == 10 ? 5
                     : count >= 8              ? 8
                     : count >= 5              ? 5
                     : count >= 4              ? 4
                     : count >= 2              ? 2
                                               : 1;
    if (rows == 8) multiply_rows(table, row_stride, sum_stride, in, length, out, 8);
    if (rows == 5) multiply_rows(table, row_stride, sum_stride, in, length, out, 5);
    if (rows == 4) multiply_rows(table, row_stride, sum_stride, in, length, out, 4);
    if (rows == 2) multiply_rows(table, row_stride, sum_stride, in, length, out, 2);
    if (rows == 1) multiply_rows(table, row_stride, sum_stride, in, length, out, 1);
    table += rows * row_stride, out.first = row_at(out, rows), count -= rows;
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

KERNEL_INLINE void analyse(const Block *block, int which) {
  const BalancePlan *plan = &block->plan->balance;
  const Transform *transform = plan->transform + which;
  cell *data = block->scratch;
  for (int field = 0; field < transform->fields; field++) {
    const Rows samples = rows_from(block->samples[which].first + field, block->samples[which].stride);
    cell *spectrum = spectrum_of(block, which, field);
    if (transform->table) {
      multiply(transform->table, 1, 2 * (ptrdiff_t)transform->orders, samples, plan->kept, rows_from(spectrum, 1),
               2 * transform->orders);
      continue;
    }
    for (int t = 0; t < plan->kept; t++)
      put_phasor(data + 2 * t, scaled(turn_at(plan, is_turned(plan, transform) ? t : 0), get(row_at(samples, t))));
    fft(plan, data);
    for (int h = 0; h < transform->orders; h++) {
      copy_cells(spectrum + 2 * h,
                 data + 2 * reversed_bits(transform->order[h] / (plan->samples / plan->kept), plan->kept), 2);
    }
  }
}

// The real part of a sum is that of its conjugate, so the forward transform serves here too.
KERNEL_INLINE void synthesise(const Block *block, int which) {
  const BalancePlan *plan = &block->plan->balance;
  const Transform *transform = plan->transform + which;
  cell *data = block->scratch;
  for (int field = 0; field < transform->fields; field++) {
    const Rows samples = rows_from(block->samples[which].first + field, block->samples[which].stride);
    cell *spectrum = spectrum_of(block, which, field);
    if (transform->table) {
      multiply(transform->table, 2 * (ptrdiff_t)transform->orders, 1, rows_from(spectrum, 1), 2 * transform->orders,
               samples, plan->kept);
      continue;
    }
    fill_cells(data, 2 * plan->kept, 0);
    for (int h = 0; h < transform->orders; h++) {
      put_phasor(data + 2 * (transform->order[h] / (plan->samples / plan->kept)),
                 make_phasor(get(spectrum + 2 * h), -get(spectrum + 2 * h + 1)));
    }
    fft(plan, data);
    for (int t = 0; t < plan->kept; t++) {
      put(row_at(samples, t), times(get_phasor(data + 2 * reversed_bits(t, plan->kept)),
                                    turn_at(plan, is_turned(plan, transform) ? t : 0))
                                  .re);
    }
  }
}

#endif
