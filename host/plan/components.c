// The work is done in coordinates of unit stiffness. There the static shapes span the held places'
// own vectors, and the held modes are what is square to them.
#include "host/plan/components.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

#define RIGID_SHIFT 1e-6  // of the lowest elastic eigenvalue: the stiffness of a rigid-body mode
#define DEPENDENT 1e-9    // of a vector's length, that the others must leave
#define LEAST_FLEXIBILITY (100 * DBL_EPSILON)  // of a rigid-body mode's; less is rounding

typedef struct {
  Arena *arena;
  const Problem *problem;
  double shift;
  double *scale;  // [modes]: the root of each one's flexibility
} Scaled;

// Makes the vector after the basis's last square to them, and keeps it unless nothing is left.
static void keep_if_new(Basis *basis) {
  double *x = basis_vector(basis, basis->count);
  const double whole = cblas_dnrm2(basis->size, x, 1);
  for (int i = 0; i < 2 * basis->count; i++) {
    const double *known = basis_vector(basis, i % basis->count);
    cblas_daxpy(basis->size, -cblas_ddot(basis->size, known, 1, x, 1), known, 1, x, 1);
  }
  const double left = cblas_dnrm2(basis->size, x, 1);
  if (!(left > DEPENDENT * whole)) return;
  cblas_dscal(basis->size, 1 / left, x, 1);
  basis->count++;
}

// Each part holds its own end of a port.
static void hold_port(const Scaled *own, int port, Basis *held) {
  const System *system = &own->problem->system;
  for (int part = 0; part < own->problem->model.parts; part++) {
    double *x = basis_vector(held, held->count);
    for (ptrdiff_t i = 0; i < system->modes; i++) {
      x[i] = part_of_mode(&own->problem->model, i) == part
                 ? own->scale[i] * system->shape[i * system->ports + port]
                 : 0;
    }
    keep_if_new(held);
  }
}

static void hold_joints(const Scaled *own, Basis *held) {
  const Problem *problem = own->problem;
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    for (int t = 0; t < joint_terms(joint); t++) {
      hold_port(own, joint->term + t, held);
    }
  }
}

static void hold_loads(const Scaled *own, Basis *held) {
  const System *system = &own->problem->system;
  for (int p = 0; p < system->loads; p++) {
    if (system->load[p].harmonic == 1) hold_port(own, system->terms + p, held);
  }
}

// The shapes in which the second places move while the first are held.
static bool find_static_shapes(const Scaled *own, void (*first)(const Scaled *, Basis *),
                               void (*second)(const Scaled *, Basis *), Basis *held,
                               Basis *shapes) {
  const int size = own->problem->system.modes;
  *held = (Basis){size, 0, NULL};
  NEW(own->arena, held->vector, (size_t)size * (size_t)(size + 1));
  first(own, held);
  const int before = held->count;
  second(own, held);
  *shapes = (Basis){size, held->count - before, NULL};
  NEW(own->arena, shapes->vector, (size_t)size * (size_t)shapes->count);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)size * shapes->count; i++) {
    shapes->vector[i] = own->scale[i % size] * basis_vector(held, before)[i];
  }
  return true;
}

// The eigenvectors of the part's flexibility while it is held.
static bool find_held_modes(const Scaled *own, const Basis *held, int part, Basis *modes) {
  const int size = held->size;
  double *matrix, *flexibility;
  NEW(own->arena, matrix, (size_t)size * (size_t)size);
  NEW(own->arena, flexibility, (size_t)size);
  cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, size, held->count, -1, held->vector, size, 0,
              matrix, size);
  for (ptrdiff_t c = 0; c < size; c++) {
    const bool inside = part_of_mode(&own->problem->model, c) == part;
    matrix[c * size + c] += 1;
    for (ptrdiff_t r = c; r < size; r++) {
      matrix[c * size + r] *= inside ? own->scale[r] * own->scale[c] : 0;
    }
  }
  const int info = LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', size, matrix, size, flexibility);
  if (info) {
    return FAIL(own->arena->error,
                "the eigensolver failed on a part's held modes (LAPACK dsyevd: %d)", info);
  }
  int first = 0;
  while (first < size && flexibility[first] <= LEAST_FLEXIBILITY / own->shift) first++;
  *modes = (Basis){size, size - first, matrix + (ptrdiff_t)first * size};
  return true;
}

bool make_components(Arena *arena, const Problem *problem, Components *components) {
  const System *system = &problem->system;
  const Condensed *model = &problem->model;
  const bool elastic = model->rigid < model->modes - model->massless;
  Scaled own = {arena, problem, RIGID_SHIFT * (elastic ? system->stiffness[model->rigid] : 1),
                NULL};
  Basis held;
  NEW(arena, own.scale, (size_t)system->modes);
  for (int i = 0; i < system->modes; i++) own.scale[i] = 1 / sqrt(system->stiffness[i] + own.shift);
  TRY(find_static_shapes(&own, hold_loads, hold_joints, &held, &components->junction));
  TRY(find_static_shapes(&own, hold_joints, hold_loads, &held, &components->loads));

  // The loads' shapes are given unit mass.
  Basis *loads = &components->loads;
  const int count = loads->count;
  loads->count = 0;
  for (int i = 0; i < count; i++) {
    if (i > loads->count) {
      cblas_dcopy(loads->size, basis_vector(loads, i), 1, basis_vector(loads, loads->count), 1);
    }
    keep_if_new(loads);
  }
  NEW(arena, components->held, (size_t)model->parts);
  for (int part = 0; part < model->parts; part++) {
    TRY(find_held_modes(&own, &held, part, components->held + part));
  }
  return true;
}
