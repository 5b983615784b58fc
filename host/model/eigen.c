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
// The same in united bases. Each complex mode comes twice, and alike only to Lanczos's tolerance.
// What a later vector would add to an eigenvalue is about the share of its square that is left.
#define LEAST_ESSENTIAL_SQUARE 1e-11
#define LEAST_LATER_SQUARE 1e-8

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

bool project_split(Arena *arena, const Sparse *matrix, const Basis *basis, bool paired,
                   Split *projected) {
  const double complex one = 1;
  const double complex zero = 0;
  double *work;
  double complex *column;
  *projected = (Split){0};
  if (!paired) return project_matrix(arena, matrix, basis, &projected->re);
  NEW(arena, work, (size_t)basis->size);
  NEW(arena, column, (size_t)basis->count);
  TRY(new_split(arena, (size_t)basis->count * (size_t)basis->count, true, projected));
  for (int c = 0; c < basis->count; c++) {
    sparse_multiply(matrix, basis_vector(basis, c), work);
    cblas_zgemv(CblasColMajor, CblasConjTrans, basis->size / 2, basis->count, &one, basis->vector,
                basis->size / 2, work, 1, &zero, column, 1);
    for (ptrdiff_t r = 0; r < basis->count; r++) {
      set_entry(*projected, r * basis->count + c, column[r]);
    }
  }
  return true;
}

// v <- v - V (V^H product), with the first `kept` vectors.
static void remove_overlaps(const Basis *basis, bool paired, int kept, const double *product,
                            double *overlap, double *v) {
  const double complex factor[] = {0, 1, -1};
  const int size = paired ? basis->size / 2 : basis->size;
  if (paired) {
    cblas_zgemv(CblasColMajor, CblasConjTrans, size, kept, factor + 1, basis->vector, size, product,
                1, factor, overlap, 1);
    cblas_zgemv(CblasColMajor, CblasNoTrans, size, kept, factor + 2, basis->vector, size, overlap,
                1, factor + 1, v, 1);
    return;
  }
  cblas_dgemv(CblasColMajor, CblasTrans, size, kept, 1, basis->vector, size, product, 1, 0, overlap,
              1);
  cblas_dgemv(CblasColMajor, CblasNoTrans, size, kept, -1, basis->vector, size, overlap, 1, 1, v,
              1);
}

// Gram-Schmidt, twice, in the product of K + s M. `rule` is NULL for one basis.
static bool orthonormalise(Arena *arena, const Sparse *stiffness, const Sparse *mass,
                           const RitzRule *rule, Basis *basis) {
  const int size = basis->size;
  const double shift = dense_shift(stiffness, mass);
  double *product, *work, *overlap;
  NEW(arena, product, (size_t)size);
  NEW(arena, work, (size_t)size);
  NEW(arena, overlap, 2 * (size_t)basis->count);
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
      if (pass < 2 && kept) remove_overlaps(basis, rule && rule->paired, kept, product, overlap, v);
    }
    const double least = !rule                 ? LEAST_NEW_SQUARE
                         : i < rule->essential ? LEAST_ESSENTIAL_SQUARE
                                               : LEAST_LATER_SQUARE;
    if (square[2] > least * square[0]) {
      cblas_dscal(size, 1 / sqrt(square[2]), v, 1);
      kept++;
    }
  }
  basis->count = kept;
  return true;
}

// Sets the modes to the sums of the basis with each row of weights.
static bool combine(Arena *arena, const Basis *basis, Split weight, Basis *modes) {
  const double complex factor[] = {0, 1};
  const int count = basis->count;
  double complex *whole;
  if (!weight.im) {
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, basis->size, count, count, 1,
                basis->vector, basis->size, weight.re, count, 0, modes->vector, basis->size);
    return true;
  }
  NEW(arena, whole, (size_t)count * (size_t)count);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)count * count; i++) whole[i] = entry_of(weight, i);
  cblas_zgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, basis->size / 2, count, count, factor + 1,
              basis->vector, basis->size / 2, whole, count, factor, modes->vector, basis->size / 2);
  return true;
}

static bool find_ritz_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                            const RitzRule *rule, Modes *modes) {
  Split reduced;
  double *mu;
  int info;
  TRY(orthonormalise(arena, stiffness, mass, rule, &basis));
  TRY(project_split(arena, mass, &basis, rule && rule->paired, &reduced));
  const int count = basis.count;
  if (count == 0) {
    return REFUSE(arena->error, "the condensed model would have no coordinates; keep more modes");
  }
  *modes = (Modes){.basis = {basis.size, count, NULL}};
  NEW(arena, modes->basis.vector, (size_t)basis.size * (size_t)count);
  NEW(arena, mu, (size_t)count);
  cblas_dscal(count * count, -1, reduced.re, 1);
  if (reduced.im) cblas_dscal(count * count, -1, reduced.im, 1);
  TRY(solve_hermitian(arena, count, reduced, NULL, mu, &info));
  if (info) return FAIL(arena->error, "the eigensolver failed (LAPACK: %d)", info);
  TRY(combine(arena, &basis, reduced, &modes->basis));
  return finish_modes(arena, stiffness, mass, modes);
}

bool ritz_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                Modes *modes) {
  return find_ritz_modes(arena, stiffness, mass, basis, NULL, modes);
}

bool united_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                  RitzRule rule, Modes *modes) {
  return find_ritz_modes(arena, stiffness, mass, basis, &rule, modes);
}
