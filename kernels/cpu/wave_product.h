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

KERNEL_INLINE int selected(Selection selection, int i) {
  return selection.list ? selection.list[i] : i;
}

KERNEL_INLINE lane load_lanes(const double *from) {
  lane loaded;
  memcpy(&loaded, from, sizeof loaded);
  return loaded;
}

// Sums `count` vectors of rows, each of which begins at its number times LANES. The conjugate
// matrix times x is the conjugate of the matrix times that of x.
KERNEL_INLINE void multiply_wave_strip(const WaveProduct *own, WaveTable table, int harmonic,
                                       const int *vector, const int count, const bool is_real) {
  const ptrdiff_t padded = padded_rows(own->rows.whole);
  const double *x = (const double *)own->in + 2 * harmonic;
  cell *sum = own->room + 2 * harmonic * padded / LANES;
  lane re[WAVE_STRIP], im[WAVE_STRIP];
  UNROLL_ALL for (int i = 0; i < count; i++) {
    re[i] = splat(0);
    im[i] = splat(0);
  }
  for (int c = 0; c < own->inner.count; c++, x += own->cells * LANES) {
    const double *column = table.matrix + 2 * padded * selected(own->inner, c);
    const lane x_re = splat(x[0]);
    const lane x_im = splat(table.sense * x[1]);
    UNROLL_ALL for (int i = 0; i < count; i++) {
      const lane a = load_lanes(column + vector[i] * LANES);
      re[i] = mul_add(a, x_re, re[i]);
      im[i] = mul_add(a, x_im, im[i]);
      if (is_real) continue;
      const lane b = load_lanes(column + padded + vector[i] * LANES);
      re[i] = mul_add(-b, x_im, re[i]);
      im[i] = mul_add(b, x_re, im[i]);
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) {
    put(sum + vector[i], re[i]);
    put(sum + padded / LANES + vector[i], im[i] * table.sense);
  }
}

// Passes over the vectors in which no row is selected.
KERNEL_INLINE void multiply_wave(const WaveProduct *own, WaveTable table, int harmonic,
                                 const bool is_real) {
  for (int r = 0; r < own->rows.count;) {
    int vector[WAVE_STRIP];
    int count = 0;
    for (; r < own->rows.count; r++) {
      const int next = selected(own->rows, r) / LANES;
      if (count && vector[count - 1] == next) continue;
      if (count == WAVE_STRIP) break;
      vector[count++] = next;
    }
    UNROLL_ALL for (int size = 1; size <= WAVE_STRIP; size++) {
      if (count == size) multiply_wave_strip(own, table, harmonic, vector, size, is_real);
    }
  }
}

static void multiply_harmonics(const void *context, int first, int end) {
  const WaveProduct *own = context;
  const ptrdiff_t padded = padded_rows(own->rows.whole);
  for (int h = first; h < end; h++) {
    const int order = own->order[h] * own->engine_order;
    const WaveTable table =
        wave_table(own->plan, own->matrix, own->rows.whole, own->inner.whole, order);
    const bool stands = 2 * order % own->plan->sectors == 0;
    if (stands) {
      multiply_wave(own, table, h, true);
    } else {
      multiply_wave(own, table, h, false);
    }

    const double *sum = (const double *)own->room + 2 * h * padded;
    double *to = (double *)own->out + 2 * h;
    for (int r = 0; r < own->rows.count; r++, to += own->cells * LANES) {
      const int row = selected(own->rows, r);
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
