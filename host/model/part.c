#include "host/model/part.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// A header that claims more DOFs than this is wrong, and is not trusted with an allocation.
enum { SPARE_DOFS = 1000, DOFS_AN_ENTRY = 100 };

static const char *const role_names[ROLES] = {"stiffness", "mass", "damping"};

static const cJSON *matrix_node(const cJSON *part, Role role) {
  return role == ROLE_DAMPING ? member(member(part, "damping"), "matrix")
                              : member(part, role_names[role]);
}

static bool inline_matrix(Arena *arena, const Json *json, const cJSON *node, Role role,
                          Matrix *matrix) {
  const int size = cJSON_GetArraySize(node);
  *matrix = (Matrix){
      .path = arena_print(arena, "%s:%d: %s", json->path, node->valueint, role_names[role]),
      .typed = true};
  if (size == 0) return REFUSE_AT(json, node, "has no rows");
  TRY(matrix->path);
  TRY(set_size(matrix, size, size, node->valueint, arena->error));
  int r = 0;
  FOR_EACH(row, node) {
    if (!cJSON_IsArray(row) || cJSON_GetArraySize(row) != size) {
      return REFUSE_AT(json, row, "must be a list of %d numbers, as there are %d rows", size, size);
    }
    int c = 0;
    double value = 0;
    r++;
    FOR_EACH(item, row) {
      TRY(json_number(json, item, -INFINITY, INFINITY, &value));
      c++;
      TRY(add_entry(matrix, r, c, value, 0, arena->error));
    }
  }
  return true;
}

static bool load_matrix(Arena *arena, const Json *json, const cJSON *node, Role role,
                        Matrix *matrix) {
  if (cJSON_IsArray(node)) return inline_matrix(arena, json, node, role, matrix);
  const char *path = path_beside(arena, json->path, text_member(node, "file", node->valuestring));
  TRY(path);
  if (!file_exists(path)) return REFUSE_AT(json, node, "there is no file %s", path);
  return read_matrix(
      &(MatrixRequest){arena, path, text_member(node, "name", NULL), role_names[role]}, matrix);
}

// Orders labels such as "12.3" by node, then direction.
static int compare_labels(const void *a, const void *b) {
  const char *x = *(char *const *)a;
  const char *y = *(char *const *)b;
  const long first = strtol(x, NULL, 10);
  const long second = strtol(y, NULL, 10);
  return first != second ? (first > second) - (first < second) : strcmp(x, y);
}

// Files that name their DOFs list only those that they have entries for. This gives them all the
// same rows.
static bool unite_labels(Arena *arena, Matrix *matrix, Part *part) {
  size_t count = 0;
  for (int role = 0; role < ROLES; role++) {
    count += matrix[role].labels ? (size_t)matrix[role].rows : 0;
  }
  bool alike = true;
  for (int role = 0; role < ROLES; role++) {
    if (!matrix[role].labels) continue;
    if (!part->labels) {
      part->labels = matrix[role].labels;
      part->dofs = matrix[role].rows;
    }
    alike = alike && matrix[role].rows == part->dofs;
    for (int i = 0; alike && i < part->dofs; i++) {
      alike = strcmp(part->labels[i], matrix[role].labels[i]) == 0;
    }
  }
  if (alike) return true;

  // The sorted union of their labels.
  NEW(arena, part->labels, count);
  count = 0;
  for (int role = 0; role < ROLES; role++) {
    for (int i = 0; matrix[role].labels && i < matrix[role].rows; i++) {
      part->labels[count++] = matrix[role].labels[i];
    }
  }
  qsort(part->labels, count, sizeof *part->labels, compare_labels);
  int dofs = 0;
  for (size_t i = 0; i < count; i++) {
    if (dofs == 0 || strcmp(part->labels[i], part->labels[dofs - 1]) != 0) {
      part->labels[dofs++] = part->labels[i];
    }
  }

  // Renumber each matrix's entries by it.
  for (Matrix *own = matrix; own < matrix + ROLES; own++) {
    if (!own->labels) continue;
    int *row_of;
    NEW(arena, row_of, (size_t)own->rows);
    for (int i = 0; i < own->rows; i++) {
      row_of[i] = (int)((char **)bsearch(own->labels + i, part->labels, (size_t)dofs,
                                         sizeof *part->labels, compare_labels) -
                        part->labels);
    }
    for (MatrixEntry *e = entries_of(own); e < entries_of(own) + entry_count(own); e++) {
      e->row = row_of[e->row];
      e->column = row_of[e->column];
    }
    own->columns = dofs;
    own->rows = own->columns;
  }
  return true;
}

static bool check_mass(const Json *json, const cJSON *node, const Matrix *matrix) {
  const Matrix *mass = matrix + ROLE_MASS;
  bool weighs = false;
  for (size_t e = 0; e < entry_count(mass) && !weighs; e++) weighs = entries_of(mass)[e].value != 0;
  if (!weighs) {
    return REFUSE_AT(json, node,
                     "the mass matrix is zero; give the material a density, and export it again");
  }
  const Matrix *stiffness = matrix + ROLE_STIFFNESS;
  if (!mass->typed && is_same_file(mass->path, stiffness->path) &&
      strcmp(mass->name, stiffness->name) == 0 && !member(node, "name")) {
    return REFUSE_AT(json, node, "is the stiffness matrix again; %s holds no other for the mass",
                     mass->path);
  }
  return true;
}

static bool load_matrices(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
                          Matrix *matrix, Part *part, PartData *data) {
  const Json *json = &spec->json;
  for (Role role = 0; role < ROLES; role++) {
    const bool needed =
        role == ROLE_STIFFNESS || (role == ROLE_MASS && spec->analysis.type != ANALYSIS_STATIC);
    if (needed && !matrix_node(node, role)) {
      return REFUSE_AT(json, node, "\"%s\" is missing", role_names[role]);
    }
    if (matrix_node(node, role)) {
      TRY(load_matrix(arena, json, matrix_node(node, role), role, matrix + role));
    }
  }
  if (spec->analysis.type != ANALYSIS_STATIC && node == member(json->root, "model")) {
    TRY(check_mass(json, matrix_node(node, ROLE_MASS), matrix));
  }

  // A file that does not touch the first row counts as the stiffness does.
  for (Matrix *own = matrix; own < matrix + ROLES; own++) {
    if (matrix[ROLE_STIFFNESS].from_zero && own->triplets && !own->from_zero &&
        own->rows < matrix->rows) {
      count_from_zero(own);
    }
  }
  TRY(unite_labels(arena, matrix, part));
  part->dofs = matrix[ROLE_STIFFNESS].rows;
  for (Role role = 0; role < ROLES; role++) {
    if (!matrix_node(node, role)) continue;
    // A file without a header ends at its last entry, and most DOFs have no damper.
    if (role == ROLE_DAMPING && !matrix[role].sized && matrix[role].rows < part->dofs) {
      matrix[role].columns = part->dofs;
      matrix[role].rows = matrix[role].columns;
    }
    if (matrix[role].rows != part->dofs) {
      return REFUSE_AT(
          json, matrix_node(node, role),
          "%s has %d DOFs but %s has %d; were both exported from the same step, and whole?",
          matrix[role].path, matrix[role].rows, matrix[ROLE_STIFFNESS].path, part->dofs);
    }
  }
  if ((size_t)part->dofs > SPARE_DOFS + DOFS_AN_ENTRY * (entry_count(matrix + ROLE_STIFFNESS) +
                                                         entry_count(matrix + ROLE_MASS))) {
    return REFUSE(arena->error, "%s: claims %d DOFs but holds only %zu entries", matrix->path,
                  part->dofs, entry_count(matrix));
  }
  for (Role role = 0; role < ROLES; role++) {
    if (matrix_node(node, role)) {
      TRY(sparse_from_matrix(scratch, matrix + role, data->matrix + role));
    }
    release_matrix(matrix + role);
  }
  return true;
}

bool load_part(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
               Structure *structure, PartData *data) {
  Part *part = structure->part + structure->parts - 1;
  if (member(node, "frame")) {
    return load_frame(arena, scratch, member(node, "frame"), structure, data);
  }
  Matrix matrix[ROLES] = {0};
  const bool loaded = load_matrices(arena, scratch, spec, node, matrix, part, data);
  for (int role = 0; role < ROLES; role++) release_matrix(matrix + role);
  if (!loaded || !member(node, "dofs")) return loaded;
  const char *path = path_beside(arena, spec->json.path, text_member(node, "dofs", ""));
  TRY(path);
  return read_labels(arena, path, part->dofs, &part->labels);
}
