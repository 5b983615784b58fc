#include "host/model/factor.h"

#include <cholmod.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

// The shift is this many decades below the typical eigenvalue: at first, and at last.
enum { FIRST_DECADES = 10, LAST_DECADES = 4 };

struct Factor {
  cholmod_common common;
  cholmod_factor *lower;
  double shift;
  cholmod_dense *solution, *work[2];
};

double typical_eigenvalue(const Sparse *stiffness, const Sparse *mass) {
  double sum = 0;
  int count = 0;
  for (int i = 0; i < mass->size; i++) {
    if (diagonal_of(stiffness, i) > 0 && diagonal_of(mass, i) > 0) {
      sum += log(diagonal_of(stiffness, i) / diagonal_of(mass, i));
      count++;
    }
  }
  return count ? exp(sum / count) : 1;
}

static cholmod_sparse view_of(const Sparse *matrix) {
  const size_t size = (size_t)matrix->size;
  return (cholmod_sparse){.nrow = size,
                          .ncol = size,
                          .nzmax = (size_t)matrix->start[size],
                          .p = matrix->start,
                          .i = matrix->row,
                          .x = matrix->value,
                          .stype = 1,
                          .itype = CHOLMOD_INT,
                          .xtype = CHOLMOD_REAL,
                          .dtype = CHOLMOD_DOUBLE,
                          .sorted = 1,
                          .packed = 1};
}

bool make_factor(const Sparse *stiffness, const Sparse *mass, Factor **made, Error *error) {
  Factor *factor = calloc(1, sizeof *factor);
  *made = factor;
  if (!factor) return FAIL(error, "out of memory");
  cholmod_common *common = &factor->common;
  cholmod_start(common);
  common->print = 0;
  common->final_ll = 1;
  common->quick_return_if_not_posdef = 1;
  cholmod_sparse k = view_of(stiffness);
  cholmod_sparse m = view_of(mass);
  const double typical = typical_eigenvalue(stiffness, mass);

  // An export with few digits leaves rigid-body modes slightly negative, so the shift grows until
  // it covers them.
  for (int digits = FIRST_DECADES; digits >= LAST_DECADES; digits -= 2) {
    factor->shift = typical * pow(10, -digits);
    cholmod_sparse *shifted =
        cholmod_add(&k, &m, (double[2]){1, 0}, (double[2]){factor->shift, 0}, 1, 1, common);
    if (shifted && !factor->lower) factor->lower = cholmod_analyze(shifted, common);
    const bool ran = shifted && factor->lower &&
                     cholmod_factorize(shifted, factor->lower, common) &&
                     common->status >= CHOLMOD_OK;
    cholmod_free_sparse(&shifted, common);
    if (!ran) {
      return FAIL(error, "out of memory while factoring the stiffness matrix (CHOLMOD status %d)",
                  common->status);
    }
    if (factor->lower->minor == factor->lower->n) return true;
  }
  return REFUSE(error,
                "the stiffness matrix is not positive semi-definite, or some motion has neither "
                "stiffness nor mass");
}

void release_factor(Factor *factor) {
  if (!factor) return;
  cholmod_free_factor(&factor->lower, &factor->common);
  cholmod_free_dense(&factor->solution, &factor->common);
  cholmod_free_dense(&factor->work[0], &factor->common);
  cholmod_free_dense(&factor->work[1], &factor->common);
  cholmod_finish(&factor->common);
  free(factor);
}

static bool apply(Factor *factor, int system, double *x, size_t count, Error *error) {
  const size_t size = factor->lower->n;
  cholmod_dense side = {.nrow = size,
                        .ncol = count,
                        .nzmax = size * count,
                        .d = size,
                        .x = x,
                        .xtype = CHOLMOD_REAL,
                        .dtype = CHOLMOD_DOUBLE};
  if (!cholmod_solve2(system, factor->lower, &side, NULL, &factor->solution, NULL, &factor->work[0],
                      &factor->work[1], &factor->common)) {
    return FAIL(error, "out of memory while solving with the stiffness matrix");
  }
  memcpy(x, factor->solution->x, size * count * sizeof *x);
  return true;
}

bool solve_forward(Factor *factor, double *x, Error *error) {
  TRY(apply(factor, CHOLMOD_P, x, 1, error));
  return apply(factor, CHOLMOD_L, x, 1, error);
}

bool solve_backward(Factor *factor, double *x, Error *error) {
  TRY(apply(factor, CHOLMOD_Lt, x, 1, error));
  return apply(factor, CHOLMOD_Pt, x, 1, error);
}

bool solve_vectors(Factor *factor, double *x, int count, Error *error) {
  return apply(factor, CHOLMOD_A, x, (size_t)count, error);
}

double factor_shift(const Factor *factor) { return factor->shift; }
