// Dense linear systems across lanes: Gaussian elimination in panels, each lane with its own pivots.
#ifndef SSW_KERNELS_SOLVE_H
#define SSW_KERNELS_SOLVE_H

#include "kernels/lane.h"

enum { PANEL = 4 };

// Rows are exchanged only for a pivot ten times larger, which keeps the scalar exchange rare.
KERNEL_INLINE void choose_pivot(cell *a, int size, int width, int column, int first) {
  lane best = 10 * lane_abs(get(a + column * width + column)), best_row = splat(column);
  for (int row = column + 1; row < size; row++) {
    const lane candidate = lane_abs(get(a + row * width + column));
    best_row = pick(less(best, candidate), splat(row), best_row);
    best = lane_max(candidate, best);
  }
  const mask exchange = less(splat(column), best_row);
  if (!any_lane(exchange)) return;
  for (int l = 0; l < LANES; l++) {
    if (!has_lane(exchange, l)) continue;
    cell *upper = a + column * width, *lower = a + (int)element(best_row, l) * width;
    for (int j = first; j < width; j++) {
      const double kept = upper[j].at[l];
      upper[j].at[l] = lower[j].at[l];
      lower[j].at[l] = kept;
    }
  }
}

// Factors columns first..end-1, leaving negated multipliers below the diagonal and its reciprocal on it.
KERNEL_INLINE void factor_panel(cell *a, int size, int width, int first, int end) {
  for (int column = first; column < end; column++) {
    choose_pivot(a, size, width, column, first);
    cell *pivot_row = a + column * width;
    const lane inverse = 1 / get(pivot_row + column);
    put(pivot_row + column, inverse);
    for (int i = column + 1; i < size; i++) {
      cell *row = a + i * width;
      const lane factor = -get(row + column) * inverse;
      put(row + column, factor);
      for (int j = column + 1; j < end; j++) put(row + j, mul_add(factor, get(pivot_row + j), get(row + j)));
    }
  }
  for (int i = first + 1; i < end; i++) {
    for (int p = first; p < i; p++) {
      const lane factor = get(a + i * width + p);
      for (int j = end; j < width; j++)
        put(a + i * width + j, mul_add(factor, get(a + p * width + j), get(a + i * width + j)));
    }
  }
}

// Applies a whole panel to `rows` rows at once, so that each of its entries is loaded once for them all.
KERNEL_INLINE void update_rows(cell *row, const int rows, const cell *panel, int width, int first) {
  lane factor[PANEL][PANEL];
  UNROLL for (int i = 0; i < rows; i++) {
    UNROLL for (int p = 0; p < PANEL; p++) factor[i][p] = get(row + i * width + first + p);
  }
  for (int j = first + PANEL; j < width; j++) {
    lane above[PANEL];
    UNROLL for (int p = 0; p < PANEL; p++) above[p] = get(panel + p * width + j);
    UNROLL for (int i = 0; i < rows; i++) {
      lane sum = get(row + i * width + j);
      UNROLL for (int p = 0; p < PANEL; p++) sum = mul_add(factor[i][p], above[p], sum);
      put(row + i * width + j, sum);
    }
  }
}

// a is [size][width]: a square matrix, then right-hand sides, which the solutions replace.
// A singular lane gets non-finite solutions.
KERNEL_CALL void solve_linear(cell *a, int size, int width) {
  for (int first = 0; first < size; first += PANEL) {
    const int end = first + PANEL < size ? first + PANEL : size;
    factor_panel(a, size, width, first, end);
    int i = end;
    for (; i + PANEL <= size; i += PANEL) update_rows(a + i * width, PANEL, a + first * width, width, first);
    for (; i < size; i++) update_rows(a + i * width, 1, a + first * width, width, first);
  }
  for (int side = size; side < width; side++) {
    for (int i = size - 1; i >= 0; i--) {
      lane sum = get(a + i * width + side);
      for (int j = size - 1; j > i; j--) sum = mul_add(-get(a + i * width + j), get(a + j * width + side), sum);
      put(a + i * width + side, sum * get(a + i * width + i));
    }
  }
}

#endif
