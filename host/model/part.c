#include "host/model/part.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/formats/attached.h"
#include "host/model/plate.h"

// A header that claims more DOFs than this is wrong, and is not trusted with an allocation.
enum { SPARE_DOFS = 1000, DOFS_AN_ENTRY = 100 };

static const char *const role_names[ROLES] = {"stiffness", "mass", "damping", "stiffness"};

static const cJSON *matrix_node(const Spec *spec, const cJSON *part, Role role) {
  const cJSON *mistuning = spec->wheel.mistuning.node;
  if (role == ROLE_MISTUNED) {
    const bool meant = strcmp(text_member(mistuning, "part", "model"), part->string) == 0;
    return meant ? member(mistuning, "matrix") : NULL;
  }
  return role == ROLE_DAMPING ? member(member(part, "damping"), "matrix")
                              : member(part, role_names[role]);
}

static bool inline_matrix(Arena *arena, const Json *json, const cJSON *node, const char *role,
                          bool square, Matrix *matrix) {
  const int rows = cJSON_GetArraySize(node);
  const int columns = square || rows == 0 ? rows : cJSON_GetArraySize(node->child);
  *matrix = (Matrix){.path = arena_print(arena, "%s:%d: %s", json->path, node->valueint, role),
                     .typed = true};
  if (rows == 0) return REFUSE_AT(json, node, "has no rows");
  if (columns == 0) return REFUSE_AT(json, node, "must be a list of rows, each a list of numbers");
  TRY(matrix->path);
  TRY(set_size(matrix, rows, columns, node->valueint, arena->error));
  int r = 0;
  FOR_EACH(row, node) {
    if (!cJSON_IsArray(row) || cJSON_GetArraySize(row) != columns) {
      if (!square) {
        return REFUSE_AT(json, row, "must be a list of %d numbers, as the first row is", columns);
      }
      return REFUSE_AT(json, row, "must be a list of %d numbers, as there are %d rows", rows, rows);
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

static bool load_matrix(Arena *arena, const Json *json, const cJSON *node, const char *role,
                        bool square, Matrix *matrix) {
  if (cJSON_IsArray(node)) return inline_matrix(arena, json, node, role, square, matrix);
  const char *name = text_member(node, "file", node->valuestring);
  const Attachment *attached = find_attachment(json, name);
  if (attached) return read_attachment(attached, matrix, arena->error);
  const char *path = path_beside(arena, json->path, name);
  TRY(path);
  if (!file_exists(path)) return REFUSE_AT(json, node, "there is no file %s", path);
  return read_matrix(&(MatrixRequest){arena, path, text_member(node, "name", NULL), role, !square},
                     matrix);
}

bool load_oblong_matrix(Arena *arena, const Json *json, const cJSON *node, const char *role,
                        Matrix *matrix) {
  return load_matrix(arena, json, node, role, false, matrix);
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
static bool unite_labels(Arena *arena, Matrix *matrix, int matrices, Part *part) {
  size_t count = 0;
  for (int m = 0; m < matrices; m++) {
    count += matrix[m].labels ? (size_t)matrix[m].rows : 0;
  }
  bool alike = true;
  for (int m = 0; m < matrices; m++) {
    if (!matrix[m].labels) continue;
    if (!part->labels) {
      part->labels = matrix[m].labels;
      part->dofs = matrix[m].rows;
    }
    alike = alike && matrix[m].rows == part->dofs;
    for (int i = 0; alike && i < part->dofs; i++) {
      alike = strcmp(part->labels[i], matrix[m].labels[i]) == 0;
    }
  }
  if (alike) return true;

  // The sorted union of their labels.
  NEW(arena, part->labels, count);
  count = 0;
  for (int m = 0; m < matrices; m++) {
    for (int i = 0; matrix[m].labels && i < matrix[m].rows; i++) {
      part->labels[count++] = matrix[m].labels[i];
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
  for (Matrix *own = matrix; own < matrix + matrices; own++) {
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

// The matrices that a part names. The first is its stiffness, or the first piece of that.
typedef struct {
  int count;
  Matrix matrix[ROLES + MOST_PIECES];
  struct {
    const cJSON *node;
    Role role;
    int piece;  // its place in the sweep's; or -1
  } given[ROLES + MOST_PIECES];
} Sources;

static bool add_source(Arena *arena, const Json *json, const cJSON *node, Role role, int piece,
                       Sources *sources) {
  const int m = sources->count++;
  sources->given[m].node = node;
  sources->given[m].role = role;
  sources->given[m].piece = piece;
  return load_matrix(arena, json, node, role_names[role], true, sources->matrix + m);
}

static bool read_sources(Arena *arena, const Spec *spec, const cJSON *part, Sources *sources) {
  const Json *json = &spec->json;
  for (Role role = 0; role < ROLES; role++) {
    const cJSON *node = matrix_node(spec, part, role);
    const int before = sources->count;
    const bool needed =
        role == ROLE_STIFFNESS || (role == ROLE_MASS && spec->analysis.type != ANALYSIS_STATIC);
    if (needed && !node) return REFUSE_AT(json, part, "\"%s\" is missing", role_names[role]);
    for (int i = 0; i < spec->pieces; i++) {
      const cJSON *piece = member(spec->piece[i].node, "matrix");
      if (spec->piece[i].owner == node && piece) {
        TRY(add_source(arena, json, piece, role, i, sources));
      }
    }
    if (node && sources->count == before) TRY(add_source(arena, json, node, role, -1, sources));
  }
  return true;
}

// One part of several may be massless, such as a spring, but not by a file that is all zeros.
static bool check_mass(const Json *json, const Sources *sources, int m, bool alone) {
  const Matrix *mass = sources->matrix + m;
  const Matrix *stiffness = sources->matrix;
  const cJSON *node = sources->given[m].node;
  bool weighs = sources->given[m].piece >= 0 || (mass->typed && !alone);
  for (size_t e = 0; e < entry_count(mass) && !weighs; e++) weighs = entries_of(mass)[e].value != 0;
  if (!weighs) {
    return REFUSE_AT(json, node,
                     "the mass matrix is zero; give the material a density, and export it again");
  }
  if (!mass->typed && is_same_file(mass->path, stiffness->path) &&
      strcmp(mass->name, stiffness->name) == 0 && !member(node, "name")) {
    return REFUSE_AT(json, node, "is the stiffness matrix again; %s holds no other for the mass",
                     mass->path);
  }
  return true;
}

static bool match_sizes(Arena *arena, const Spec *spec, Sources *sources, Part *part) {
  const Json *json = &spec->json;
  Matrix *matrix = sources->matrix;
  size_t entries = 0;

  // A file that does not touch the first row counts as the stiffness does.
  for (Matrix *own = matrix; own < matrix + sources->count; own++) {
    if (matrix->from_zero && own->triplets && !own->from_zero && own->rows < matrix->rows) {
      count_from_zero(own);
    }
  }
  TRY(unite_labels(arena, matrix, sources->count, part));
  part->dofs = matrix->rows;
  for (int m = 0; m < sources->count; m++) {
    // A file without a header ends at its last entry, and most DOFs have no damper or added mass.
    const Role role = sources->given[m].role;
    const bool partial = role >= ROLE_DAMPING || (m && sources->given[m - 1].role == role &&
                                                  !spec->piece[sources->given[m].piece].rpm);
    if (partial && !matrix[m].sized && matrix[m].rows < part->dofs) {
      matrix[m].columns = part->dofs;
      matrix[m].rows = matrix[m].columns;
    }
    if (matrix[m].rows != part->dofs) {
      return REFUSE_AT(
          json, sources->given[m].node,
          "%s has %d DOFs but %s has %d; were both exported from the same step, and whole?",
          matrix[m].path, matrix[m].rows, matrix->path, part->dofs);
    }
    if (role < ROLE_DAMPING) entries += entry_count(matrix + m);
  }
  if ((size_t)part->dofs > SPARE_DOFS + DOFS_AN_ENTRY * entries) {
    return REFUSE(arena->error, "%s: claims %d DOFs but holds only %zu entries", matrix->path,
                  part->dofs, entry_count(matrix));
  }
  return true;
}

static bool load_matrices(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
                          Sources *sources, Part *part, PartData *data) {
  const Json *json = &spec->json;
  TRY(read_sources(arena, spec, node, sources));
  for (int m = 0; m < sources->count && spec->analysis.type != ANALYSIS_STATIC; m++) {
    if (sources->given[m].role == ROLE_MASS) TRY(check_mass(json, sources, m, !part->name));
  }
  TRY(match_sizes(arena, spec, sources, part));
  for (int m = 0; m < sources->count; m++) {
    const int piece = sources->given[m].piece;
    const Role role = sources->given[m].role;
    const bool definite = piece < 0 ? role != ROLE_MISTUNED : spec->piece[piece].rpm != NULL;
    TRY(sparse_from_matrix(scratch, sources->matrix + m, definite,
                           piece < 0 ? data->matrix + role : data->piece + piece));
    release_matrix(sources->matrix + m);
  }
  return true;
}

bool load_part(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
               Structure *structure, PartData *data) {
  Part *part = structure->part + structure->parts - 1;
  Sources *sources;
  NEW(scratch, data->piece, (size_t)spec->pieces);
  if (member(node, "frame")) {
    return load_frame(arena, scratch, member(node, "frame"), structure, data);
  }
  if (member(node, "plate")) {
    return load_plate(arena, scratch, member(node, "plate"), structure, data);
  }
  NEW(scratch, sources, 1);
  const bool loaded = load_matrices(arena, scratch, spec, node, sources, part, data);
  for (int m = 0; m < sources->count; m++) release_matrix(sources->matrix + m);
  if (!loaded || !member(node, "dofs")) return loaded;
  const char *path = path_beside(arena, spec->json.path, text_member(node, "dofs", ""));
  TRY(path);
  return read_labels(arena, path, part->dofs, &part->labels);
}
