// The product of a shared real matrix with a few columns, which are the harmonics of one job.
// A BLAS would spend as long on packing the matrix as on the product. Each entry is summed in one
// order, so the result does not depend on the threads.
#ifndef SSW_KERNELS_CPU_PRODUCT_H
#define SSW_KERNELS_CPU_PRODUCT_H

#include "kernels/cpu/share.h"

enum {
  TILE_SUMS = 12,  // fill the pipelines, and leave AVX2 registers for the factors
  TILE_ROWS = 12,

};

// out[rows][cells] = matrix[rows][inner] in[inner][cells]
typedef struct {
  const double *matrix;
  int rows, inner, cells;
  const cell *in;
  cell *out;
} Product;

KERNEL_INLINE void multiply_tile(const Product *product, int first_row, const int rows,
                                 int first_cell, const int cells) {
  const ptrdiff_t inner = product->inner;
  const ptrdiff_t stride = product->cells;
  const double *matrix = product->matrix + first_row * inner;
  const cell *in = product->in + first_cell;
  lane sum[TILE_SUMS];
  UNROLL_ALL for (int i = 0; i < rows * cells; i++) sum[i] = splat(0);
  for (ptrdiff_t j = 0; j < inner; j++, in += stride) {
    UNROLL_ALL for (int r = 0; r < rows; r++) {
      const lane factor = splat(matrix[r * inner + j]);
      UNROLL_ALL for (int c = 0; c < cells; c++) {
        sum[r * cells + c] = mul_add(factor, get(in + c), sum[r * cells + c]);
      }
    }
  }
  UNROLL_ALL for (int r = 0; r < rows; r++) {
    UNROLL_ALL for (int c = 0; c < cells; c++) {
      put(product->out + (first_row + r) * stride + first_cell + c, sum[r * cells + c]);
    }
  }
}

KERNEL_INLINE void multiply_strip(const Product *product, int row, int end, int first_cell,
                                  const int rows, const int cells) {
  for (; row + rows <= end; row += rows) multiply_tile(product, row, rows, first_cell, cells);
  for (; row + 2 <= end; row += 2) multiply_tile(product, row, 2, first_cell, cells);
  if (row < end) multiply_tile(product, row, 1, first_cell, cells);
}

KERNEL_CALL void multiply_rows(const Product *product, int first, int end) {
  for (int c = 0; c < product->cells;) {
    const int left = product->cells - c;
    const int cells = left == 1 ? 1 : left == 2 || left == 4 ? 2 : 3;
    if (cells == 1) multiply_strip(product, first, end, c, 6, 1);
    if (cells == 2) multiply_strip(product, first, end, c, 6, 2);
    if (cells == 3) multiply_strip(product, first, end, c, 4, 3);
    c += cells;
  }
}

// A few rows at a time, which then stay in the cache for all the cells.
static void multiply_tiles(const void *context, int first, int end) {
  const Product *product = context;
  for (int row = first * TILE_ROWS; row < end * TILE_ROWS; row += TILE_ROWS) {
    multiply_rows(product, row, row + TILE_ROWS < product->rows ? row + TILE_ROWS : product->rows);
  }
}

KERNEL_CALL void multiply(Product product, int threads) {
  const double work = (double)product.rows * product.inner * product.cells;
  share_loop(multiply_tiles, &product, (product.rows + TILE_ROWS - 1) / TILE_ROWS,
             threads_for(work, threads));
}

#endif
