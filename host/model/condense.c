#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/base/words.h"
#include "host/model/interface.h"
#include "host/model/reduce.h"

#define NODAL_SHAPE 1e-9       // of the largest: a mode that moves a place less has a node there
#define MOST_LOST_MOTION 0.01  // of an initial condition's, that the kept modes may fail to hold
// A massless vector's eigenvalue: this multiple of the highest true one; or, if all are rigid,
// this.
#define MASSLESS_MULTIPLE 1e10
#define MASSLESS_EIGENVALUE 1e30

static bool add_port(Arena *arena, Condensed *condensed, PortKind kind, const cJSON *node) {
  GROW(arena, condensed->port, (size_t)condensed->ports);
  condensed->port[condensed->ports++] = (Port){.kind = kind, .node = node};
  return true;
}

bool list_ports(Arena *arena, const Spec *spec, Condensed *condensed) {
  *condensed = (Condensed){0};
  for (int j = 0; j < spec->joints; j++) {
    for (int d = 0; d < spec->joint[j].directions; d++) {
      TRY(add_port(arena, condensed, PORT_JOINT, spec->joint[j].place[d]));
      condensed->port[condensed->ports - 1].interface = spec->joint[j].interface;
      condensed->port[condensed->ports - 1].direction = d;
    }
  }
  for (int i = 0; i < spec->loads; i++) {
    TRY(add_port(arena, condensed, PORT_LOAD, spec->load[i].node));
  }
  for (int i = 0; i < spec->probes; i++) {
    TRY(add_port(arena, condensed, PORT_PROBE, spec->probe[i].node));
  }
  for (int i = 0; i < spec->analysis.initials; i++) {
    TRY(add_port(arena, condensed, PORT_INITIAL, spec->analysis.initial[i].node));
  }
  return true;
}

// factor * M w
static bool times_mass(Arena *arena, const Structure *structure, const Vector *vector,
                       double factor, Vector *product) {
  const int size = structure->mass.size;
  double *dense;
  NEW(arena, dense, 2 * (size_t)size);
  vector_to_dense(vector, size, dense);
  sparse_multiply(&structure->mass, dense, dense + size);
  *product = (Vector){0};
  for (int i = 0; i < size; i++) {
    if (dense[size + i] != 0) TRY(add_weight(arena, product, i, factor * dense[size + i]));
  }
  return true;
}

// For an interface's first port, and the two that follow it.
static bool find_contacts(Arena *arena, InterfaceFinder *finder, Port *port, Vector **vector) {
  Interface interface;
  TRY(find_interface(finder, port->node, &interface));
  port->contact = arena_copy(arena, interface.contact, (size_t)interface.count, sizeof(Contact));
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    port[d].count = interface.count;
    vector[d] = interface.vector[d];
  }
  return port->contact;
}

// In the frame of an accelerating base, the structure is loaded by its own inertia.
static bool find_base_load(Arena *arena, const Structure *structure, const cJSON *base,
                           Vector **load, int *count) {
  Structure whole = *structure;
  whole.row_of = structure->whole_row_of;
  whole.mass = structure->whole_mass;
  TRY(find_place(arena, &whole, base, load, count));
  TRY(times_mass(arena, &whole, *load, -1, *load));
  while ((*load)->count && (*load)->index[(*load)->count - 1] >= structure->mass.size) {
    (*load)->count--;
  }
  return true;
}

static bool find_vectors(Arena *arena, Arena *scratch, Reduction *reduction) {
  const Structure *structure = &reduction->structure;
  InterfaceFinder finder = {.arena = scratch, .structure = structure};
  NEW(scratch, reduction->vector, (size_t)reduction->condensed->ports);
  for (int p = 0; p < reduction->condensed->ports; p++) {
    Port *port = reduction->condensed->port + p;
    if (port->interface && port->direction == 0) {
      TRY(find_contacts(arena, &finder, port, reduction->vector + p));
    }
    if (port->interface) continue;
    const cJSON *base = member(port->node, "base");
    FOR_EACH(item, base ? port->node : NULL) {
      if (word_index(PLACE_NAMES, item->string) >= 0) {
        return REFUSE_AT(structure->json, item, "give this or \"base\", not both");
      }
    }
    TRY(base ? find_base_load(scratch, structure, base, reduction->vector + p, &port->count)
             : find_place(scratch, structure, port->node, reduction->vector + p, &port->count));
  }
  return true;
}

// Turns the modal shape of an initial condition's place into the modal state that moves the place
// by one.
static bool shape_initial_state(Arena *scratch, const Reduction *reduction, const Port *port,
                                const Vector *place) {
  const Json *json = &reduction->spec->json;
  const Condensed *condensed = reduction->condensed;
  const bool plucked = strcmp(text_member(port->node, "shape", ""), "static") == 0;
  double *shape = port->shape;
  double reached = 0;
  double square = 0;
  double largest = 0;
  int mode = 0;
  Vector momentum;
  TRY(json_int(json, member(port->node, "mode"), 1, condensed->modes, &mode));
  TRY(times_mass(scratch, &reduction->structure, place, 1, &momentum));
  if (mode && member(port->node, "shape")) {
    return REFUSE_AT(json, port->node, "give \"mode\" or \"shape\", not both");
  }
  if (plucked && condensed->rigid) {
    return REFUSE_AT(json, port->node, "a structure with rigid-body modes has no static shape");
  }
  for (int i = 0; i < place->count; i++) square += place->weight[i] * place->weight[i];
  for (int i = 0; i < condensed->modes; i++) largest = fmax(largest, fabs(shape[i]));
  if (mode && fabs(shape[mode - 1]) <= NODAL_SHAPE * largest) {
    return REFUSE_AT(json, port->node, "mode %d does not move this place", mode);
  }

  // The state of that kind, and how far it moves the place.
  for (int i = 0; i < condensed->modes; i++) {
    const double state =
        mode      ? i == mode - 1
        : plucked ? shape[i] / condensed->stiffness[i]
                  : vector_dot(&momentum, basis_vector(&reduction->modes.basis, i)) / square;
    reached += shape[i] * state;
    shape[i] = state;
  }
  if (!mode && !plucked && fabs(reached - 1) > MOST_LOST_MOTION) {
    return REFUSE_AT(json, port->node,
                     "the kept modes hold only %.0f %% of a motion of this place alone; give "
                     "\"shape\": \"static\" or a \"mode\"",
                     100 * reached);
  }
  if (mode || plucked) cblas_dscal(condensed->modes, 1 / reached, shape, 1);
  return true;
}

// The kernels want unit masses, so a massless vector is given the mass that puts it far above every
// other.
static void give_mass(Modes *modes) {
  const int finite = modes->basis.count - modes->massless;
  const double eigenvalue = finite > modes->rigid
                                ? MASSLESS_MULTIPLE * modes->eigenvalue[finite - 1]
                                : MASSLESS_EIGENVALUE;
  for (int i = finite; i < modes->basis.count; i++) {
    modes->eigenvalue[i] = eigenvalue;
    cblas_dscal(modes->basis.size, sqrt(eigenvalue), basis_vector(&modes->basis, i), 1);
  }
}

static bool weigh(Arena *scratch, const Structure *structure, Condensed *condensed) {
  double *dense;
  NEW(scratch, dense, (size_t)structure->mass.size);
  for (int d = 0; d < 3; d++) {
    Vector direction = {0};
    Vector momentum;
    TRY(direction_vector(scratch, structure, (char[]){(char)('x' + d), 0}, &direction));
    TRY(times_mass(scratch, structure, &direction, 1, &momentum));
    vector_to_dense(&direction, structure->mass.size, dense);
    condensed->mass[d] = vector_dot(&momentum, dense);
  }
  return true;
}

static bool project(Arena *arena, Arena *scratch, Reduction *reduction) {
  Condensed *condensed = reduction->condensed;
  Modes *modes = &reduction->modes;
  give_mass(modes);
  condensed->dofs = reduction->structure.mass.size;
  condensed->removed = reduction->structure.dofs - condensed->dofs;
  condensed->modes = modes->basis.count;
  condensed->rigid = modes->rigid;
  condensed->massless = modes->massless;
  condensed->stiffness =
      arena_copy(arena, modes->eigenvalue, (size_t)condensed->modes, sizeof(double));
  TRY(condensed->stiffness);
  for (int p = 0; p < condensed->ports; p++) {
    Port *port = condensed->port + p;
    NEW(arena, port->shape, (size_t)port->count * (size_t)condensed->modes);
    for (int v = 0; v < port->count; v++) {
      for (int i = 0; i < condensed->modes; i++) {
        port->shape[v * condensed->modes + i] =
            vector_dot(reduction->vector[p] + v, basis_vector(&modes->basis, i));
      }
    }
    if (port->kind == PORT_INITIAL) {
      TRY(shape_initial_state(scratch, reduction, port, reduction->vector[p]));
    }
  }
  TRY(condense_damping(arena, scratch, reduction));
  return weigh(scratch, &reduction->structure, condensed);
}

// The eigensolvers know no file, so their complaints about the matrices are given the model's place
// here.
static bool solve(Arena *arena, Arena *scratch, Reduction *reduction, Richness richness) {
  const Json *json = &reduction->spec->json;
  if (choose_basis(scratch, reduction, richness) && project(arena, scratch, reduction)) return true;
  if (json->error->code != SSW_BAD_INPUT ||
      strncmp(json->error->message, json->path, strlen(json->path)) == 0) {
    return false;
  }
  return REFUSE_AT(json, member(json->root, "model"), "%s", json->error->message);
}

bool condense(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed) {
  Arena scratch = {.error = arena->error};
  Reduction reduction = {.spec = spec, .condensed = condensed};
  bool succeeded = false;
  if (!check_damping(spec)) goto done;
  if (!load_structure(&scratch, spec, &reduction.structure)) goto done;
  if (!find_vectors(arena, &scratch, &reduction)) goto done;
  if (!solve(arena, &scratch, &reduction, richness)) goto done;
  succeeded = true;

done:
  arena_release(&scratch);
  return succeeded;
}
