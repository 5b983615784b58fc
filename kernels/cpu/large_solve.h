// Large Newton systems on the CPU. The lanes' matrices together outgrow the cache, so LAPACK takes
// one at a time, and an idle lane then costs nothing.
#ifndef SSW_KERNELS_CPU_LARGE_SOLVE_H
#define SSW_KERNELS_CPU_LARGE_SOLVE_H

#include <lapacke.h>

#include "kernels/balance/plan.h"
#include "kernels/lane.h"

// A creased branch is followed by few lanes, which brings that size down.
enum { LARGE_UNKNOWNS = 512, LARGE_CREASED_UNKNOWNS = 90 };

KERNEL_INLINE bool is_large(const BalancePlan *plan) {
  return plan->unknowns >= (plan->creased ? LARGE_CREASED_UNKNOWNS : LARGE_UNKNOWNS);
}

// For one matrix with two right-hand sides, and its pivots.
KERNEL_INLINE size_t large_solve_cells(int size) { return (size_t)size * (size + 3) / LANES + 1; }

// As solve_linear, for one lane. LAPACK sees the rows as columns, and so factors the transpose.
KERNEL_CALL void solve_large(cell *a, int l, int size, cell *scratch) {
  const size_t n = (size_t)size;
  const size_t width = n + 2;
  double *matrix = scratch->at;
  double *sides = matrix + n * n;
  lapack_int *pivots = (lapack_int *)(sides + 2 * n);
  for (size_t r = 0; r < n; r++) {
    write_lane(matrix + r * n, a + r * width, l, size);
    sides[r] = a[r * width + n].at[l];
    sides[n + r] = a[r * width + n + 1].at[l];
  }
  const bool solved =
      LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, size, size, matrix, size, pivots) == 0 &&
      LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'T', size, 2, matrix, size, pivots, sides, size) == 0;
  for (size_t r = 0; r < n; r++) {
    a[r * width + n].at[l] = solved ? sides[r] : NAN;
    a[r * width + n + 1].at[l] = solved ? sides[n + r] : NAN;
  }
}

#endif
