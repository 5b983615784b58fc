// Dense linear systems across lanes: Gaussian elimination in panels, each lane with its own pivots.
#ifndef SSW_KERNELS_SOLVE_H
#define SSW_KERNELS_SOLVE_H

#include "kernels/lane.h"

enum { PANEL = 4, PIVOT_GAIN = 10 };

// Rows are exchanged only for a pivot PIVOT_GAIN times larger, which keeps the scalar exchange
// rare.
KERNEL_INLINE void choose_pivot(cell *a, int size, int width, int column, int first) {
  lane best = (double)PIVOT_GAIN * lane_abs(get(a + column * width + column));
  lane best_row = splat(column);
  mask exchange = less(best, best);
  for (int row = column + 1; row < size; row++) {
    exchange = either(exchange, less(best, lane_abs(get(a + row * width + column))));
  }
  if (!any_lane(exchange)) return;
  for (int row = column + 1; row < size; row++) {
    const lane candidate = lane_abs(get(a + row * width + column));
    best_row = pick(less(best, candidate), splat(row), best_row);
    best = lane_max(candidate, best);
  }
  for (int l = 0; l < LANES; l++) {
    if (!has_lane(exchange, l)) continue;
    cell *upper = a + column * width;
    cell *lower = a + (int)element(best_row, l) * width;
    for (int j = first; j < width; j++) {
      const double kept = upper[j].at[l];
      upper[j].at[l] = lower[j].at[l];
      lower[j].at[l] = kept;
    }
  }
}

// Factors `count` columns, leaving negated multipliers below the diagonal and its reciprocal on it.
KERNEL_INLINE void factor_panel(cell *a, int size, int width, int first, const int count) {
  UNROLL for (int p = 0; p < count; p++) {
    choose_pivot(a, size, width, first + p, first);
    cell *pivot_row = a + (first + p) * width + first;
    const lane inverse = 1 / get(pivot_row + p);
    put(pivot_row + p, inverse);
    for (cell *row = pivot_row + width; row < a + size * width; row += width) {
      const lane factor = -get(row + p) * inverse;
      put(row + p, factor);
      UNROLL for (int j = p + 1; j < count; j++) {
        put(row + j, mul_add(factor, get(pivot_row + j), get(row + j)));
      }
    }
  }
  const cell *factor = a + first * width + first;
  for (cell *column = a + first * width + first + count; column < a + (first + 1) * width;
       column++) {
    lane done[PANEL];
    UNROLL for (int i = 0; i < count; i++) {
      done[i] = get(column + i * width);
      UNROLL for (int p = 0; p < i; p++) {
        done[i] = mul_add(get(factor + i * width + p), done[p], done[i]);
      }
      put(column + i * width, done[i]);
    }
  }
}

// Applies a whole panel to `rows` rows at once, so that each of its entries is loaded once for them
// all.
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
    if (end == first + PANEL) factor_panel(a, size, width, first, PANEL);
    if (end < first + PANEL) factor_panel(a, size, width, first, end - first);
    int i = end;
    for (; i + PANEL <= size; i += PANEL) {
      update_rows(a + i * width, PANEL, a + first * width, width, first);
    }
    for (; i < size; i++) update_rows(a + i * width, 1, a + first * width, width, first);
  }
  for (int i = size - 1; i >= 0; i--) {
    for (int side = size; side < width; side++) {
      const lane solved = get(a + i * width + side) * get(a + i * width + i);
      put(a + i * width + side, solved);
      for (cell *row = a; row < a + i * width; row += width) {
        put(row + side, mul_add(-get(row + i), solved, get(row + side)));
      }
    }
  }
}

#endif
