// The product of a sector's complex matrices with one job's harmonics, each of which has that of
// its own nodal diameter. The lanes run down the matrix's rows.
#ifndef SSW_KERNELS_CPU_WAVE_PRODUCT_H
#define SSW_KERNELS_CPU_WAVE_PRODUCT_H

#include <string.h>

#include "kernels/cpu/share.h"
#include "kernels/krylov/operator.h"

enum { WAVE_STRIP = 4 };  // vectors of rows, whose eight sums and factors fit AVX2's registers

// Some of a matrix's rows or columns. Without a list they are all of them.
typedef struct {
  int whole, count;
  const int *list;
} Selection;

typedef struct {
  const KrylovPlan *plan;
  const double *matrix;
  Selection rows, inner;
  const int *order;
  int engine_order, harmonics, cells;
  const cell *in;  // [inner.count][cells]
  cell *out;       // [rows.count][cells]
  cell *room;      // [harmonics][2][padded rows]
} WaveProduct;

KERNEL_INLINE Selection all_of(int count) { return (Selection){count, count, NULL}; }

KERNEL_INLINE lane load_lanes(const double *from) {
  lane loaded;
  memcpy(&loaded, from, sizeof loaded);
  return loaded;
}

// The conjugate matrix times x is the conjugate of the matrix times that of x.
KERNEL_INLINE void multiply_wave_strip(const WaveProduct *own, WaveTable table, int harmonic,
                                       int first, const int count) {
  const ptrdiff_t padded = padded_rows(own->rows.whole);
  const double *x = (const double *)own->in + 2 * harmonic;
  cell *sum = own->room + 2 * harmonic * padded / LANES + first;
  lane re[WAVE_STRIP], im[WAVE_STRIP];
  UNROLL_ALL for (int i = 0; i < count; i++) {
    re[i] = splat(0);
    im[i] = splat(0);
  }
  for (int c = 0; c < own->inner.count; c++, x += own->cells * LANES) {
    const double *column =
        table.matrix + 2 * padded * (own->inner.list ? own->inner.list[c] : c) + first * LANES;
    const lane x_re = splat(x[0]);
    const lane x_im = splat(table.sense * x[1]);
    UNROLL_ALL for (int i = 0; i < count; i++) {
      const lane a = load_lanes(column + i * LANES);
      const lane b = load_lanes(column + padded + i * LANES);
      re[i] = mul_add(-b, x_im, mul_add(a, x_re, re[i]));
      im[i] = mul_add(b, x_re, mul_add(a, x_im, im[i]));
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) {
    put(sum + i, re[i]);
    put(sum + padded / LANES + i, im[i] * table.sense);
  }
}

static void multiply_harmonics(const void *context, int first, int end) {
  const WaveProduct *own = context;
  const ptrdiff_t padded = padded_rows(own->rows.whole);
  const int vectors = (own->rows.whole + LANES - 1) / LANES;
  for (int h = first; h < end; h++) {
    const WaveTable table = wave_table(own->plan, own->matrix, own->rows.whole, own->inner.whole,
                                       own->order[h] * own->engine_order);
    int v = 0;
    for (; v + WAVE_STRIP <= vectors; v += WAVE_STRIP)
      multiply_wave_strip(own, table, h, v, WAVE_STRIP);
    for (; v + 2 <= vectors; v += 2) multiply_wave_strip(own, table, h, v, 2);
    if (v < vectors) multiply_wave_strip(own, table, h, v, 1);

    const double *sum = (const double *)own->room + 2 * h * padded;
    double *to = (double *)own->out + 2 * h;
    for (int r = 0; r < own->rows.count; r++, to += own->cells * LANES) {
      const int row = own->rows.list ? own->rows.list[r] : r;
      to[0] = sum[row];
      to[1] = sum[padded + row];
    }
  }
}

KERNEL_CALL void multiply_waves(WaveProduct product, int threads) {
  const double work = 2. * product.rows.whole * product.inner.count * product.cells;
  for (int r = 1; r <= product.rows.count; r++) put(product.out + r * product.cells - 1, splat(0));
  share_loop(multiply_harmonics, &product, product.harmonics, threads_for(work, threads));
}

#endif
