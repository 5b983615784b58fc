// Chooses the vectors that the model is condensed on. Whatever the method, they are then turned
// into the Rayleigh-Ritz modes of the structure without joints, so that the condensed model is
// diagonal.
#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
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
  SPARE_MODES = 2,        // found beyond those that are wanted, to see whether the last is repeated
  FIRST_SEARCH = 16,      // modes that are sought at first, below a frequency
};
#define HOLDING_STIFFNESS 1e7  // times a DOF's own: rigid to seven digits, which leaves nine
#define LEAST_RESIDUAL 1e-7    // of a load; less is what the modes' own error leaves
#define REPEATED (1 + 2e-3)    // as a ratio of eigenvalues: a mesh splits a pair by less
typedef enum { METHOD_FREE, METHOD_LOCK, METHOD_CRAIG_BAMPTON, METHOD_BRANCH } Method;

typedef struct {
  Arena *arena;
  Reduction *reduction;
  Method method;
  bool residual;
  int modes, branch_modes;  // to keep; with a frequency, the least
  double up_to;             // an eigenvalue, or 0
  Sparse stiffness;         // whose modes are kept
  Factor *factor;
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

// One mode of a repeated set would give the structure a direction that it does not have.
static int whole_sets(const Modes *modes, int count) {
  while (count > 0 && count < modes->basis.count &&
         modes->eigenvalue[count] <= REPEATED * modes->eigenvalue[count - 1]) {
    count++;
  }
  return count;
}

static int wanted_modes(const Builder *builder, const Modes *modes) {
  int count = (int)fmin(builder->modes, modes->basis.count);
  while (builder->up_to && count < modes->basis.count &&
         modes->eigenvalue[count] <= builder->up_to) {
    count++;
  }
  return whole_sets(modes, count);
}

// The count doubles until a mode is found that is not wanted.
static bool find_normal_modes(Builder *builder, Modes *modes, bool *complete) {
  const Sparse *mass = &builder->reduction->structure.mass;
  const int available = mass->size - builder->interface.count;
  const int copies = 1 + builder->reduction->paired;
  const int most = (int)fmin(available, copies * (MOST_MODES + SPARE_MODES));
  int count = builder->modes + copies * SPARE_MODES;
  if (builder->up_to) count = (int)fmax(count, FIRST_SEARCH);
  *modes = (Modes){.basis = {mass->size, 0, NULL}};
  *complete = available == 0;
  if (available == 0 || (builder->modes == 0 && !builder->up_to)) return true;
  for (;; count *= 2) {
    count = (int)fmin(count, most);
    TRY(lowest_modes(builder->arena, &builder->stiffness, mass, builder->factor, count, modes));
    const int wanted = wanted_modes(builder, modes);
    *complete = wanted == modes->basis.count && (count == available || wanted < count);
    if (*complete || wanted < count) {
      modes->basis.count = wanted;
      modes->rigid = (int)fmin(modes->rigid, wanted);
      return true;
    }
    if (count == most) {
      return REFUSE(builder->arena->error,
                    "more than the limit of %d modes lie below the frequency asked for",
                    MOST_MODES);
    }
  }
}

// Appends the static response to a load, less its part in the first `count` of the modes, which
// must be exact ones.
static bool add_static_response(Builder *builder, const Vector *load, const Basis *modes,
                                int count) {
  const Sparse *mass = &builder->reduction->structure.mass;
  double *x = basis_vector(&builder->basis, builder->basis.count);
  double *inertia = basis_vector(&builder->basis, builder->basis.count + 1);
  memset(x, 0, (size_t)mass->size * sizeof *x);
  for (int i = 0; i < count; i++) {
    cblas_daxpy(mass->size, vector_dot(load, basis_vector(modes, i)), basis_vector(modes, i), 1, x,
                1);
  }
  sparse_multiply(mass, x, inertia);
  vector_to_dense(load, mass->size, x);
  const double whole = cblas_dnrm2(mass->size, x, 1);
  cblas_daxpy(mass->size, -1, inertia, 1, x, 1);
  builder->basis.count += cblas_dnrm2(mass->size, x, 1) > LEAST_RESIDUAL * whole;
  TRY(solve_forward(builder->factor, x, builder->arena->error));
  return solve_backward(builder->factor, x, builder->arena->error);
}

static bool add_residual_vectors(Builder *builder, const Basis *modes, int count) {
  const Reduction *reduction = builder->reduction;
  for (int p = 0; p < reduction->condensed->ports; p++) {
    const Port *port = reduction->condensed->port + p;
    for (int v = 0; is_loaded_port(port) && v < port->count; v++) {
      TRY(add_static_response(builder, reduction->vector[p] + v, modes, count));
    }
  }
  return true;
}

static void add_modes(Builder *builder, const Basis *modes, int count) {
  if (count) {
    memcpy(basis_vector(&builder->basis, builder->basis.count), modes->vector,
           (size_t)count * (size_t)modes->size * sizeof(double));
  }
  builder->basis.count += count;
}

// Craig and Bampton's constraint modes. Branch modes are the lowest modes of the structure
// condensed on those alone (Huang 1.2); their residual vectors are those of the structure without
// joints.
static bool add_interface_modes(Builder *builder, Modes *branch) {
  const Structure *structure = &builder->reduction->structure;
  for (int i = 0; i < builder->interface.count; i++) {
    TRY(add_static_response(
        builder, &(Vector){1, builder->interface.index + i, builder->interface.weight + i}, NULL,
        0));
  }
  if (builder->method != METHOD_BRANCH || builder->basis.count == 0) return true;
  TRY(ritz_modes(builder->arena, &structure->stiffness, &structure->mass, builder->basis, branch));
  builder->basis.count = 0;
  add_modes(builder, &branch->basis,
            whole_sets(branch,
                       (int)fmin(branch->basis.count, fmax(builder->branch_modes, branch->rigid))));
  if (!builder->residual) return true;
  release_factor(builder->factor);
  return make_factor(&structure->stiffness, &structure->mass, &builder->factor,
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
  TRY(make_factor(&builder->stiffness, &structure->mass, &builder->factor, builder->arena->error));
  TRY(find_normal_modes(builder, &normal, &complete));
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
  size_t room = (size_t)count + (size_t)builder->interface.count + 2;
  for (int p = 0; p < condensed->ports; p++) room += (size_t)condensed->port[p].count;
  const bool needs_vectors =
      structure->damping.size || reduction->spec->analysis.initials || reduction->for_family || !is_storable(reduction->spec);
  if (builder->method == METHOD_FREE && count > normal.rigid &&
      room > (size_t)count + MANY_RESIDUALS && !needs_vectors) {
    return add_many_residuals(builder->arena, reduction, builder->factor, &normal);
  }
  builder->basis.size = structure->mass.size;
  NEW(builder->arena, builder->basis.vector, room * (size_t)structure->mass.size);
  TRY(add_interface_modes(builder, &branch));
  add_modes(builder, &normal.basis, count);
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
  const bool built = build(&builder, richness);
  release_factor(builder.factor);
  return built;
}
