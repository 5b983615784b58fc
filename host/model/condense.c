#include <string.h>

#include "host/base/words.h"
#include "host/model/family.h"
#include "host/model/fluid.h"
#include "host/model/sketch.h"
#include "host/model/stretch.h"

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
  FOR_EACH(place, member(spec->membrane.node, "coordinates")) {
    TRY(add_port(arena, condensed, PORT_JOINT, place));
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
  TRY(times_matrix(arena, &whole.mass, *load, -1, *load));
  while ((*load)->count && (*load)->index[(*load)->count - 1] >= structure->mass.size) {
    (*load)->count--;
  }
  return true;
}

static bool find_vectors(Arena *arena, InterfaceFinder *finder, Reduction *reduction) {
  const Structure *structure = &reduction->structure;
  const ProbeSpec *probe = reduction->spec->probe;
  Arena *scratch = finder->arena;
  NEW(scratch, reduction->vector, (size_t)reduction->condensed->ports);
  for (int p = 0; p < reduction->condensed->ports; p++) {
    Port *port = reduction->condensed->port + p;
    if (port->interface && port->direction == 0) {
      TRY(find_contacts(arena, finder, port, reduction->vector + p));
    }
    if (port->interface) continue;
    const bool in_fluid = port->kind == PORT_PROBE && probe->pressure;
    probe += port->kind == PORT_PROBE;
    if (in_fluid) {
      port->count = 1;
      NEW(scratch, reduction->vector[p], 1);
      continue;
    }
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

static bool weigh(Arena *scratch, const Structure *structure, Condensed *condensed) {
  double *dense;
  NEW(scratch, dense, (size_t)structure->mass.size);
  for (int d = 0; d < 3; d++) {
    Vector direction = {0};
    Vector momentum;
    TRY(direction_vector(scratch, structure, (char[]){(char)('x' + d), 0}, &direction));
    TRY(times_matrix(scratch, &structure->mass, &direction, 1, &momentum));
    vector_to_dense(&direction, structure->mass.size, dense);
    condensed->mass[d] = vector_dot(&momentum, dense);
  }
  return true;
}

static bool project(Arena *arena, Arena *scratch, Reduction *reduction, Richness richness) {
  Condensed *condensed = reduction->condensed;
  Modes *modes = &reduction->modes;
  if (reduction->spec->analysis.paths) TRY(separate_parts(arena, scratch, reduction));
  give_mass(modes);
  condensed->dofs = reduction->structure.mass.size;
  condensed->removed = reduction->structure.dofs - condensed->dofs;
  condensed->modes = modes->basis.count;
  condensed->rigid = modes->rigid;
  condensed->massless = modes->massless;
  condensed->stiffness =
      arena_copy(arena, modes->eigenvalue, (size_t)condensed->modes, sizeof(double));
  TRY(condensed->stiffness);
  for (int p = 0; p < condensed->ports; p++) TRY(project_port(arena, scratch, reduction, p));
  if (reduction->spec->membrane.stretching) TRY(condense_stretch(arena, reduction, richness));
  if (richness.sketching) TRY(make_sketch(arena, scratch, reduction));
  return condense_damping(arena, scratch, reduction);
}

static bool solve(Arena *arena, InterfaceFinder *finder, Reduction *reduction, Richness richness) {
  const Json *json = &reduction->spec->json;
  Arena *scratch = finder->arena;
  const bool solved = needs_family(reduction->spec)
                          ? condense_family(arena, finder, reduction, richness)
                          : choose_basis(scratch, reduction, richness) &&
                                project(arena, scratch, reduction, richness);
  if (!solved) return blame(json, member(json->root, "model"));
  return weigh(scratch, &reduction->structure, reduction->condensed);
}

bool condense(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed) {
  Arena scratch = {.error = arena->error};
  Reduction reduction = {.spec = spec, .condensed = condensed};
  bool succeeded = false;
  InterfaceFinder finder = {.arena = &scratch, .structure = &reduction.structure};
  Fluid fluid = {0};
  if (!load_structure(&scratch, spec, &reduction.structure)) goto done;
  if (!find_vectors(arena, &finder, &reduction)) goto done;
  if (spec->cavity.node && !load_fluid(&scratch, &reduction, richness, &fluid)) goto done;
  if (!solve(arena, &finder, &reduction, richness)) goto done;
  if (spec->cavity.node && !add_fluid_residuals(&reduction, &fluid)) goto done;
  if (spec->cavity.node && !add_cavity(arena, &reduction, &fluid)) goto done;
  succeeded = true;

done:
  release_factor(fluid.problem.factor);
  arena_release(&scratch);
  return succeeded;
}
