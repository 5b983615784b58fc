#include "host/model/hermitian.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

#define NEGATIVE_MASS 1e-9  // of the largest at unit stiffness; less is an export's rounding

bool new_split(Arena *arena, size_t count, bool is_complex, Split *made) {
  *made = (Split){0};
  NEW(arena, made->re, count);
  if (is_complex) NEW(arena, made->im, count);
  return true;
}

void multiply_split(int rows, int inner, int columns, Split a, Split b, Split out) {
  const struct {
    const double *a, *b;
    double *out;
    double sign, kept;
  } part[] = {{a.re, b.re, out.re, 1, 0},
              {a.im, b.im, out.re, -1, 1},
              {a.re, b.im, out.im, 1, 0},
              {a.im, b.re, out.im, 1, 1}};
  for (int i = 0; columns > 0 && i < (out.im ? COUNT_OF(part) : 1); i++) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, columns, inner, part[i].sign,
                part[i].a, inner, part[i].b, columns, part[i].kept, part[i].out, columns);
  }
}

void add_springs(int size, int count, int stride, Split shape, Split matrix) {
  if (count == 0) return;
  cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, size, count, 1, shape.re, stride, 1, matrix.re,
              size);
  if (!shape.im) return;
  cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, size, count, 1, shape.im, stride, 1, matrix.re,
              size);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, size, size, count, 1, shape.re, stride,
              shape.im, stride, 1, matrix.im, size);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, size, size, count, -1, shape.im, stride,
              shape.re, stride, 1, matrix.im, size);
}

// LAPACK reads the rows as columns, which are their conjugates.
static bool interleave(Arena *scratch, int size, Split matrix, double complex **made) {
  NEW(scratch, *made, (size_t)size * (size_t)size);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)size * size; i++) (*made)[i] = conj(entry_of(matrix, i));
  return true;
}

bool solve_hermitian(Arena *scratch, int size, Split matrix, const Split *metric,
                     double *eigenvalue, int *info) {
  double complex *whole, *whole_metric;
  if (!matrix.im) {
    *info = metric ? LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'U', size, matrix.re, size,
                                    metric->re, size, eigenvalue)
                   : LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', size, matrix.re, size, eigenvalue);
    return true;
  }
  TRY(interleave(scratch, size, matrix, &whole));
  if (metric) TRY(interleave(scratch, size, *metric, &whole_metric));
  *info = metric ? LAPACKE_zhegvd(LAPACK_COL_MAJOR, 1, 'V', 'U', size, whole, size, whole_metric,
                                  size, eigenvalue)
                 : LAPACKE_zheevd(LAPACK_COL_MAJOR, 'V', 'U', size, whole, size, eigenvalue);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)size * size; i++) set_entry(matrix, i, whole[i]);
  return true;
}

// LAPACK's eigenvalues rise, so -M puts the lowest mode first.
bool solve_pencil(Arena *scratch, Pencil *pencil) {
  const ptrdiff_t size = pencil->size;
  double *mu;
  int info;
  NEW(scratch, mu, (size_t)size);
  TRY(solve_hermitian(scratch, pencil->size, pencil->vector, &pencil->shifted, mu, &info));
  pencil->definite = info == 0;
  pencil->massive = info == 0 && mu[0] < 0 && mu[size - 1] <= -NEGATIVE_MASS * mu[0];

  // A mass that is below the rounding of the largest gets that much.
  for (ptrdiff_t i = 0; pencil->definite && i < size; i++) {
    const double mass = fmax(-mu[i], -mu[0] * DBL_EPSILON);
    pencil->eigenvalue[i] = 1 / mass - pencil->shift;
    cblas_dscal(pencil->size, 1 / sqrt(mass), pencil->vector.re + i * size, 1);
    if (pencil->vector.im) {
      cblas_dscal(pencil->size, 1 / sqrt(mass), pencil->vector.im + i * size, 1);
    }
  }
  return true;
}
