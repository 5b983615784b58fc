// Chooses the vectors that the model is condensed on. Whatever the method, they are then turned
// into the Rayleigh-Ritz modes of the structure without joints, so that the condensed model is
// diagonal.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/model/normal.h"
#include "host/model/reduce.h"

enum {
  MOST_UNCONDENSED_DOFS = 400,
  // What a larger model keeps by default: the modes up to this multiple of the highest frequency,
  // which covers friction's main harmonics; and at least so many, with more for each that is
  // listed.
  BAND_MULTIPLE = 20,
  LEAST_MODES = 12,
  MODES_A_LISTED_MODE = 3,
  MANY_RESIDUALS = 64,    // from here they are not held, unless something needs them whole
  FIRST_AUTO_MODES = 6,   // from which "auto" doubles them
  LEAST_ADDED_MODES = 4,  // by a doubling, so that a few modes in a row may be idle
};
#define HOLDING_STIFFNESS 1e7  // times a DOF's own: rigid to seven digits, which leaves nine
typedef enum { METHOD_FREE, METHOD_LOCK, METHOD_CRAIG_BAMPTON, METHOD_BRANCH } Method;

typedef struct {
  Arena *arena;
  Reduction *reduction;
  Method method;
  bool residual;
  int modes, branch_modes;  // to keep; with a frequency, the least
  double up_to;             // an eigenvalue, or 0
  Sparse stiffness;         // whose modes are kept
  Eigenproblem problem;
  Vector interface;  // the DOFs of the joints, once each
  Basis basis;
} Builder;

static int coordinates_of(const Reduction *reduction) {
  return reduction->structure.mass.size / (1 + reduction->paired);
}

static void enrich(Builder *builder, Richness richness) {
  const double most = fmin(coordinates_of(builder->reduction), MOST_MODES);
  for (int i = 0; i < richness.doublings; i++) {
    builder->modes = (int)fmin(most, builder->modes + fmax(builder->modes, LEAST_ADDED_MODES));
    builder->branch_modes = (int)fmin(
        MOST_MODES, builder->branch_modes + fmax(builder->branch_modes, LEAST_ADDED_MODES));
    builder->up_to *= 4;
  }
  builder->residual =
      (builder->residual || richness.checking) && !builder->reduction->without_residuals;
  if (!builder->reduction->paired) return;
  builder->modes *= 2;
  builder->branch_modes *= 2;
}

static bool read_settings(Builder *builder) {
  const Spec *spec = builder->reduction->spec;
  const Json *json = &spec->json;
  const cJSON *node = member(json->root, "condense");
  const int dofs = coordinates_of(builder->reduction);
  const bool small = (double)dofs * sector_copies(spec) <= MOST_UNCONDENSED_DOFS;
  int method = METHOD_FREE;
  double hz = 0;
  TRY(json_choice(json, member(node, "method"), "free lock craig_bampton branch", &method));
  if (cJSON_IsString(member(node, "modes"))) {
    TRY(json_choice(json, member(node, "modes"), "auto", &(int){0}));
    builder->modes = (int)fmin(dofs, FIRST_AUTO_MODES + spec->analysis.count + spec->analysis.mode);
  } else {
    TRY(json_int(json, member(node, "modes"), 0, MOST_MODES, &builder->modes));
  }
  TRY(json_positive(json, member(node, "up_to_hz"), &hz));
  builder->branch_modes = MOST_MODES;
  TRY(json_int(json, member(node, "branch_modes"), 1, MOST_MODES, &builder->branch_modes));
  builder->method = (Method)method;
  builder->residual = !cJSON_IsFalse(member(node, "residual"));
  if (hz && member(node, "modes")) {
    return REFUSE_AT(json, member(node, "modes"), "give this or \"up_to_hz\", not both");
  }
  if ((method == METHOD_BRANCH) != (member(node, "branch_modes") != NULL)) {
    return REFUSE_AT(json, node, "\"branch_modes\" and the method \"branch\" go together");
  }
  if (builder->modes > dofs) {
    return REFUSE_AT(json, member(node, "modes"), "%d modes are asked of a model with %d DOFs",
                     builder->modes, dofs);
  }

  // The default, from the analysis.
  if (!hz && !member(node, "modes")) {
    for (int i = 0; i < spec->analysis.frequencies; i++) {
      hz = fmax(hz, BAND_MULTIPLE * spec->analysis.hz[i]);
    }
    builder->modes = small ? dofs : LEAST_MODES + MODES_A_LISTED_MODE * spec->analysis.count;
    if (!small && dofs > LEAST_MODES && spec->analysis.type == ANALYSIS_TRANSIENT) {
      return REFUSE_AT(json, node ? node : json->root,
                       "a model of %d DOFs needs \"condense\" with \"modes\" or \"up_to_hz\"",
                       dofs);
    }
  }
  builder->modes = (int)fmin(fmin(dofs, MOST_MODES), builder->modes);
  builder->up_to = pow(TWO_PI * hz, 2);
  return true;
}

static bool list_interface(Builder *builder) {
  const Reduction *reduction = builder->reduction;
  bool *listed;
  NEW(builder->arena, listed, (size_t)reduction->structure.mass.size);
  for (int p = 0;
       p < reduction->condensed->ports && reduction->condensed->port[p].kind == PORT_JOINT; p++) {
    for (const Vector *v = reduction->vector[p];
         v < reduction->vector[p] + reduction->condensed->port[p].count; v++) {
      for (int i = 0; i < v->count; i++) {
        for (int part = 0; part <= reduction->paired; part++) {
          const int row = v->index[i] ^ part;
          if (!listed[row]) TRY(add_weight(builder->arena, &builder->interface, row, 1));
          listed[row] = true;
        }
      }
    }
  }
  if (builder->interface.count > MOST_MODES) {
    return REFUSE(builder->arena->error, "the joints touch more than the limit of %d DOFs",
                  MOST_MODES);
  }
  return true;
}

// A spring on a complex motion resists its imaginary part too.
static bool append_spring(const Builder *builder, const Vector *force, double stiffness,
                          Buffer *entries) {
  Vector turned = {0};
  append_outer_product(entries, force, stiffness);
  for (int i = 0; builder->reduction->paired && i < force->count; i++) {
    const int row = force->index[i];
    TRY(add_weight(builder->arena, &turned, row ^ 1,
                   row % 2 ? -force->weight[i] : force->weight[i]));
  }
  append_outer_product(entries, &turned, stiffness);
  return true;
}

// Lock modes have the joints' springs. Fixed-interface modes have the joints' DOFs held by far
// stiffer ones.
static bool stiffen(Builder *builder) {
  const Reduction *reduction = builder->reduction;
  const Structure *structure = &reduction->structure;
  builder->stiffness = structure->stiffness;
  if (builder->method == METHOD_FREE) return true;
  if (builder->method != METHOD_LOCK) TRY(list_interface(builder));
  Buffer entries = {0};
  append_entries(&entries, &structure->stiffness, 1, NULL);
  for (int p = 0; builder->method == METHOD_LOCK && p < reduction->condensed->ports; p++) {
    const Port *port = reduction->condensed->port + p;
    for (int v = 0; port->kind == PORT_JOINT && v < port->count; v++) {
      const double area = port->interface ? port[-port->direction].contact[v].area : 1;
      if (!append_spring(builder, reduction->vector[p] + v, fmax(0, port->stiffness) * area,
                         &entries)) {
        entries.failed = true;
      }
    }
  }
  const double typical = typical_eigenvalue(&structure->stiffness, &structure->mass);
  for (int i = 0; i < builder->interface.count; i++) {
    const int row = builder->interface.index[i];
    const double own =
        diagonal_of(&structure->stiffness, row) + typical * diagonal_of(&structure->mass, row);
    const MatrixEntry held = {row, row, HOLDING_STIFFNESS * own};
    buffer_append(&entries, &held, sizeof held);
  }
  const bool made =
      sparse_from_entries(builder->arena, &entries, structure->mass.size, &builder->stiffness);
  buffer_release(&entries);
  return made;
}

static bool find_wanted_modes(Builder *builder, Modes *modes, bool *complete) {
  const ModeRequest request = {.least = builder->modes,
                               .up_to = builder->up_to,
                               .held = builder->interface.count,
                               .paired = builder->reduction->paired};
  return find_normal_modes(&builder->problem, request, modes, complete);
}

static bool add_residual_vectors(Builder *builder, const Basis *modes, int count) {
  const Reduction *reduction = builder->reduction;
  for (int p = 0; p < reduction->condensed->ports; p++) {
    const Port *port = reduction->condensed->port + p;
    for (int v = 0; is_loaded_port(port) && v < port->count; v++) {
      TRY(add_static_response(&builder->problem, reduction->vector[p] + v, modes, count,
                              &builder->basis));
    }
  }
  for (int i = 0; i < reduction->pressures; i++) {
    TRY(add_static_response(&builder->problem, reduction->pressure + i, modes, count,
                            &builder->basis));
  }
  return true;
}

// Craig and Bampton's constraint modes. Branch modes are the lowest modes of the structure
// condensed on those alone (Huang 1.2); their residual vectors are those of the structure without
// joints.
static bool add_interface_modes(Builder *builder, Modes *branch) {
  const Structure *structure = &builder->reduction->structure;
  for (int i = 0; i < builder->interface.count; i++) {
    TRY(add_static_response(
        &builder->problem,
        &(Vector){1, builder->interface.index + i, builder->interface.weight + i}, NULL, 0,
        &builder->basis));
  }
  if (builder->method != METHOD_BRANCH || builder->basis.count == 0) return true;
  TRY(ritz_modes(builder->arena, &structure->stiffness, &structure->mass, builder->basis, branch));
  builder->basis.count = 0;
  add_modes(&builder->basis, &branch->basis,
            whole_sets(branch,
                       (int)fmin(branch->basis.count, fmax(builder->branch_modes, branch->rigid))));
  if (!builder->residual) return true;
  release_factor(builder->problem.factor);
  return make_factor(&structure->stiffness, &structure->mass, &builder->problem.factor,
                     builder->arena->error);
}

// What varies in a family may act on massless DOFs, which no mode or residual vector would hold.
static bool keep_every_dof(Builder *builder) {
  Reduction *reduction = builder->reduction;
  const int size = reduction->structure.mass.size;
  Basis *basis = &reduction->modes.basis;
  *basis = (Basis){size, size, NULL};
  NEW(builder->arena, basis->vector, (size_t)size * (size_t)size);
  for (int i = 0; i < size; i++) basis_vector(basis, i)[i] = 1;
  reduction->condensed->normal = size;
  reduction->condensed->covered_hz = INFINITY;
  return true;
}

static bool build(Builder *builder, Richness richness) {
  Reduction *reduction = builder->reduction;
  Condensed *condensed = reduction->condensed;
  const Structure *structure = &reduction->structure;
  Modes normal;
  Modes branch = {0};
  bool complete;
  TRY(read_settings(builder));
  enrich(builder, richness);
  if (reduction->for_family && builder->modes >= structure->mass.size) {
    return keep_every_dof(builder);
  }
  TRY(stiffen(builder));
  TRY(make_factor(&builder->stiffness, &structure->mass, &builder->problem.factor,
                  builder->arena->error));
  TRY(find_wanted_modes(builder, &normal, &complete));
  const int count = normal.basis.count;
  condensed->normal = count;
  condensed->doubtful = normal.doubtful;
  condensed->covered_hz = complete ? INFINITY
                          : count  ? sqrt(normal.eigenvalue[count - 1]) / TWO_PI
                                   : 0;
  if (builder->method == METHOD_FREE && count &&
      (!builder->residual || count == structure->mass.size)) {
    reduction->modes = normal;
    return true;
  }

  // Add the static vectors, and make the whole basis diagonal.
  size_t room =
      (size_t)count + (size_t)(builder->interface.count + reduction->pressures) + STATIC_ROOM;
  for (int p = 0; p < condensed->ports; p++) room += (size_t)condensed->port[p].count;
  const bool needs_vectors = structure->damping.size || reduction->spec->analysis.initials ||
                             reduction->for_family || richness.sketching ||
                             !is_storable(reduction->spec);
  if (builder->method == METHOD_FREE && count > normal.rigid &&
      room > (size_t)count + MANY_RESIDUALS && !needs_vectors) {
    return add_many_residuals(builder->arena, reduction, builder->problem.factor, &normal);
  }
  builder->basis.size = structure->mass.size;
  NEW(builder->arena, builder->basis.vector, room * (size_t)structure->mass.size);
  TRY(add_interface_modes(builder, &branch));
  add_modes(&builder->basis, &normal.basis, count);
  const bool branched = branch.basis.count > 0;
  if (builder->residual) {
    TRY(add_residual_vectors(builder, branched ? &branch.basis : &normal.basis,
                             branched ? branch.rigid : count));
  }
  reduction->modes.basis = builder->basis;
  if (reduction->for_family) return true;
  return ritz_modes(builder->arena, &structure->stiffness, &structure->mass, builder->basis,
                    &reduction->modes);
}

bool choose_basis(Arena *arena, Reduction *reduction, Richness richness) {
  Builder builder = {.arena = arena, .reduction = reduction};
  builder.problem = (Eigenproblem){arena, &builder.stiffness, &reduction->structure.mass, NULL};
  const bool built = build(&builder, richness);
  release_factor(builder.problem.factor);
  return built;
}
