#include "host/model/interface.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/formats/csv.h"

// Facing nodes may be apart by these shares of the root of their area: along the face, and across
// it.
#define MOST_OFFSET 0.05
#define MOST_GAP 0.5
#define NO_GAP 1e-6      // less is the rounding of the coordinates
#define FACING (-0.5)    // the cosine between the two sides' normals must be below this
#define UNIT_SLACK 0.01  // of a table's normal, which is then made a unit vector

typedef struct {
  Contact contact;
  double normal[3];  // out of side a
  int row[2][3];     // of each side's translations; -1 where it is fixed
} Pair;

// In a model of several parts, a name begins with "part:". That is cut off.
static bool find_index(InterfaceFinder *finder, const cJSON *where, const char **name,
                       const NodeIndex **found) {
  const Structure *structure = finder->structure;
  const cJSON *model = member(structure->json->root, "model");
  const Part *part = NULL;
  TRY(split_part(structure, where, name, &part));
  if (!finder->index) NEW(finder->arena, finder->index, (size_t)structure->parts);
  NodeIndex *index = finder->index + (part - structure->part);
  *found = index;
  if (index->part) return true;
  return index_nodes(finder->arena, structure, part,
                     part->name ? member(member(model, "parts"), part->name) : model, index);
}

static bool refuse_set(const Json *json, const cJSON *node, const Mesh *mesh, Arena *arena,
                       const char *name) {
  Suggestion nearest = {.word = name};
  for (const MeshBody *body = mesh->body; body < mesh->body + mesh->bodies; body++) {
    for (int s = 0; !body->is_part && s < body->sets; s++) {
      const char *whole =
          arena_print(arena, "%s%s%s", body->name, *body->name ? "." : "", body->set[s].name);
      TRY(whole);
      suggest(&nearest, whole);
    }
  }
  if (!nearest.best) return REFUSE_AT(json, node, "%s has no node sets", mesh->path);
  return REFUSE_AT(json, node, "%s has no node set \"%.80s\"; did you mean \"%s\"?", mesh->path,
                   name, nearest.best);
}

bool find_named_set(InterfaceFinder *finder, const cJSON *name, const NodeIndex **index,
                    const NodeSet **set) {
  const Json *json = finder->structure->json;
  const char *text = name->valuestring;
  if (!cJSON_IsString(name)) return REFUSE_AT(json, name, "must be the name of a node set");
  TRY(find_index(finder, name, &text, index));
  const Mesh *mesh = (*index)->mesh;
  if (!mesh) return REFUSE_AT(json, name, "node sets need the model's \"mesh\"");
  *set = find_node_set(mesh, text);
  if (!*set) return refuse_set(json, name, mesh, finder->arena, text);
  if ((*set)->count == 0) return REFUSE_AT(json, name, "the set %s is empty", (*set)->name);
  return true;
}

static bool read_side(InterfaceFinder *finder, const cJSON *node, bool in_next,
                      const NodeIndex **index, Side *side) {
  const NodeSet *set;
  TRY(find_named_set(finder, node, index, &set));
  const Mesh *mesh = (*index)->mesh;
  TRY(find_side(finder->arena, mesh, set, side));
  if (side->count > MOST_CONTACTS) {
    return REFUSE_AT(finder->structure->json, node,
                     "has %d nodes, more than the limit of %d contacts", side->count,
                     MOST_CONTACTS);
  }
  for (FaceNode *own = side->node; own < side->node + side->count; own++) {
    if (has_local_axes(mesh, own->body, own->node)) {
      return REFUSE(finder->arena->error,
                    "%s: node %s has local axes from a *TRANSFORM; an interface needs global ones",
                    mesh->path, face_node_name(finder->arena, own));
    }
    memcpy(own->at, own->node->at, sizeof own->at);
    if (!in_next) continue;
    turn_point(&finder->structure->turn, own->at);
    turn_direction(&finder->structure->turn, own->normal);
  }
  return true;
}

static void move_to_next(const Structure *structure, int row[3]) {
  for (int d = 0; d < 3; d++) {
    if (row[d] >= 0) row[d] += structure->mass.size;
  }
}

static double distance_between(const FaceNode *a, const FaceNode *b) {
  return hypot(hypot(a->at[0] - b->at[0], a->at[1] - b->at[1]), a->at[2] - b->at[2]);
}

static const FaceNode *nearest_node(const FaceNode *node, const Side *side) {
  const FaceNode *best = side->node;
  double least = INFINITY;
  for (const FaceNode *other = side->node; other < side->node + side->count; other++) {
    const double distance = distance_between(node, other);
    if (distance >= least) continue;
    least = distance;
    best = other;
  }
  return best;
}

// Sets the pair's geometry. Returns why the nodes do not face each other, or NULL.
static const char *measure_pair(const FaceNode *a, const FaceNode *b, Pair *pair) {
  const double size = sqrt(a->area);
  double cosine = 0;
  double gap = 0;
  if (a->node == b->node) return "it is on both sides";
  for (int d = 0; d < 3; d++) cosine += a->normal[d] * b->normal[d];
  for (int d = 0; d < 3; d++) {
    pair->normal[d] = (a->normal[d] - b->normal[d]) / sqrt(2 - 2 * fmin(cosine, FACING));
    pair->contact.position[d] = a->at[d];
    gap += pair->normal[d] * (b->at[d] - a->at[d]);
  }
  const double offset = sqrt(fmax(0, pow(distance_between(a, b), 2) - gap * gap));
  if (offset > MOST_OFFSET * size || fabs(gap) > MOST_GAP * size) {
    return "the two meshes must match";
  }
  if (cosine > FACING) return "their faces do not face each other";
  pair->contact.area = (a->area + b->area) / 2;
  pair->contact.gap = fabs(gap) > NO_GAP * size ? gap : 0;
  pair->contact.node[0] = (double)a->node->number;
  pair->contact.node[1] = (double)b->node->number;
  return NULL;
}

static bool pair_sides(InterfaceFinder *finder, const cJSON *sides, bool next, Pair **pairs,
                       int *count) {
  Arena *arena = finder->arena;
  const Json *json = finder->structure->json;
  const NodeIndex *index[2];
  Side side[2];
  bool moves = false;
  if (cJSON_GetArraySize(sides) != 2) return REFUSE_AT(json, sides, "must name two node sets");
  for (int s = 0; s < 2; s++) {
    TRY(read_side(finder, cJSON_GetArrayItem(sides, s), next && s == 1, index + s, side + s));
  }
  *count = side[0].count;
  NEW(arena, *pairs, (size_t)*count);

  // Each side's nodes must all find partners. Side a comes last, and leaves the pairs.
  for (int s = 1; s >= 0; s--) {
    for (int n = 0; n < side[s].count; n++) {
      const FaceNode *own = side[s].node + n;
      const FaceNode *other = nearest_node(own, side + 1 - s);
      Pair pair = {0};
      const char *why = measure_pair(own, other, &pair);
      if (!why && nearest_node(other, side + s) != own) why = "that has a nearer partner";
      if (why) {
        return REFUSE_AT(json, sides,
                         "node %s of %s has no partner: the nearest of %s is %s, %.3g away, and %s",
                         face_node_name(arena, own), cJSON_GetArrayItem(sides, s)->valuestring,
                         cJSON_GetArrayItem(sides, 1 - s)->valuestring,
                         face_node_name(arena, other), distance_between(own, other), why);
      }
      if (s == 1) continue;
      moves |= find_mesh_node_rows(index[0], own->body, own->node, pair.row[0]);
      moves |= find_mesh_node_rows(index[1], other->body, other->node, pair.row[1]);
      if (next) move_to_next(finder->structure, pair.row[1]);
      (*pairs)[n] = pair;
    }
  }
  if (!moves) {
    return REFUSE_AT(json, sides,
                     "none of their nodes has a DOF; are the mesh and the matrices of one model?");
  }
  return true;
}

// Side b may be the ground. With a mesh, the contact is where its node a is.
static bool read_pair_node(InterfaceFinder *finder, const cJSON *file, const Csv *csv,
                           long long row, int side, Pair *pair) {
  const char *whole = csv->cells[row * csv->columns + csv_find(csv, side ? "node_b" : "node_a")];
  const char *name = whole;
  const NodeIndex *index;
  double number = NAN;
  for (int d = 0; d < 3; d++) pair->row[side][d] = -1;
  if (side == 1 && strcasecmp(name, "ground") == 0) return true;
  TRY(find_index(finder, file, &name, &index));

  // A spreadsheet may have written 12 as 12.0.
  if (!*parse_number(name, &number) && number == floor(number)) {
    name = arena_print(finder->arena, "%.0f", number);
  }
  TRY(name);
  const MeshNode *node = index->mesh && fabs(number) <= MOST_CASES
                             ? find_mesh_node(index->mesh->body, (long long)number)
                             : NULL;
  if (!find_node_rows(index, name, pair->row[side]) && !node) {
    return REFUSE(
        finder->arena->error,
        "%s:%lld: no DOF's label has the node \"%.80s\"; for a fixed node_b, write ground",
        csv->path, csv->lines[row], whole);
  }
  pair->contact.node[side] = number;
  if (node && side == 0 && isnan(*pair->contact.position)) {
    memcpy(pair->contact.position, node->at, sizeof node->at);
  }
  return true;
}

enum { AREA, NX, NY, NZ, GAP, PRELOAD, X, Y, Z, NUMBER_COLUMNS };

static bool read_pair_numbers(Error *error, const Csv *csv, double *const column[NUMBER_COLUMNS],
                              long long row, Pair *pair) {
  const double length = hypot(hypot(column[NX][row], column[NY][row]), column[NZ][row]);
  pair->contact = (Contact){.area = column[AREA][row],
                            .gap = column[GAP] ? column[GAP][row] : 0,
                            .preload = column[PRELOAD] ? column[PRELOAD][row] : 0};
  for (int d = 0; d < 3; d++) {
    pair->normal[d] = column[NX + d][row] / length;
    pair->contact.position[d] = column[X + d] ? column[X + d][row] : column[X] ? 0 : NAN;
  }
  const char *why = NULL;
  if (!(pair->contact.area > 0)) why = "the area must be positive";
  if (!(fabs(length - 1) <= UNIT_SLACK)) why = "nx, ny and nz must make a unit vector";
  if (pair->contact.preload < 0) why = "the preload cannot be negative";
  if (why) return REFUSE(error, "%s:%lld: %s", csv->path, csv->lines[row], why);
  return true;
}

static bool read_pairs(InterfaceFinder *finder, const cJSON *file, bool next, Pair **pairs,
                       int *count) {
  static const char *const names[NUMBER_COLUMNS] = {"area",    "nx", "ny", "nz", "gap",
                                                    "preload", "x",  "y",  "z"};
  Arena *arena = finder->arena;
  const char *path = path_beside(arena, finder->structure->json->path, file->valuestring);
  double *column[NUMBER_COLUMNS] = {0};
  Csv csv;
  TRY(path);
  TRY(read_csv(arena, path, &csv));
  if (csv_find(&csv, "node_a") < 0 || csv_find(&csv, "node_b") < 0) {
    return REFUSE(arena->error,
                  "%s:1: a table of pairs has the columns node_a, node_b, area, nx, ny and nz",
                  path);
  }
  for (int c = 0; c < NUMBER_COLUMNS; c++) {
    if (c < GAP || csv_find(&csv, names[c]) >= 0) {
      TRY(csv_column(arena, &csv, names[c], 0, 0, column + c));
    }
  }
  if (csv.rows < 1 || csv.rows > MOST_CONTACTS) {
    return REFUSE(arena->error, "%s: has %lld pairs; an interface has 1 to %d", path, csv.rows,
                  MOST_CONTACTS);
  }

  // Each row, and that it repeats none before it.
  *count = (int)csv.rows;
  NEW(arena, *pairs, (size_t)csv.rows);
  for (long long row = 0; row < csv.rows; row++) {
    Pair *pair = *pairs + row;
    TRY(read_pair_numbers(arena->error, &csv, column, row, pair));
    for (int side = 0; side < 2; side++) TRY(read_pair_node(finder, file, &csv, row, side, pair));
    if (next) move_to_next(finder->structure, pair->row[1]);
    if (memcmp(pair->row[0], pair->row[1], sizeof pair->row[0]) == 0) {
      return REFUSE(arena->error, "%s:%lld: both sides are the same node, or both are fixed", path,
                    csv.lines[row]);
    }
    for (long long before = 0; before < row; before++) {
      const Pair *other = *pairs + before;
      const double cosine = other->normal[0] * pair->normal[0] +
                            other->normal[1] * pair->normal[1] + other->normal[2] * pair->normal[2];
      if (memcmp(other->row, pair->row, sizeof pair->row) != 0 || cosine < 1 - UNIT_SLACK) continue;
      return REFUSE(arena->error, "%s:%lld: repeats the pair on line %lld", path, csv.lines[row],
                    csv.lines[before]);
    }
  }
  return true;
}

// Friction is the same in every direction, so any two at right angles will do. A side in the next
// sector has that sector's axes.
static void find_axes(const Structure *structure, const Pair *pair, bool next,
                      double axis[2][MAX_DIRECTIONS][3]) {
  memcpy(axis[0][0], pair->normal, sizeof pair->normal);
  complete_axes(axis[0]);
  memcpy(axis[1], axis[0], sizeof axis[0]);
  for (int a = 0; next && a < MAX_DIRECTIONS; a++) {
    turn_direction_back(&structure->turn, axis[1][a]);
  }
}

bool find_interface(InterfaceFinder *finder, const cJSON *node, Interface *interface) {
  Arena *arena = finder->arena;
  const bool next = cJSON_IsTrue(member(node, "next_sector"));
  Pair *pair;
  if (next && !finder->structure->cyclic) {
    return REFUSE_AT(finder->structure->json, member(node, "next_sector"),
                     "needs a model with \"cyclic\"");
  }
  if (member(node, "sides")) {
    TRY(pair_sides(finder, member(node, "sides"), next, &pair, &interface->count));
  } else {
    TRY(read_pairs(finder, member(node, "file"), next, &pair, &interface->count));
  }
  NEW(arena, interface->contact, (size_t)interface->count);
  for (int a = 0; a < MAX_DIRECTIONS; a++) {
    NEW(arena, interface->vector[a], (size_t)interface->count);
  }
  for (int c = 0; c < interface->count; c++, pair++) {
    double axis[2][MAX_DIRECTIONS][3];
    find_axes(finder->structure, pair, next, axis);
    interface->contact[c] = pair->contact;
    for (int a = 0; a < MAX_DIRECTIONS; a++) {
      for (int i = 0; i < 2 * 3; i++) {
        const int row = pair->row[i / 3][i % 3];
        const double weight = i < 3 ? axis[0][a][i] : -axis[1][a][i % 3];
        if (row >= 0 && weight != 0) TRY(add_weight(arena, interface->vector[a] + c, row, weight));
      }
    }
  }
  return true;
}
