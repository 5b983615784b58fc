// Huang's equations 2.5 are not symmetric. In the fluid's modes, of amplitudes a, they are
//
//   q'' + K q - sum of c a = f,    a'' + w^2 a + c' q'' = 0.
//
// With a = w y - c' q, each mode is a free unit mass y on a unit spring whose stretch is a. Every
// kernel can solve that. A mode of uniform pressure has w = 0, and is the spring alone.
//
// A dashpot of 2 zeta / w beside the spring is the fluid's viscosity, and gives his 2.15.
#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/model/fluid.h"
#include "host/model/stretch.h"

// Puts `added` zeros before each of the rows.
static bool widen(Arena *arena, double **rows, ptrdiff_t count, ptrdiff_t size, ptrdiff_t added) {
  double *wide;
  NEW(arena, wide, (size_t)(count * (size + added)));
  for (ptrdiff_t r = 0; r < count; r++) {
    memcpy(wide + r * (size + added) + added, *rows + r * size, (size_t)size * sizeof *wide);
  }
  *rows = wide;
  return true;
}

static bool add_coordinates(Arena *arena, Condensed *model) {
  const int added = model->cavity.coordinates;
  TRY(widen(arena, &model->stiffness, 1, model->modes, added));
  TRY(widen(arena, &model->damping, 1, model->modes, added));
  TRY(widen(arena, &model->loss, 1, model->modes, added));
  TRY(widen(arena, &model->dashpot_shape, model->dashpots, model->modes, added));
  for (Port *port = model->port; port < model->port + model->ports; port++) {
    TRY(widen(arena, &port->shape, port->count, model->modes, added));
  }
  for (int i = 0; model->stretch && i < model->stretch->coordinates; i++) {
    model->stretch->mode[i] += added;
  }
  model->modes += added;
  model->rigid += added;
  model->normal += added;
  return true;
}

static bool add_springs_of_fluid(Arena *arena, const Reduction *reduction, const Fluid *fluid) {
  Condensed *model = reduction->condensed;
  const Cavity *cavity = &model->cavity;
  const Basis *walls = &reduction->modes.basis;
  const ptrdiff_t size = model->modes;
  double *force;
  NEW(fluid->problem.arena, force, (size_t)walls->size);
  TRY(widen(arena, &model->dashpot, 1, model->dashpots, cavity->modes));
  TRY(widen(arena, &model->dashpot_shape, 1, model->dashpots * size, cavity->modes * size));
  model->dashpots += cavity->modes;
  for (int k = 0; k < cavity->modes; k++) {
    double *shape = model->dashpot_shape + k * size;
    press_walls(fluid, basis_vector(&fluid->modes.basis, k), walls->size, force);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, walls->count, walls->size, -1, walls->vector,
                walls->size, force, 1, 0, shape + cavity->coordinates, 1);
    if (k < fluid->modes.rigid) continue;
    shape[k - fluid->modes.rigid] = cavity->frequency[k];
    model->dashpot[k] = 2 / cavity->frequency[k];
  }
  return true;
}

// The fluid begins at rest, but for the uniform pressure of its changed volume.
static void relax_fluid(const Condensed *model, double *state) {
  const Cavity *cavity = &model->cavity;
  for (int i = 0; i < cavity->coordinates; i++) {
    const ptrdiff_t k = cavity->modes - cavity->coordinates + i;
    state[i] = -cblas_ddot(model->modes, model->dashpot_shape + k * model->modes, 1, state, 1) /
               cavity->frequency[k];
  }
}

static void shape_ports(const Fluid *fluid, const Condensed *model) {
  const Cavity *cavity = &model->cavity;
  double *pressure = cavity->pressure;
  const Vector *place = fluid->probe;
  for (const Port *port = model->port; port < model->port + model->ports; port++) {
    if (port->kind == PORT_INITIAL) relax_fluid(model, port->shape);
    if (port->kind != PORT_PROBE) continue;
    for (ptrdiff_t k = 0; k < cavity->modes; k++) {
      pressure[k] = vector_dot(place, basis_vector(&fluid->modes.basis, (int)k));
      cblas_daxpy(model->modes, pressure[k], model->dashpot_shape + k * model->modes, 1,
                  port->shape, 1);
    }
    pressure += cavity->modes;
    place++;
  }
}

bool add_cavity(Arena *arena, const Reduction *reduction, const Fluid *fluid) {
  Condensed *model = reduction->condensed;
  Cavity *cavity = &model->cavity;
  const Modes *modes = &fluid->modes;
  *cavity = (Cavity){.dofs = fluid->structure.mass.size,
                     .modes = modes->basis.count,
                     .normal = fluid->normal,
                     .coordinates = modes->basis.count - modes->rigid};
  NEW(arena, cavity->frequency, (size_t)cavity->modes);
  NEW(arena, cavity->pressure, (size_t)reduction->spec->probes * (size_t)cavity->modes);
  for (int k = 0; k < cavity->modes; k++) cavity->frequency[k] = sqrt(modes->eigenvalue[k]);
  model->dofs += cavity->dofs;
  model->doubtful = model->doubtful || modes->doubtful;
  if (!fluid->complete) {
    model->covered_hz = fmin(model->covered_hz, cavity->frequency[cavity->normal - 1] / TWO_PI);
  }
  TRY(add_coordinates(arena, model));
  TRY(add_springs_of_fluid(arena, reduction, fluid));
  shape_ports(fluid, model);
  return true;
}
