#include "host/model/stiffened.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

enum { MANY_SPRINGS = 32 };  // from here a BLAS product and a blocked reduction repay their memory

static bool sum_by_product(Arena *scratch, const Stiffened *model, double *matrix) {
  const ptrdiff_t modes = model->modes;
  const ptrdiff_t count = model->count;
  double *reversed, *weighted;
  NEW(scratch, reversed, (size_t)(modes * count));
  NEW(scratch, weighted, (size_t)(modes * count));
  for (ptrdiff_t i = 0; i < modes; i++) {
    for (ptrdiff_t t = 0; t < count; t++) {
      reversed[i * count + t] = model->shape[(modes - 1 - i) * model->stride + t];
      weighted[i * count + t] = model->spring[t] * reversed[i * count + t];
    }
  }
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)modes, (int)modes, (int)count, 1,
              weighted, (int)count, reversed, (int)count, 0, matrix, (int)modes);
  for (ptrdiff_t i = 0; i < modes; i++) matrix[i * modes + i] += model->stiffness[modes - 1 - i];
  return true;
}

bool stiffened_matrix(const Stiffened *model, double *matrix, Error *error) {
  const ptrdiff_t modes = model->modes;
  if (model->count >= MANY_SPRINGS) {
    Arena scratch = {.error = error};
    const bool summed = sum_by_product(&scratch, model, matrix);
    arena_release(&scratch);
    return summed;
  }
  for (ptrdiff_t i = 0; i < modes; i++) {
    const double *row = model->shape + (modes - 1 - i) * model->stride;
    for (ptrdiff_t j = i; j < modes; j++) {
      const double *column = model->shape + (modes - 1 - j) * model->stride;
      double sum = i == j ? model->stiffness[modes - 1 - i] : 0;
      for (int t = 0; t < model->count; t++) sum += model->spring[t] * row[t] * column[t];
      matrix[i * modes + j] = sum;
    }
  }
  return true;
}

static bool find_waves(Arena *scratch, const Stiffened *model, int kept, double *eigenvalue,
                       Split vector, int *info) {
  const double complex factor[] = {0, 1};
  const Split shape = {(double *)model->shape, (double *)model->quadrature};
  const ptrdiff_t modes = model->modes;
  const ptrdiff_t count = model->count;
  double complex *reversed, *weighted, *matrix;
  NEW(scratch, reversed, (size_t)(modes * count));
  NEW(scratch, weighted, (size_t)(modes * count));
  NEW(scratch, matrix, (size_t)(modes * modes));
  for (ptrdiff_t i = 0; i < modes; i++) {
    for (ptrdiff_t t = 0; t < count; t++) {
      reversed[i * count + t] = entry_of(shape, (modes - 1 - i) * model->stride + t);
      weighted[i * count + t] = model->spring[t] * reversed[i * count + t];
    }
  }
  if (count) {
    cblas_zgemm(CblasColMajor, CblasConjTrans, CblasNoTrans, (int)modes, (int)modes, (int)count,
                factor + 1, reversed, (int)count, weighted, (int)count, factor, matrix, (int)modes);
  }
  for (ptrdiff_t i = 0; i < modes; i++) matrix[i * modes + i] += model->stiffness[modes - 1 - i];
  *info = LAPACKE_zheev(LAPACK_COL_MAJOR, kept ? 'V' : 'N', 'L', (int)modes, matrix, (int)modes,
                        eigenvalue);
  for (ptrdiff_t i = 0; i < kept * modes; i++) set_entry(vector, i, matrix[i]);
  return true;
}

bool stiffened_waves(const Stiffened *model, int kept, double *eigenvalue, Split vector, int *info,
                     Error *error) {
  Arena scratch = {.error = error};
  const bool found = find_waves(&scratch, model, kept, eigenvalue, vector, info);
  arena_release(&scratch);
  return found;
}

bool stiffened_frequencies(const Stiffened *model, double *scratch, double *frequency,
                           Error *error) {
  const int modes = model->modes;
  int info;
  if (model->quadrature) {
    TRY(stiffened_waves(model, 0, frequency, (Split){0}, &info, error));
  } else {
    TRY(stiffened_matrix(model, scratch, error));
    info = model->count >= MANY_SPRINGS
               ? LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', modes, scratch, modes, frequency)
               : LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'N', 'L', modes, scratch, modes, frequency,
                                    scratch + (ptrdiff_t)modes * modes, 3 * modes);
  }
  if (info != 0) {
    return FAIL(error, "the eigensolver failed on the locked structure (LAPACK dsyev: %d)", info);
  }
  for (int i = 0; i < modes; i++) frequency[i] = sqrt(fmax(0, frequency[i]));
  return true;
}
