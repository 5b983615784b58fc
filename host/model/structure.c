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

// The sum of the moduli of a DOF's diagonal entries, in a part's matrix or its pieces; -1 if the
// part has neither.
static double diagonal_size(const Spec *spec, const PartData *data, Role role, int dof) {
  double sum = data->matrix[role].size ? diagonal_of(data->matrix + role, dof) : -1;
  for (int i = 0; i < spec->pieces; i++) {
    if (!data->piece[i].size || spec->piece[i].of_mass != (role == ROLE_MASS)) continue;
    sum = fmax(sum, 0) + fabs(diagonal_of(data->piece + i, dof));
  }
  return sum;
}

// Numbers the rows that remain. Returns their count.
static int number_rows(const Spec *spec, Structure *structure, const PartData *data) {
  int rows = 0;
  for (int p = 0; p < structure->parts; p++) {
    for (int i = 0; i < structure->part[p].dofs; i++) {
      int *row = structure->row_of + structure->part[p].first + i;
      const double stiffness = diagonal_size(spec, data + p, ROLE_STIFFNESS, i);
      const bool empty = stiffness == 0 && diagonal_size(spec, data + p, ROLE_MASS, i) == 0;
      const bool fixed =
          *row < 0 || stiffness >= CONSTRAINED || (data[p].fixed && data[p].fixed[i]);
      *row = fixed || empty ? -1 : rows++;
    }
  }
  return rows;
}

// What the joined matrices are made from.
typedef struct {
  Arena *arena, *scratch;
  const Spec *spec;
  const Structure *structure;
  const PartData *data;
  int rows;
} Joiner;

// A static analysis needs no mass. The stiffness's diagonal then stands in, only to order the
// modes.
static void append_stand_in_mass(const Joiner *own, int p, Buffer *entries) {
  const Part *part = own->structure->part + p;
  for (int i = 0; i < part->dofs; i++) {
    const int row = own->structure->row_of[part->first + i];
    const double stiffness = diagonal_size(own->spec, own->data + p, ROLE_STIFFNESS, i);
    const MatrixEntry entry = {row, row, stiffness > 0 ? stiffness : 1};
    if (row >= 0) buffer_append(entries, &entry, sizeof entry);
  }
}

// A piece that is a place is a unit spring or mass there.
static bool append_piece(const Joiner *own, int piece, double factor, Buffer *entries) {
  const Structure *structure = own->structure;
  const cJSON *node = own->spec->piece[piece].node;
  Vector *place;
  for (int p = 0; p < structure->parts; p++) {
    append_entries(entries, own->data[p].piece + piece, factor,
                   structure->row_of + structure->part[p].first);
  }
  if (member(node, "matrix")) return true;
  TRY(find_place(own->scratch, structure, node, &place, &(int){0}));
  append_outer_product(entries, place, factor);
  return true;
}

static bool join_piece(const Joiner *own, int piece, Sparse *joined) {
  Buffer entries = {0};
  const bool made = append_piece(own, piece, 1, &entries) &&
                    sparse_from_entries(own->arena, &entries, own->rows, joined);
  buffer_release(&entries);
  return made;
}

// Of one part, or with -1 of all.
static bool append_role(const Joiner *own, Role role, int only, Buffer *entries) {
  const Structure *structure = own->structure;
  for (int p = 0; p < structure->parts; p++) {
    if (only >= 0 && p != only) continue;
    append_entries(entries, &own->data[p].matrix[role], 1,
                   structure->row_of + structure->part[p].first);
    if (role == ROLE_MASS && diagonal_size(own->spec, own->data + p, role, 0) < 0) {
      append_stand_in_mass(own, p, entries);
    }
  }
  for (int i = 0; role < ROLE_DAMPING && i < own->spec->pieces; i++) {
    const bool meant = own->spec->piece[i].of_mass == (role == ROLE_MASS) &&
                       (only < 0 || own->data[only].piece[i].size);
    if (meant) TRY(append_piece(own, i, structure->factor[i], entries));
  }
  return true;
}

static bool join(const Joiner *own, Role role, int only, Sparse *joined) {
  Buffer entries = {0};
  bool made = append_role(own, role, only, &entries);
  if (made && (role < ROLE_DAMPING || entries.size || entries.failed)) {
    made = sparse_from_entries(own->arena, &entries, own->rows, joined);
  }
  buffer_release(&entries);
  return made;
}

// The supports move with the base, and their inertia acts on the DOFs beside them.
static bool keep_whole_mass(Joiner own, Structure *structure) {
  Structure whole = *structure;
  NEW(own.arena, whole.row_of, (size_t)structure->dofs);
  for (int i = 0; i < structure->dofs; i++) {
    whole.row_of[i] = structure->row_of[i] >= 0 ? structure->row_of[i] : own.rows++;
  }
  own.structure = &whole;
  structure->whole_row_of = whole.row_of;
  return join(&own, ROLE_MASS, -1, &structure->whole_mass);
}

static bool set_central_factors(Arena *arena, const Spec *spec, Structure *structure) {
  double centre[MOST_PARAMETERS];
  centre_parameters(spec, centre);
  NEW(arena, structure->factor, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) {
    const PieceSpec *piece = spec->piece + i;
    structure->factor[i] = piece_factor(piece, centre);
    if (isfinite(structure->factor[i])) continue;
    if (!piece->rpm) {
      return REFUSE_AT(&spec->json, piece->node, "its factor is not finite in the central case");
    }
    return REFUSE_AT(&spec->json, piece->owner,
                     "the central case runs at %g rpm, but these were exported from %g to %g",
                     evaluate(&spec->speed, centre), piece->rpm[0], piece->rpm[piece->speeds - 1]);
  }
  return true;
}

static bool join_mistuned(const Joiner *own, Structure *structure) {
  const Json *json = structure->json;
  const cJSON *mistuning = own->spec->wheel.mistuning.node;
  const cJSON *name = member(mistuning, "part");
  int part = 0;
  while (
      name && part < structure->parts &&
      (!structure->part[part].name || strcmp(structure->part[part].name, name->valuestring) != 0)) {
    part++;
  }
  if (part == structure->parts) return REFUSE_AT(json, name, "the model has no such part");
  if (!member(mistuning, "matrix")) {
    return !name || join(own, ROLE_STIFFNESS, part, &structure->mistuned);
  }
  TRY(join(own, ROLE_MISTUNED, -1, &structure->mistuned));
  if (structure->mistuned.size) return true;
  return REFUSE_AT(json, member(mistuning, "matrix"),
                   "must be over the DOFs of the model's matrices, or of those of the \"part\"");
}

static bool join_all(const Joiner *own, Structure *structure) {
  const Spec *spec = own->spec;
  bool shaken = false;
  TRY(set_central_factors(own->arena, spec, structure));
  TRY(join(own, ROLE_MASS, -1, &structure->mass));
  TRY(join(own, ROLE_STIFFNESS, -1, &structure->stiffness));
  TRY(join(own, ROLE_DAMPING, -1, &structure->damping));
  TRY(join_mistuned(own, structure));
  NEW(own->arena, structure->piece, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) {
    if (spec->piece[i].factor.uses) TRY(join_piece(own, i, structure->piece + i));
  }
  for (int i = 0; i < spec->loads; i++) {
    const cJSON *base = member(spec->load[i].node, "base");
    shaken = shaken || base;
    for (int k = 0; base && k < spec->pieces; k++) {
      if (!spec->piece[k].of_mass || !spec->piece[k].factor.uses) continue;
      return REFUSE_AT(&spec->json, base,
                       "cannot shake a mass that is swept; give its inertia as a load of its own");
    }
  }
  return !shaken || keep_whole_mass(*own, structure);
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
  const int rows = number_rows(spec, structure, data);
  if (rows == 0) return REFUSE_AT(json, model, "no DOF is left to move");
  TRY(join_all(&(Joiner){arena, scratch, spec, structure, data, rows}, structure));
  TRY(read_turn(spec, &structure->turn));
  structure->cyclic = spec->wheel.node;
  return find_inner_nodes(scratch, structure);
}

bool load_structure(Arena *arena, const Spec *spec, Structure *structure) {
  Arena scratch = {.error = arena->error};
  *structure = (Structure){.json = &spec->json};
  const bool loaded = assemble(arena, &scratch, spec, structure);
  arena_release(&scratch);
  return loaded;
}

static bool assemble_alone(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
                           Structure *structure) {
  const Spec plain = {.json = spec->json};
  PartData data = {0};
  NEW(arena, structure->part, 1);
  structure->part->name = node->string;
  structure->parts = 1;
  TRY(load_part(arena, scratch, &plain, node, structure, &data));
  structure->dofs = structure->part->dofs;
  NEW(arena, structure->row_of, (size_t)structure->dofs);
  TRY(mark_fixed(structure, structure->part, member(node, "fixed")));
  const Joiner joiner = {arena,     scratch, &plain,
                         structure, &data,   number_rows(&plain, structure, &data)};
  if (joiner.rows == 0) return REFUSE_AT(&spec->json, node, "no DOF is left to move");
  TRY(join(&joiner, ROLE_MASS, -1, &structure->mass));
  return join(&joiner, ROLE_STIFFNESS, -1, &structure->stiffness);
}

bool load_lone_part(Arena *arena, const Spec *spec, const cJSON *node, Structure *structure) {
  Arena scratch = {.error = arena->error};
  *structure = (Structure){.json = &spec->json};
  const bool loaded = assemble_alone(arena, &scratch, spec, node, structure);
  arena_release(&scratch);
  return loaded;
}
