// Turns the places of the sweep file into vectors.
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "host/base/number.h"
#include "host/base/words.h"
#include "host/model/plate.h"

bool split_part(const Structure *structure, const cJSON *node, const char **text,
                const Part **part) {
  if (*part || !structure->part->name) {
    *part = *part ? *part : structure->part;
    return true;
  }
  const size_t length = *text ? strcspn(*text, ":") : 0;
  for (*part = structure->part; *text && *part < structure->part + structure->parts; ++*part) {
    if ((*text)[length] && strlen((*part)->name) == length &&
        strncmp(*text, (*part)->name, length) == 0) {
      *text += length + 1;
      return true;
    }
  }
  return REFUSE_AT(structure->json, node, "name the part too, as in \"%s:1\"",
                   structure->part->name);
}

// The label that is the same whole number, or the only one that has the text after its component's
// name. -1 if there is none.
static int find_like_label(const Part *part, const char *text, double number) {
  int found = -1;
  for (int i = 0; part->labels && i < part->dofs; i++) {
    const char *colon = strrchr(part->labels[i], ':');
    const char *label = part->labels[i];
    double own;
    const bool equal =
        *label && !strchr(label, '.') && !*parse_number(label, &own) && own == number;
    if (!equal && !(text && colon && strcasecmp(colon + 1, text) == 0)) continue;
    if (found >= 0) return -1;
    found = i;
  }
  return found;
}

// `text` is NULL for a JSON number.
static bool find_own_dof(const Structure *structure, const Part *part, const cJSON *node,
                         const char *text, int *dof) {
  TRY(split_part(structure, node, &text, &part));
  for (int i = 0; text && part->labels && i < part->dofs; i++) {
    const size_t length = strlen(part->labels[i]);
    if (strncasecmp(text, part->labels[i], length) == 0 &&
        (!text[length] || (!strchr(part->labels[i], '.') && strcmp(text + length, ".0") == 0))) {
      *dof = part->first + i;
      return true;
    }
  }
  double row = node->valuedouble;
  const bool worded =
      text && (!*text || text[strspn(text, "0123456789")] || *parse_number(text, &row));
  const int like = find_like_label(part, text, worded || row != floor(row) ? NAN : row);
  if (like >= 0 && !text && row >= 1 && row <= part->dofs && row != like + 1) {
    return REFUSE_AT(
        structure->json, node,
        "may be the label \"%s\" or row %.0f, whose label is \"%s\"; write the label in quotes",
        part->labels[like], row, part->labels[(int)row - 1]);
  }
  if (like >= 0) {
    *dof = part->first + like;
    return true;
  }
  if (worded) {
    if (!part->labels) {
      return REFUSE_AT(structure->json, node,
                       "\"%.80s\" is a label, but the model has none; give them in \"dofs\"", text);
    }
    Suggestion nearest = {.word = text};
    for (int i = 0; i < part->dofs; i++) suggest(&nearest, part->labels[i]);
    return REFUSE_AT(structure->json, node,
                     "no DOF has the label \"%.80s\" (exports often leave fixed ones out); the "
                     "nearest is \"%s\"",
                     text, nearest.best);
  }
  if (row != floor(row)) {
    return REFUSE_AT(structure->json, node, "%.12g is no row number; write a label in quotes", row);
  }
  if (row < 1 || row > part->dofs) {
    return REFUSE_AT(structure->json, node, "DOF %.12g is out of range; the model has DOFs 1 to %d",
                     row, part->dofs);
  }
  *dof = part->first + (int)row - 1;
  return true;
}

static bool find_named_dof(const Structure *structure, const Part *part, const cJSON *node,
                           const char *text, int *dof) {
  static const char prefix[] = "next:";
  const bool next = structure->cyclic && text && strncmp(text, prefix, strlen(prefix)) == 0;
  TRY(find_own_dof(structure, part, node, next ? text + strlen(prefix) : text, dof));
  if (next) *dof += structure->dofs;
  return true;
}

bool find_dof(const Structure *structure, const Part *part, const cJSON *node, int *dof) {
  if (!cJSON_IsNumber(node) && !cJSON_IsString(node)) {
    return REFUSE_AT(structure->json, node, "a DOF is a row number or a label");
  }
  return find_named_dof(structure, part, node, node->valuestring, dof);
}

// A fixed DOF is the ground.
static bool add_dof(Arena *arena, const Structure *structure, int dof, double weight,
                    Vector *vector) {
  const int row = structure->row_of[dof % structure->dofs];
  if (row < 0 || weight == 0) return true;
  return add_weight(arena, vector, dof < structure->dofs ? row : row + structure->mass.size,
                    weight);
}

// An end is a DOF, or an object with a point of a plate. *dof is -1 for that.
static bool add_end(Arena *arena, const Structure *structure, const cJSON *end, double sign,
                    int *dof, Vector *vector) {
  *dof = -1;
  if (cJSON_IsObject(end)) return add_plate_point(arena, structure, end, sign, vector);
  TRY(find_dof(structure, NULL, end, dof));
  return add_dof(arena, structure, *dof, sign, vector);
}

static bool add_pair(Arena *arena, const Structure *structure, const cJSON *pair, Vector *vector) {
  int first, second;
  if (cJSON_GetArraySize(pair) != 2) return REFUSE_AT(structure->json, pair, "must list two DOFs");
  TRY(add_end(arena, structure, pair->child, 1, &first, vector));
  TRY(add_end(arena, structure, pair->child->next, -1, &second, vector));
  if (first >= 0 ? first != second : !cJSON_Compare(pair->child, pair->child->next, true)) {
    return true;
  }
  return REFUSE_AT(structure->json, pair, "both ends are the same DOF");
}

static bool add_weights(Arena *arena, const Structure *structure, const cJSON *weights,
                        Vector *vector) {
  const Json *json = structure->json;
  const bool dense = cJSON_IsArray(weights) && !cJSON_IsArray(weights->child);
  if (dense && cJSON_GetArraySize(weights) != structure->dofs) {
    return REFUSE_AT(json, weights,
                     "has %d numbers, but the model has %d DOFs; or write {\"DOF\": weight}",
                     cJSON_GetArraySize(weights), structure->dofs);
  }
  int dof = -1;
  FOR_EACH(item, weights) {
    const cJSON *value = item;
    double weight = 0;
    if (dense) {
      dof++;
    } else if (cJSON_IsObject(weights)) {
      TRY(find_named_dof(structure, NULL, item, item->string, &dof));
    } else {
      if (!cJSON_IsArray(item) || cJSON_GetArraySize(item) != 2) {
        return REFUSE_AT(json, item, "must be [DOF, weight]");
      }
      TRY(find_dof(structure, NULL, item->child, &dof));
      value = item->child->next;
    }
    TRY(json_number(json, value, -INFINITY, INFINITY, &weight));
    TRY(add_dof(arena, structure, dof, weight, vector));
  }
  return true;
}

// Programs name the three translations differently.
int translation_index(const char *direction) {
  static const char *const names[][3] = {{"1", "x", "ux"}, {"2", "y", "uy"}, {"3", "z", "uz"}};
  for (int i = 0; i < 3 * 3; i++) {
    if (strcasecmp(direction, names[i / 3][i % 3]) == 0) return i / 3;
  }
  return -1;
}

static bool same_direction(const char *a, const char *b) {
  return translation_index(a) >= 0 ? translation_index(a) == translation_index(b)
                                   : strcasecmp(a, b) == 0;
}

bool direction_vector(Arena *arena, const Structure *structure, const char *direction,
                      Vector *vector) {
  for (const Part *part = structure->part; part < structure->part + structure->parts; part++) {
    for (int i = 0; part->labels && i < part->outer_dofs; i++) {
      const char *dot = strrchr(part->labels[i], '.');
      // Abaqus's negative nodes are internal to an element, and do not move with it.
      if (dot && part->labels[i][0] != '-' && same_direction(dot + 1, direction)) {
        TRY(add_dof(arena, structure, part->first + i, 1, vector));
      }
    }
  }
  return true;
}

static bool find_named_place(Arena *arena, const Structure *structure, const cJSON *node,
                             Vector **vectors, int *count) {
  Suggestion nearest = {.word = node->valuestring};
  for (int n = 0; n < structure->named_places; n++) {
    const NamedPlace *place = structure->named + n;
    if (strcmp(place->key, node->string) != 0) continue;
    suggest(&nearest, place->name);
    if (strcmp(place->name, node->valuestring) != 0) continue;
    *count = place->count;
    NEW(arena, *vectors, (size_t)place->count);
    for (int v = 0; v < place->count; v++) {
      for (int i = 0; i < place->vector[v].count; i++) {
        TRY(add_dof(arena, structure, place->vector[v].index[i], place->vector[v].weight[i],
                    *vectors + v));
      }
    }
    return true;
  }
  if (!nearest.best) {
    return REFUSE_AT(structure->json, node, "the model has none; only a frame can");
  }
  return REFUSE_AT(structure->json, node, "the frame has no such %s; did you mean \"%s\"?",
                   node->string, nearest.best);
}

bool find_place(Arena *arena, const Structure *structure, const cJSON *node, Vector **vectors,
                int *count) {
  const cJSON *place = cJSON_IsObject(node) ? NULL : node;
  FOR_EACH(item, place ? NULL : node) {
    if (word_index(PLACE_NAMES, item->string) < 0) continue;
    if (place) {
      return REFUSE_AT(structure->json, item, "give this or \"%s\", not both", place->string);
    }
    place = item;
  }
  if (!place) {
    return REFUSE_AT(structure->json, node,
                     "has no place; give \"at\", \"between\" or \"weights\"");
  }
  const char *key = place != node ? place->string : cJSON_IsArray(node) ? "between" : "at";
  if (word_index("hinge bolt", key) >= 0) {
    return find_named_place(arena, structure, place, vectors, count);
  }

  // Any other place is one vector.
  *count = 1;
  NEW(arena, *vectors, 1);
  char direction[32];
  int dof;
  if (strcmp(key, "edge") == 0) return true;  // it acts only through the membrane
  if (member(node, "part") && strcmp(key, "point") != 0) {
    return REFUSE_AT(structure->json, member(node, "part"),
                     "goes with \"point\"; write a DOF as PART:DOF");
  }
  if (strcmp(key, "point") == 0) TRY(add_plate_point(arena, structure, node, 1, *vectors));
  if (strcmp(key, "at") == 0) {
    TRY(find_dof(structure, NULL, place, &dof));
    TRY(add_dof(arena, structure, dof, 1, *vectors));
  }
  if (strcmp(key, "between") == 0) TRY(add_pair(arena, structure, place, *vectors));
  if (strcmp(key, "weights") == 0) TRY(add_weights(arena, structure, place, *vectors));
  if (strcmp(key, "direction") == 0) {
    snprintf(direction, sizeof direction, "%.0f", place->valuedouble);
    TRY(direction_vector(arena, structure, cJSON_IsString(place) ? place->valuestring : direction,
                         *vectors));
    if (!(*vectors)->count) {
      return REFUSE_AT(structure->json, place,
                       "no DOF's label ends in this direction; give \"weights\" instead");
    }
  }
  if ((*vectors)->count <= 0) {
    return REFUSE_AT(structure->json, place,
                     "cannot move: it is fixed, or has neither mass nor stiffness");
  }
  return true;
}
