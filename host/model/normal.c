#include "host/model/normal.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/base/limits.h"

enum {
  SPARE_MODES = 2,    // found beyond those that are wanted, to see whether the last is repeated
  FIRST_SEARCH = 16,  // modes that are sought at first, below a frequency
};
#define LEAST_RESIDUAL 1e-7  // of a load; less is what the modes' own error leaves
#define REPEATED (1 + 2e-3)  // as a ratio of eigenvalues: a mesh splits a pair by less

int whole_sets(const Modes *modes, int count) {
  while (count > 0 && count < modes->basis.count &&
         modes->eigenvalue[count] <= REPEATED * modes->eigenvalue[count - 1]) {
    count++;
  }
  return count;
}

static int wanted_modes(ModeRequest request, const Modes *modes) {
  int count = (int)fmin(request.least, modes->basis.count);
  while (request.up_to && count < modes->basis.count && modes->eigenvalue[count] <= request.up_to) {
    count++;
  }
  return whole_sets(modes, count);
}

// The count doubles until a mode is found that is not wanted.
bool find_normal_modes(const Eigenproblem *problem, ModeRequest request, Modes *modes,
                       bool *complete) {
  const Sparse *mass = problem->mass;
  const int available = mass->size - request.held;
  const int copies = 1 + request.paired;
  const int most = (int)fmin(available, copies * (MOST_MODES + SPARE_MODES));
  int count = request.least + copies * SPARE_MODES;
  if (request.up_to) count = (int)fmax(count, FIRST_SEARCH);
  *modes = (Modes){.basis = {mass->size, 0, NULL}};
  *complete = available == 0;
  if (available == 0 || (request.least == 0 && !request.up_to)) return true;
  for (;; count *= 2) {
    count = (int)fmin(count, most);
    TRY(lowest_modes(problem->arena, problem->stiffness, mass, problem->factor, count, modes));
    const int wanted = wanted_modes(request, modes);
    *complete = wanted == modes->basis.count && (count == available || wanted < count);
    if (*complete || wanted < count) {
      modes->basis.count = wanted;
      modes->rigid = (int)fmin(modes->rigid, wanted);
      return true;
    }
    if (count == most) {
      return REFUSE(problem->arena->error,
                    "more than the limit of %d modes lie below the frequency asked for",
                    MOST_MODES);
    }
  }
}

void add_modes(Basis *basis, const Basis *modes, int count) {
  if (count) {
    memcpy(basis_vector(basis, basis->count), modes->vector,
           (size_t)count * (size_t)modes->size * sizeof(double));
  }
  basis->count += count;
}

bool add_static_response(const Eigenproblem *problem, const Vector *load, const Basis *modes,
                         int count, Basis *basis) {
  const Sparse *mass = problem->mass;
  double *x = basis_vector(basis, basis->count);
  double *inertia = basis_vector(basis, basis->count + 1);
  memset(x, 0, (size_t)mass->size * sizeof *x);
  for (int i = 0; i < count; i++) {
    cblas_daxpy(mass->size, vector_dot(load, basis_vector(modes, i)), basis_vector(modes, i), 1, x,
                1);
  }
  sparse_multiply(mass, x, inertia);
  vector_to_dense(load, mass->size, x);
  const double whole = cblas_dnrm2(mass->size, x, 1);
  cblas_daxpy(mass->size, -1, inertia, 1, x, 1);
  basis->count += cblas_dnrm2(mass->size, x, 1) > LEAST_RESIDUAL * whole;
  TRY(solve_forward(problem->factor, x, problem->arena->error));
  return solve_backward(problem->factor, x, problem->arena->error);
}
