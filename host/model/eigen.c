#include "host/model/eigen.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/model/rigid.h"

enum { MOST_DENSE_DOFS = 400 };
#define SHIFT_SHARE 1e-4

// A modal mass is judged against the same with M's diagonal alone, and against the mode's stiffness
// at the shift.
#define MOST_NEGATIVE_MASS 1e-5
#define MASSLESS_BY_ROUNDING 1e-9
#define MASSLESS_BY_STIFFNESS 1e-15

#define LEAST_NEW_SQUARE 1e-16  // of a vector, that orthogonalising must leave for it to be kept

// Midway, in decades, between the lowest and the highest modes of a usual model: both then keep
// their digits.
static double dense_shift(const Sparse *stiffness, const Sparse *mass) {
  return SHIFT_SHARE * typical_eigenvalue(stiffness, mass);
}

// v' A v, and in *diagonal the same with A's diagonal alone: the scale of its rounding error.
static double quadratic_form(const Sparse *matrix, const double *v, double *work,
                             double *diagonal) {
  sparse_multiply(matrix, v, work);
  *diagonal = 0;
  for (int i = 0; i < matrix->size; i++) *diagonal += diagonal_of(matrix, i) * v[i] * v[i];
  return cblas_ddot(matrix->size, v, 1, work, 1);
}

// Scales eigenvectors, which come in the order of falling mu, and takes each eigenvalue as its
// Rayleigh quotient.
static bool finish_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Modes *modes) {
  const Basis *basis = &modes->basis;
  const double shift = dense_shift(stiffness, mass);
  double *work, *noise;
  NEW(arena, work, (size_t)basis->size);
  NEW(arena, noise, (size_t)basis->count);
  NEW(arena, modes->eigenvalue, (size_t)basis->count);
  for (int i = 0; i < basis->count; i++) {
    double *v = basis_vector(basis, i);
    double mass_scale;
    const double m = quadratic_form(mass, v, work, &mass_scale);
    const double k = quadratic_form(stiffness, v, work, noise + i);
    if (m < -MOST_NEGATIVE_MASS * mass_scale && -m * shift > MASSLESS_BY_STIFFNESS * k) {
      return REFUSE(arena->error, "the mass matrix is not positive semi-definite");
    }
    const bool massless = modes->massless || m <= MASSLESS_BY_ROUNDING * mass_scale ||
                          m * shift < MASSLESS_BY_STIFFNESS * k;
    if (massless && !(k > 0)) {
      return REFUSE(arena->error, "some motion of the model has neither stiffness nor mass");
    }
    cblas_dscal(basis->size, 1 / sqrt(massless ? k : m), v, 1);
    modes->eigenvalue[i] = massless ? INFINITY : k / m;
    modes->massless += massless;
    noise[i] /= m;
  }
  return find_rigid_modes(stiffness, noise, modes, arena->error);
}

static void add_to_dense(const Sparse *matrix, double factor, double *dense) {
  for (int c = 0; c < matrix->size; c++) {
    for (int e = matrix->start[c]; e < matrix->start[c + 1]; e++) {
      dense[(size_t)c * (size_t)matrix->size + (size_t)matrix->row[e]] += factor * matrix->value[e];
    }
  }
}

// LAPACK gives rising eigenvalues, so -M puts the lowest mode first.
static bool dense_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Modes *modes) {
  const int size = mass->size;
  double *shifted, *mu;
  *modes = (Modes){.basis = {size, size, NULL}};
  NEW(arena, modes->basis.vector, (size_t)size * (size_t)size);
  NEW(arena, shifted, (size_t)size * (size_t)size);
  NEW(arena, mu, (size_t)size);
  add_to_dense(mass, -1, modes->basis.vector);
  add_to_dense(stiffness, 1, shifted);
  add_to_dense(mass, dense_shift(stiffness, mass), shifted);
  const int info = LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'U', size, modes->basis.vector, size,
                                  shifted, size, mu);
  if (info > size) {
    return REFUSE(arena->error,
                  "the stiffness matrix is not positive semi-definite, or some motion has neither "
                  "stiffness nor mass");
  }
  if (info == 0) return finish_modes(arena, stiffness, mass, modes);
  return FAIL(arena->error, "the eigensolver failed (LAPACK dsygvd: %d)", info);
}

bool lowest_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Factor *factor,
                  int count, Modes *modes) {
  Basis basis;
  if (mass->size <= MOST_DENSE_DOFS || 4 * count > mass->size) {
    TRY(dense_modes(arena, stiffness, mass, modes));
  } else {
    TRY(lanczos_vectors(arena, mass, factor, count, &basis));
    TRY(ritz_modes(arena, stiffness, mass, basis, modes));
  }
  modes->basis.count -= modes->massless;
  modes->massless = 0;
  if (modes->basis.count > count) modes->basis.count = count;
  if (modes->rigid > count) modes->rigid = count;
  return true;
}

bool project_matrix(Arena *arena, const Sparse *matrix, const Basis *basis, double **projected) {
  double *work;
  NEW(arena, work, (size_t)basis->size);
  NEW(arena, *projected, (size_t)basis->count * (size_t)basis->count);
  for (int i = 0; i < basis->count; i++) {
    sparse_multiply(matrix, basis_vector(basis, i), work);
    cblas_dgemv(CblasColMajor, CblasTrans, basis->size, basis->count, 1, basis->vector, basis->size,
                work, 1, 0, *projected + (size_t)i * (size_t)basis->count, 1);
  }
  return true;
}

// Gram-Schmidt, twice, in the product of K + s M.
static bool orthonormalise(Arena *arena, const Sparse *stiffness, const Sparse *mass,
                           Basis *basis) {
  const int size = basis->size;
  const double shift = dense_shift(stiffness, mass);
  double *product, *work, *overlap;
  NEW(arena, product, (size_t)size);
  NEW(arena, work, (size_t)size);
  NEW(arena, overlap, (size_t)basis->count);
  int kept = 0;
  for (int i = 0; i < basis->count; i++) {
    double *v = basis_vector(basis, kept);
    memmove(v, basis_vector(basis, i), (size_t)size * sizeof *v);
    double square[3];
    for (int pass = 0; pass < 3; pass++) {
      sparse_multiply(stiffness, v, product);
      sparse_multiply(mass, v, work);
      cblas_daxpy(size, shift, work, 1, product, 1);
      square[pass] = cblas_ddot(size, v, 1, product, 1);
      if (pass == 2 || kept == 0) continue;
      cblas_dgemv(CblasColMajor, CblasTrans, size, kept, 1, basis->vector, size, product, 1, 0,
                  overlap, 1);
      cblas_dgemv(CblasColMajor, CblasNoTrans, size, kept, -1, basis->vector, size, overlap, 1, 1,
                  v, 1);
    }
    if (square[2] > LEAST_NEW_SQUARE * square[0]) {
      cblas_dscal(size, 1 / sqrt(square[2]), v, 1);
      kept++;
    }
  }
  basis->count = kept;
  return true;
}

bool ritz_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                Modes *modes) {
  double *reduced, *mu;
  TRY(orthonormalise(arena, stiffness, mass, &basis));
  TRY(project_matrix(arena, mass, &basis, &reduced));
  const int count = basis.count;
  if (count == 0) {
    return REFUSE(arena->error, "the condensed model would have no coordinates; keep more modes");
  }
  *modes = (Modes){.basis = {basis.size, count, NULL}};
  NEW(arena, modes->basis.vector, (size_t)basis.size * (size_t)count);
  NEW(arena, mu, (size_t)count);
  cblas_dscal(count * count, -1, reduced, 1);
  const int info = LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', count, reduced, count, mu);
  if (info) return FAIL(arena->error, "the eigensolver failed (LAPACK dsyevd: %d)", info);
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, basis.size, count, count, 1, basis.vector,
              basis.size, reduced, count, 0, modes->basis.vector, basis.size);
  return finish_modes(arena, stiffness, mass, modes);
}
