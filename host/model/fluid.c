#include "host/model/fluid.h"

#include <math.h>
#include <string.h>

#include "host/model/part.h"

enum {
  // Each mode is a term of every job's equations, so far fewer are kept than of a structure.
  MOST_UNCONDENSED_DOFS = 64,
  LEAST_MODES = 24,
  BAND_MULTIPLE = 2,
  CARRYING_MODES = 8,  // of the structure, for which the fluid's whole added mass is kept
};

static bool check_coupling_size(const Json *json, const cJSON *node, const Matrix *matrix, int dofs,
                                int pressures) {
  if (matrix->imaginary.size) return REFUSE_AT(json, node, "must be real");
  if (!matrix->general && !matrix->typed) {
    return REFUSE_AT(json, node, "%s holds one triangle; export it as \"general\"", matrix->path);
  }
  if (matrix->rows == dofs && matrix->columns == pressures) return true;
  return REFUSE_AT(json, node,
                   "is %d by %d, but must be %d by %d: a row for each DOF of the structure, and a "
                   "column for each pressure",
                   matrix->rows, matrix->columns, dofs, pressures);
}

static bool take_coupling(Arena *arena, const Structure *walls, const cJSON *node,
                          const Matrix *matrix, Fluid *fluid) {
  TRY(check_coupling_size(walls->json, node, matrix, walls->dofs, fluid->structure.dofs));
  NEW(arena, fluid->coupling, entry_count(matrix));
  for (size_t e = 0; e < entry_count(matrix); e++) {
    const MatrixEntry *given = entries_of(matrix) + e;
    const MatrixEntry entry = {walls->row_of[given->row], fluid->structure.row_of[given->column],
                               given->value};
    if (entry.row >= 0 && entry.column >= 0 && entry.value != 0) {
      fluid->coupling[fluid->couplings++] = entry;
    }
  }
  if (fluid->couplings) return true;
  return REFUSE_AT(walls->json, node,
                   "is zero at every DOF that moves, so the fluid would stay at rest");
}

static bool load_coupling(Arena *arena, const Reduction *reduction, Fluid *fluid) {
  const cJSON *node = member(reduction->spec->cavity.node, "coupling");
  Matrix matrix = {0};
  const bool loaded =
      load_oblong_matrix(arena, &reduction->spec->json, node, "coupling", &matrix) &&
      take_coupling(arena, &reduction->structure, node, &matrix, fluid);
  release_matrix(&matrix);
  return loaded;
}

static bool choose_modes(const Spec *spec, int dofs, ModeRequest *request) {
  const Json *json = &spec->json;
  const cJSON *count = member(spec->cavity.node, "modes");
  double hz = 0;
  TRY(json_int(json, count, 1, (int)fmin(dofs, MOST_CAVITY_MODES), &request->least));
  TRY(json_positive(json, member(spec->cavity.node, "up_to_hz"), &hz));
  if (count && hz) return REFUSE_AT(json, count, "give this or \"up_to_hz\", not both");
  if (!count && !hz) {
    if (dofs > MOST_UNCONDENSED_DOFS && spec->analysis.type == ANALYSIS_TRANSIENT) {
      return REFUSE_AT(json, spec->cavity.node, "with %d DOFs, it needs \"modes\" or \"up_to_hz\"",
                       dofs);
    }
    for (int i = 0; i < spec->analysis.frequencies; i++) {
      hz = fmax(hz, BAND_MULTIPLE * spec->analysis.hz[i]);
    }
    request->least = dofs <= MOST_UNCONDENSED_DOFS
                         ? dofs
                         : LEAST_MODES + spec->analysis.count + spec->analysis.mode;
  }
  request->least = (int)fmax(request->least, 1);
  request->up_to = pow(TWO_PI * hz, 2);
  return true;
}

void press_walls(const Fluid *fluid, const double *pressure, int rows, double *force) {
  memset(force, 0, (size_t)rows * sizeof *force);
  for (const MatrixEntry *e = fluid->coupling; e < fluid->coupling + fluid->couplings; e++) {
    force[e->row] += e->value * pressure[e->column];
  }
}

static bool gather_vector(Arena *arena, const double *dense, int size, Vector *vector) {
  for (int i = 0; i < size; i++) {
    if (dense[i] != 0) TRY(add_weight(arena, vector, i, dense[i]));
  }
  return true;
}

static bool list_wall_loads(Arena *arena, const Fluid *fluid, Reduction *reduction) {
  const int rows = reduction->structure.mass.size;
  Vector *load;
  double *force;
  NEW(arena, load, (size_t)fluid->normal);
  NEW(arena, force, (size_t)rows);
  for (int k = 0; k < fluid->normal; k++) {
    press_walls(fluid, basis_vector(&fluid->modes.basis, k), rows, force);
    TRY(gather_vector(arena, force, rows, load + k));
  }
  reduction->pressure = load;
  reduction->pressures = fluid->normal;
  return true;
}

// A cavity has eight times the modes below twice a frequency, so a richer basis doubles their
// count.
static bool find_fluid_modes(Fluid *fluid, const Spec *spec, Richness richness) {
  Eigenproblem *problem = &fluid->problem;
  ModeRequest request = {0};
  TRY(choose_modes(spec, problem->mass->size, &request));
  TRY(make_factor(problem->stiffness, problem->mass, &problem->factor, problem->arena->error));
  TRY(find_normal_modes(problem, request, &fluid->modes, &fluid->complete));
  if (fluid->modes.basis.count > MOST_CAVITY_MODES) {
    return REFUSE(problem->arena->error, "%d of its modes are wanted, and the limit is %d",
                  fluid->modes.basis.count, MOST_CAVITY_MODES);
  }
  if (richness.doublings && !fluid->complete) {
    const double count = ldexp(fluid->modes.basis.count, richness.doublings);
    request.least = (int)fmin(count, fmin(problem->mass->size, 2 * MOST_CAVITY_MODES));
    TRY(find_normal_modes(problem, request, &fluid->modes, &fluid->complete));
  }
  fluid->normal = fluid->modes.basis.count;
  return true;
}

bool load_fluid(Arena *scratch, Reduction *reduction, Richness richness, Fluid *fluid) {
  const Spec *spec = reduction->spec;
  Structure *own = &fluid->structure;
  TRY(load_lone_part(scratch, spec, spec->cavity.node, own));
  TRY(load_coupling(scratch, reduction, fluid));
  NEW(scratch, fluid->probe, (size_t)spec->probes);
  for (int p = 0; p < spec->probes; p++) {
    Vector *place;
    if (!spec->probe[p].pressure) continue;
    TRY(find_place(scratch, own, spec->probe[p].node, &place, &(int){0}));
    fluid->probe[p] = *place;
  }
  fluid->problem = (Eigenproblem){scratch, &own->stiffness, &own->mass, NULL};
  if (!find_fluid_modes(fluid, spec, richness)) return blame(&spec->json, spec->cavity.node);
  return list_wall_loads(scratch, fluid, reduction);
}

// What a motion of the walls does to the fluid.
static bool push_fluid(const Fluid *fluid, const double *motion, Vector *source) {
  const int size = fluid->structure.mass.size;
  double *dense;
  NEW(fluid->problem.arena, dense, (size_t)size);
  for (const MatrixEntry *e = fluid->coupling; e < fluid->coupling + fluid->couplings; e++) {
    dense[e->column] += e->value * motion[e->row];
  }
  return gather_vector(fluid->problem.arena, dense, size, source);
}

// By reciprocity, a source at a probe gives what the modes that are left out would add there.
bool add_fluid_residuals(const Reduction *reduction, Fluid *fluid) {
  const Eigenproblem *problem = &fluid->problem;
  const int probes = reduction->spec->probes;
  const int carrying =
      (int)fmin(reduction->modes.basis.count, reduction->modes.rigid + CARRYING_MODES);
  const Modes normal = fluid->modes;
  Basis basis = {problem->mass->size, 0, NULL};
  if (fluid->normal == basis.size) return true;
  NEW(problem->arena, basis.vector,
      (size_t)(fluid->normal + probes + carrying + STATIC_ROOM) * (size_t)basis.size);
  add_modes(&basis, &normal.basis, fluid->normal);
  for (int p = 0; p < probes; p++) {
    TRY(add_static_response(problem, fluid->probe + p, &normal.basis, fluid->normal, &basis));
  }
  for (int i = 0; i < carrying; i++) {
    Vector source = {0};
    TRY(push_fluid(fluid, basis_vector(&reduction->modes.basis, i), &source));
    TRY(add_static_response(problem, &source, &normal.basis, fluid->normal, &basis));
  }
  TRY(ritz_modes(problem->arena, problem->stiffness, problem->mass, basis, &fluid->modes));
  fluid->modes.doubtful = normal.doubtful;
  give_mass(&fluid->modes);
  return true;
}
