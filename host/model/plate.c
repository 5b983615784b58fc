// A plate's keys, its supports, and its Kirchhoff bending.
#include "host/model/plate.h"

#include <math.h>
#include <string.h>

#include "host/base/words.h"

#define SUPPORT_NAMES "free pinned clamped"
#define ON_NODE 1e-3   // of an element: what typing leaves of a third
#define ON_PLATE 1e-9  // of its size

static bool read_sizes(const Json *json, const cJSON *node, Plate *plate) {
  const cJSON *elements = member(node, "elements");
  *plate = (Plate){.node = node};
  TRY(json_positive(json, member(node, "length"), plate->size));
  TRY(json_positive(json, member(node, "width"), plate->size + 1));
  TRY(json_positive(json, member(node, "thickness"), &plate->thickness));
  TRY(json_positive(json, member(node, "young"), &plate->young));
  TRY(json_positive(json, member(node, "density"), &plate->density));
  TRY(json_number(json, member(node, "poisson"), -0.99, 0.5, &plate->poisson));
  if (cJSON_GetArraySize(elements) != 2) {
    return REFUSE_AT(json, elements, "must be two counts: along the length, and along the width");
  }
  TRY(json_int(json, elements->child, 1, MOST_PLATE_SIDE, plate->elements));
  TRY(json_int(json, elements->child->next, 1, MOST_PLATE_SIDE, plate->elements + 1));
  if (plate_elements(plate) <= MOST_PLATE_ELEMENTS) return true;
  return REFUSE_AT(json, elements, "more than the limit of %d elements", MOST_PLATE_ELEMENTS);
}

static bool read_point(const Json *json, const Plate *plate, const cJSON *node, double point[2]) {
  if (!cJSON_IsArray(node) || cJSON_GetArraySize(node) != 2) {
    return REFUSE_AT(json, node, "must be [x, y]");
  }
  for (int axis = 0; axis < 2; axis++) {
    TRY(json_number(json, cJSON_GetArrayItem(node, axis), -INFINITY, INFINITY, point + axis));
    if (fabs(point[axis] / plate->size[axis] - 0.5) <= 0.5 + ON_PLATE) continue;
    return REFUSE_AT(json, node, "is off the plate, which reaches from [0, 0] to [%g, %g]",
                     plate->size[0], plate->size[1]);
  }
  return true;
}

bool read_span(const Json *json, const Plate *plate, int edge, const cJSON *node, double span[2]) {
  const double length = plate->size[edge_axis(edge)];
  span[0] = 0;
  span[1] = length;
  TRY(json_number(json, member(node, "from"), 0, length, span));
  TRY(json_number(json, member(node, "to"), 0, length, span + 1));
  if (span[0] < span[1]) return true;
  return REFUSE_AT(json, node, "\"from\" must be less than \"to\"");
}

static bool find_node_line(const Json *json, const Plate *plate, const cJSON *node, int axis,
                           double place, int *line) {
  const double spacing = plate->size[axis] / plate->elements[axis];
  *line = (int)lround(place / spacing);
  if (fabs(place / spacing - *line) <= ON_NODE) return true;
  return REFUSE_AT(json, node, "%g is not at a node; along %c they are %.6g apart", place,
                   'x' + axis, spacing);
}

static bool *dofs_of_node(const Plate *plate, const int line[2], bool *held) {
  return held + NODE_DOFS * (line[1] * (plate->elements[0] + 1) + line[0]);
}

// An edge is a support's name, or an object with one.
static bool read_support(const Json *json, const cJSON *node, int *support) {
  return json_choice(json, cJSON_IsObject(node) ? member(node, "type") : node, SUPPORT_NAMES,
                     support);
}

static bool mark_edge(const Json *json, const Plate *plate, const cJSON *node, bool in_plane,
                      bool *held) {
  const int edge = word_index(EDGE_NAMES, node->string);
  const int axis = edge_axis(edge);
  int support = SUPPORT_FREE;
  int line[2];
  int last;
  double span[2];
  TRY(read_support(json, node, &support));
  TRY(read_span(json, plate, edge, node, span));
  TRY(find_node_line(json, plate, node, axis, span[0], line + axis));
  TRY(find_node_line(json, plate, node, axis, span[1], &last));
  line[!axis] = edge % 2 ? plate->elements[!axis] : 0;
  for (; support != SUPPORT_FREE && line[axis] <= last; line[axis]++) {
    bool *own = dofs_of_node(plate, line, held);
    own[NODE_VALUE] = true;
    own[NODE_SLOPE_X + axis] = true;
    if (in_plane || support == SUPPORT_PINNED) continue;
    own[NODE_SLOPE_Y - axis] = true;
    own[NODE_TWIST] = true;
  }
  return true;
}

static bool mark_point(const Json *json, const Plate *plate, const cJSON *node, bool in_plane,
                       bool *held) {
  int support = SUPPORT_PINNED;
  int line[2];
  double point[2];
  if (!cJSON_IsObject(node)) return REFUSE_AT(json, node, "must be an object with a \"point\"");
  TRY(read_support(json, node, &support));
  TRY(read_point(json, plate, member(node, "point"), point));
  for (int axis = 0; axis < 2; axis++) {
    TRY(find_node_line(json, plate, node, axis, point[axis], line + axis));
  }
  bool *own = dofs_of_node(plate, line, held);
  own[NODE_VALUE] = own[NODE_VALUE] || support != SUPPORT_FREE;
  if (in_plane || support != SUPPORT_CLAMPED) return true;
  own[NODE_SLOPE_X] = true;
  own[NODE_SLOPE_Y] = true;
  return true;
}

bool mark_supports(const Json *json, const Plate *plate, const bool *released, bool *held) {
  FOR_EACH(edge, member(plate->node, "edges")) {
    if (released && released[word_index(EDGE_NAMES, edge->string)]) continue;
    TRY(mark_edge(json, plate, edge, released, held));
  }
  FOR_EACH(point, member(plate->node, "supports")) {
    TRY(mark_point(json, plate, point, released, held));
  }
  return true;
}

typedef struct {
  double of[ELEMENT_DOFS][ELEMENT_DOFS];
} ElementMatrix;

static void integrate_bending(const Plate *plate, ElementMatrix *stiffness, ElementMatrix *mass) {
  for (int point = 0; point < ELEMENT_POINTS; point++) {
    const Shapes shapes = gauss_shapes(plate, point);
    double strain[ELEMENT_DOFS][STRAINS];
    for (int i = 0; i < ELEMENT_DOFS; i++) {
      for (int s = 0; s < STRAINS; s++) strain[i][s] = shapes.curvature[s][i];
      weigh_strains(plate, shapes.area * pow(plate->thickness, 2) / 12, strain[i]);
    }
    const double weight = plate->density * plate->thickness * shapes.area;
    for (int i = 0; i < ELEMENT_DOFS; i++) {
      for (int j = 0; j < ELEMENT_DOFS; j++) {
        mass->of[i][j] += weight * shapes.value[i] * shapes.value[j];
        for (int s = 0; s < STRAINS; s++) stiffness->of[i][j] += strain[i][s] * strain[j][s];
      }
    }
  }
}

static bool assemble(Arena *arena, const Plate *plate, const ElementMatrix *own, Sparse *whole) {
  Buffer entries = {0};
  for (int element = 0; element < plate_elements(plate); element++) {
    for (int i = 0; i < ELEMENT_DOFS; i++) {
      for (int j = i; j < ELEMENT_DOFS; j++) {
        const MatrixEntry entry = {element_dof(plate, element, i), element_dof(plate, element, j),
                                   own->of[i][j]};
        buffer_append(&entries, &entry, sizeof entry);
      }
    }
  }
  const bool made = sparse_from_entries(arena, &entries, plate_dofs(plate), whole);
  buffer_release(&entries);
  return made;
}

static bool label_dofs(Arena *arena, Part *part) {
  static const char *const names[NODE_DOFS] = {"z", "sx", "sy", "sxy"};
  NEW(arena, part->labels, (size_t)part->dofs);
  for (int dof = 0; dof < part->dofs; dof++) {
    part->labels[dof] = arena_print(arena, "%d.%s", 1 + dof / NODE_DOFS, names[dof % NODE_DOFS]);
    TRY(part->labels[dof]);
  }
  return true;
}

bool load_plate(Arena *arena, Arena *scratch, const cJSON *node, Structure *structure,
                PartData *data) {
  Part *part = structure->part + structure->parts - 1;
  ElementMatrix stiffness = {0};
  ElementMatrix mass = {0};
  Plate *plate;
  NEW(arena, plate, 1);
  TRY(read_sizes(structure->json, node, plate));
  part->plate = plate;
  part->dofs = plate_dofs(plate);
  TRY(label_dofs(arena, part));
  NEW(scratch, data->fixed, (size_t)part->dofs);
  TRY(mark_supports(structure->json, plate, NULL, data->fixed));
  integrate_bending(plate, &stiffness, &mass);
  TRY(assemble(scratch, plate, &stiffness, data->matrix + ROLE_STIFFNESS));
  return assemble(scratch, plate, &mass, data->matrix + ROLE_MASS);
}

bool find_plate(const Structure *structure, const cJSON *node, const Part **found) {
  const cJSON *name = member(node, "part");
  int count = 0;
  for (const Part *part = structure->part; part < structure->part + structure->parts; part++) {
    const bool named = part->name && strcmp(part->name, text_member(node, "part", "")) == 0;
    if (!part->plate || (name && !named)) continue;
    *found = part;
    count++;
  }
  if (count == 1) return true;
  if (name) return REFUSE_AT(structure->json, name, "the model has no such plate");
  return REFUSE_AT(structure->json, node, "%s",
                   count ? "the model has several plates; name one in \"part\""
                         : "a \"point\" or an \"edge\" needs a model with a \"plate\"");
}

bool add_plate_point(Arena *arena, const Structure *structure, const cJSON *node, double sign,
                     Vector *vector) {
  const Part *part;
  Shapes shapes;
  double point[2];
  if (!member(node, "point")) return REFUSE_AT(structure->json, node, "\"point\" is missing");
  TRY(find_plate(structure, node, &part));
  TRY(read_point(structure->json, part->plate, member(node, "point"), point));
  const int element = shapes_at(part->plate, point, &shapes);
  for (int local = 0; local < ELEMENT_DOFS; local++) {
    const int row = structure->row_of[part->first + element_dof(part->plate, element, local)];
    if (row < 0 || shapes.value[local] == 0) continue;
    TRY(add_weight(arena, vector, row, sign * shapes.value[local]));
  }
  return true;
}
