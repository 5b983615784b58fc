// The lowest modes of a large model, by ARPACK on the symmetric operator inverse(R') M inverse(R).
#include <arpack.h>
#include <cblas.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "host/base/number.h"
#include "host/model/eigen.h"

enum {
  LEAST_SPARE_VECTORS = 12,  // in the Lanczos basis, beyond the wanted ones
  MOST_RESTARTS = 500,
};
#define OPERATOR_SCALE 1e3
#define MODE_TOLERANCE 1e-10
#define LOOK_TOLERANCE 1e-3  // enough to tell whether a mode was missed
#define SAME_EIGENVALUE 1e-6

typedef struct {
  const Sparse *mass;
  Factor *factor;
  Basis found;  // orthonormal, and projected out of the operator
  double *mu, *work, *overlap;
} Search;

static void deflate(const Search *search, double *x) {
  const Basis *found = &search->found;
  if (found->count == 0) return;
  cblas_dgemv(CblasColMajor, CblasTrans, found->size, found->count, 1, found->vector, found->size,
              x, 1, 0, search->overlap, 1);
  cblas_dgemv(CblasColMajor, CblasNoTrans, found->size, found->count, -1, found->vector,
              found->size, search->overlap, 1, 1, x, 1);
}

// ARPACK's test is absolute for small eigenvalues, so the operator is scaled to make them large in
// any units.
static bool apply_operator(const Search *search, double scale, const double *x, double *y,
                           Error *error) {
  memcpy(search->work, x, (size_t)search->found.size * sizeof *x);
  deflate(search, search->work);
  TRY(solve_backward(search->factor, search->work, error));
  sparse_multiply(search->mass, search->work, y);
  TRY(solve_forward(search->factor, y, error));
  deflate(search, y);
  cblas_dscal(search->found.size, scale, y, 1);
  return true;
}

// Finds the `count` largest eigenvalues that are not found yet, and puts them after those that are.
static bool iterate(Arena *scratch, Search *search, int count, double tolerance) {
  const int size = search->found.size;
  const int width = count + (count > LEAST_SPARE_VECTORS ? count : LEAST_SPARE_VECTORS);
  const int private_size = width * (width + 8);
  double *start, *lanczos, *work, *private;
  a_int *chosen;
  a_int request = 0;
  a_int info = 1;
  a_int option[11] = {[0] = 1, [2] = MOST_RESTARTS, [6] = 1};
  a_int pointer[11];
  NEW(scratch, start, (size_t)size);
  NEW(scratch, lanczos, (size_t)size * (size_t)width);
  NEW(scratch, work, 3 * (size_t)size);
  NEW(scratch, private, (size_t)private_size);
  NEW(scratch, chosen, (size_t)width);

  // Start from a seeded random vector, within the operator's range.
  for (int i = 0; i < size; i++) {
    work[i] =
        (double)(scramble((uint64_t)i << 16 | (uint64_t)search->found.count) >> 11) * 0x1p-52 - 1;
  }
  TRY(apply_operator(search, 1, work, start, scratch->error));
  const double norm = cblas_dnrm2(size, start, 1);
  const double scale = OPERATOR_SCALE * sqrt(size) / norm;
  if (!(norm > 0)) return REFUSE(scratch->error, "the model has too little mass for so many modes");

  // ARPACK asks for products until it has converged.
  for (;;) {
    dsaupd_c(&request, "I", size, "LA", count, tolerance, start, width, lanczos, size, option,
             pointer, work, private, private_size, &info);
    if (request != 1 && request != -1) break;
    TRY(apply_operator(search, scale, work + pointer[0] - 1, work + pointer[1] - 1,
                       scratch->error));
  }
  double *mu = search->mu + search->found.count;
  if (info == 0) {
    dseupd_c(1, "A", chosen, mu, basis_vector(&search->found, search->found.count), size, 0, "I",
             size, "LA", count, tolerance, start, width, lanczos, size, option, pointer, work,
             private, private_size, &info);
  }
  cblas_dscal(count, 1 / scale, mu, 1);
  if (info != 0 || option[4] < count) {
    return FAIL(scratch->error, "the eigensolver did not converge on %d modes (ARPACK: %d)", count,
                info);
  }
  return true;
}

static bool search_more(Search *search, int count, double tolerance, Error *error) {
  static pthread_mutex_t arpack_state = PTHREAD_MUTEX_INITIALIZER;
  Arena scratch = {.error = error};
  pthread_mutex_lock(&arpack_state);
  const bool found = iterate(&scratch, search, count, tolerance);
  pthread_mutex_unlock(&arpack_state);
  arena_release(&scratch);
  return found;
}

// Lanczos can miss a copy of a repeated mode, as of a symmetric part or a free body. So the search
// goes on in what is left, and each mode that beats the least found takes its place.
bool lanczos_vectors(Arena *arena, const Sparse *mass, Factor *factor, int count, Basis *basis) {
  Search search = {.mass = mass, .factor = factor, .found = {mass->size, 0, NULL}};
  NEW(arena, search.found.vector, (size_t)mass->size * ((size_t)count + 1));
  NEW(arena, search.mu, (size_t)count + 1);
  NEW(arena, search.overlap, (size_t)count);
  NEW(arena, search.work, (size_t)mass->size);
  TRY(search_more(&search, count, MODE_TOLERANCE, arena->error));
  search.found.count = count;
  for (int replaced = 0; replaced < count; replaced++) {
    int least = 0;
    for (int i = 1; i < count; i++) least = search.mu[i] < search.mu[least] ? i : least;
    TRY(search_more(&search, 1, LOOK_TOLERANCE, arena->error));
    if (search.mu[count] <= search.mu[least] * (1 + SAME_EIGENVALUE)) break;
    TRY(search_more(&search, 1, MODE_TOLERANCE, arena->error));
    search.mu[least] = search.mu[count];
    memcpy(basis_vector(&search.found, least), basis_vector(&search.found, count),
           (size_t)mass->size * sizeof(double));
  }
  *basis = search.found;
  for (int i = 0; i < count; i++) TRY(solve_backward(factor, basis_vector(basis, i), arena->error));
  return true;
}
