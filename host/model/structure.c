// Reads the matrices of the model's parts, joins them, and removes the DOFs that cannot move.
#include "host/model/structure.h"

#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/model/inner_nodes.h"
#include "host/model/part.h"

#define CONSTRAINED 1e35  // Abaqus marks a fixed DOF by a diagonal of 1e36

static bool mark_fixed(const Structure *structure, const Part *part, const cJSON *fixed) {
  FOR_EACH(node, fixed) {
    int dof;
    TRY(find_dof(structure, part, node, &dof));
    structure->row_of[dof] = -1;
  }
  return true;
}

// Numbers the rows that remain. Returns their count.
static int number_rows(Structure *structure, const PartData *data) {
  int rows = 0;
  for (int p = 0; p < structure->parts; p++) {
    const Sparse *mass = &data[p].matrix[ROLE_MASS];
    const Sparse *stiffness = &data[p].matrix[ROLE_STIFFNESS];
    for (int i = 0; i < structure->part[p].dofs; i++) {
      int *row = structure->row_of + structure->part[p].first + i;
      const bool empty = diagonal_of(stiffness, i) == 0 && mass->size && diagonal_of(mass, i) == 0;
      const bool fixed = *row < 0 || diagonal_of(stiffness, i) >= CONSTRAINED ||
                         (data[p].fixed && data[p].fixed[i]);
      *row = fixed || empty ? -1 : rows++;
    }
  }
  return rows;
}

// A static analysis needs no mass. The stiffness's diagonal then stands in, only to order the
// modes.
static void append_stand_in_mass(Buffer *entries, const Sparse *stiffness, const int *row_of) {
  for (int i = 0; i < stiffness->size; i++) {
    const MatrixEntry entry = {row_of[i], row_of[i],
                               diagonal_of(stiffness, i) > 0 ? diagonal_of(stiffness, i) : 1};
    if (entry.row >= 0) buffer_append(entries, &entry, sizeof entry);
  }
}

static bool join(Arena *arena, const Structure *structure, const PartData *data, Role role,
                 int rows, Sparse *joined) {
  Buffer entries = {0};
  for (int p = 0; p < structure->parts; p++) {
    const int *row_of = structure->row_of + structure->part[p].first;
    append_entries(&entries, &data[p].matrix[role], 1, row_of);
    if (role == ROLE_MASS && !data[p].matrix[role].size) {
      append_stand_in_mass(&entries, &data[p].matrix[ROLE_STIFFNESS], row_of);
    }
  }
  const bool made = (role == ROLE_DAMPING && !entries.size && !entries.failed) ||
                    sparse_from_entries(arena, &entries, rows, joined);
  buffer_release(&entries);
  return made;
}

// The supports move with the base, and their inertia acts on the DOFs beside them.
static bool keep_whole_mass(Arena *arena, const PartData *data, Structure *structure) {
  Structure whole = *structure;
  int rows = structure->mass.size;
  NEW(arena, whole.row_of, (size_t)structure->dofs);
  for (int i = 0; i < structure->dofs; i++) {
    whole.row_of[i] = structure->row_of[i] >= 0 ? structure->row_of[i] : rows++;
  }
  structure->whole_row_of = whole.row_of;
  return join(arena, &whole, data, ROLE_MASS, rows, &structure->whole_mass);
}

static bool assemble(Arena *arena, Arena *scratch, const Spec *spec, Structure *structure) {
  const Json *json = &spec->json;
  const cJSON *model = member(json->root, "model");
  const cJSON *parts = member(model, "parts");
  const size_t count = parts ? (size_t)cJSON_GetArraySize(parts) : 1;
  PartData *data;
  NEW(arena, structure->part, count);
  NEW(scratch, data, count);
  for (const cJSON *node = parts ? parts->child : model; node; node = parts ? node->next : NULL) {
    Part *part = structure->part + structure->parts;
    *part = (Part){.name = parts ? node->string : NULL, .first = structure->dofs};
    structure->parts++;
    TRY(load_part(arena, scratch, spec, node, structure, data + structure->parts - 1));
    structure->dofs += part->dofs;
    if (structure->dofs > MOST_DOFS) {
      return REFUSE_AT(json, node, "more than the limit of %d DOFs", MOST_DOFS);
    }
  }
  NEW(arena, structure->row_of, (size_t)structure->dofs);
  TRY(mark_fixed(structure, NULL, member(model, "fixed")));
  const Part *part = structure->part;
  FOR_EACH(node, parts) TRY(mark_fixed(structure, part++, member(node, "fixed")));
  const int rows = number_rows(structure, data);
  if (rows == 0) return REFUSE_AT(json, model, "no DOF is left to move");
  TRY(join(arena, structure, data, ROLE_MASS, rows, &structure->mass));
  TRY(join(arena, structure, data, ROLE_STIFFNESS, rows, &structure->stiffness));
  TRY(join(arena, structure, data, ROLE_DAMPING, rows, &structure->damping));
  bool shaken = false;
  for (int i = 0; i < spec->loads; i++) shaken = shaken || member(spec->load[i].node, "base");
  if (shaken) TRY(keep_whole_mass(arena, data, structure));
  return find_inner_nodes(scratch, structure);
}

bool load_structure(Arena *arena, const Spec *spec, Structure *structure) {
  Arena scratch = {.error = arena->error};
  *structure = (Structure){.json = &spec->json};
  const bool loaded = assemble(arena, &scratch, spec, structure);
  arena_release(&scratch);
  return loaded;
}
