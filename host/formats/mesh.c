#include "host/formats/mesh.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/formats/keywords.h"

typedef enum { IN_OTHER, IN_NODES, IN_ELEMENTS, IN_SET, IN_INSTANCE } Section;

typedef struct {
  Arena *arena;
  Mesh *mesh;
  Section section;
  int body;           // that is being defined
  int set, set_body;  // that the section adds to, or -1; the body of its members
  bool generated;
  MeshElement element;       // being read
  int element_fields;        // that it has so far
  int moves;                 // lines of the instance's placement so far
  double shift[3], turn[7];  // the latter is two points of an axis, and degrees
} MeshReader;

static MeshBody *present_body(const MeshReader *reader) {
  return reader->mesh->body + reader->body;
}

static int compare_nodes(const void *a, const void *b) {
  const long long first = ((const MeshNode *)a)->number;
  const long long second = ((const MeshNode *)b)->number;
  return (first > second) - (first < second);
}

const MeshNode *find_mesh_node(const MeshBody *body, long long number) {
  if (body->nodes == 0) return NULL;
  return bsearch(&(MeshNode){.number = number}, body->node, (size_t)body->nodes, sizeof(MeshNode),
                 compare_nodes);
}

static int find_body(const Mesh *mesh, const char *name, size_t length, bool is_part) {
  for (int b = 1; b < mesh->bodies; b++) {
    const MeshBody *body = mesh->body + b;
    if (body->is_part == is_part && strlen(body->name) == length &&
        strncasecmp(body->name, name, length) == 0) {
      return b;
    }
  }
  return -1;
}

static NodeSet *own_set(const MeshBody *body, const char *name) {
  for (int s = 0; s < body->sets; s++) {
    if (strcasecmp(body->set[s].name, name) == 0) return body->set + s;
  }
  return NULL;
}

const NodeSet *find_node_set(const Mesh *mesh, const char *name) {
  const NodeSet *set = own_set(mesh->body, name);
  const char *dot = strrchr(name, '.');
  const int instance = dot ? find_body(mesh, name, (size_t)(dot - name), false) : -1;
  return set || instance < 0 ? set : own_set(mesh->body + instance, dot + 1);
}

static bool read_number(const MeshReader *reader, const InputLine *line, int field, double *value) {
  const char *text = field < line->fields ? line->field[field] : "";
  *value = 0;
  if (*parse_number(text, value) || !isfinite(*value)) {
    return REFUSE_LINE(reader->arena->error, line, "\"%.40s\" is not a number", text);
  }
  return true;
}

static bool read_label(const MeshReader *reader, const InputLine *line, int field, int *label) {
  double value;
  TRY(read_number(reader, line, field, &value));
  if (value < 1 || value > INT_MAX || value != floor(value)) {
    return REFUSE_LINE(reader->arena->error, line,
                       "field %d must be a node's or an element's number", field + 1);
  }
  *label = (int)value;
  return true;
}

static bool add_member(MeshReader *reader, const InputLine *line, SetMember member) {
  NodeSet *set = present_body(reader)->set + reader->set;
  if (set->count == MOST_DOFS) {
    return REFUSE_LINE(reader->arena->error, line, "the set %s is too large", set->name);
  }
  GROW(reader->arena, set->member, (size_t)set->count);
  set->member[set->count++] = member;
  return true;
}

// A set that is named again grows.
static bool open_set(MeshReader *reader, const char *name) {
  MeshBody *body = present_body(reader);
  const NodeSet *known = name ? own_set(body, name) : NULL;
  reader->set = known ? (int)(known - body->set) : -1;
  reader->set_body = reader->body;
  if (!name || known) return true;
  GROW(reader->arena, body->set, (size_t)body->sets);
  body->set[body->sets] = (NodeSet){.name = arena_print(reader->arena, "%s", name)};
  reader->set = body->sets;
  body->sets++;
  return body->set[reader->set].name;
}

static bool add_node(MeshReader *reader, const InputLine *line) {
  MeshBody *body = present_body(reader);
  MeshNode node;
  int number;
  TRY(read_label(reader, line, 0, &number));
  node.number = number;
  for (int d = 0; d < 3; d++) TRY(read_number(reader, line, d + 1, node.at + d));
  GROW(reader->arena, body->node, (size_t)body->nodes);
  body->node[body->nodes++] = node;
  if (reader->set < 0) return true;
  return add_member(reader, line, (SetMember){reader->body, number});
}

// An element's nodes may run over several lines.
static bool add_element_fields(MeshReader *reader, const InputLine *line) {
  MeshBody *body = present_body(reader);
  MeshElement *element = &reader->element;
  for (int f = 0; f < line->fields && reader->element_fields <= element->nodes; f++) {
    int number;
    TRY(read_label(reader, line, f, &number));
    if (reader->element_fields == 0) {
      element->number = number;
    } else {
      element->node[reader->element_fields - 1] = number;
    }
    reader->element_fields++;
  }
  if (reader->element_fields <= element->nodes) return true;
  reader->element_fields = 0;
  GROW(reader->arena, body->element, (size_t)body->elements);
  body->element[body->elements++] = *element;
  return true;
}

// A member is a node's number, INSTANCE.NUMBER, or another set.
static bool add_named_members(MeshReader *reader, const InputLine *line, const char *name) {
  const Mesh *mesh = reader->mesh;
  const NodeSet *other = own_set(mesh->body + reader->set_body, name);
  if (!other) other = find_node_set(mesh, name);
  for (int i = 0, count = other ? other->count : 0; i < count; i++) {
    TRY(add_member(reader, line, other->member[i]));
  }
  if (other) return true;

  const char *dot = strrchr(name, '.');
  const int instance = dot ? find_body(mesh, name, (size_t)(dot - name), false) : -1;
  const long number = dot ? strtol(dot + 1, NULL, 10) : 0;
  if (instance < 0 || number < 1 || number > INT_MAX) {
    return REFUSE_LINE(reader->arena->error, line,
                       "\"%.80s\" is neither a node nor an earlier node set", name);
  }
  return add_member(reader, line, (SetMember){instance, (int)number});
}

static bool add_members(MeshReader *reader, const InputLine *line) {
  int range[3] = {0, 0, 1};
  for (int f = 0; f < line->fields; f++) {
    const char *text = line->field[f];
    if (!*text || (reader->generated && f > 2)) continue;
    if (!reader->generated && text[strspn(text, "0123456789")]) {
      TRY(add_named_members(reader, line, text));
      continue;
    }
    TRY(read_label(reader, line, f, range + (reader->generated ? f : 0)));
    if (!reader->generated) TRY(add_member(reader, line, (SetMember){reader->set_body, range[0]}));
  }
  for (long long n = range[0]; reader->generated && n <= range[1]; n += range[2]) {
    TRY(add_member(reader, line, (SetMember){reader->set_body, (int)n}));
  }
  return true;
}

static bool add_body(MeshReader *reader, const char *name, bool is_part) {
  Mesh *mesh = reader->mesh;
  GROW(reader->arena, mesh->body, (size_t)mesh->bodies);
  reader->body = mesh->bodies;
  mesh->body[mesh->bodies++] =
      (MeshBody){.name = arena_print(reader->arena, "%s", name ? name : ""), .is_part = is_part};
  return present_body(reader)->name;
}

// An instance begins as a copy of its part, and may add a mesh of its own.
static bool begin_instance(MeshReader *reader, const InputLine *line) {
  const char *name = keyword_parameter(line, "PART");
  const int found = name ? find_body(reader->mesh, name, strlen(name), true) : -1;
  if (found < 0) {
    return REFUSE_LINE(reader->arena->error, line, "there is no part \"%.80s\"", name ? name : "");
  }
  TRY(add_body(reader, keyword_parameter(line, "NAME"), false));
  const MeshBody *part = reader->mesh->body + found;
  MeshBody *body = present_body(reader);
  for (; body->nodes < part->nodes; body->nodes++) {
    GROW(reader->arena, body->node, (size_t)body->nodes);
    body->node[body->nodes] = part->node[body->nodes];
  }
  for (; body->elements < part->elements; body->elements++) {
    GROW(reader->arena, body->element, (size_t)body->elements);
    body->element[body->elements] = part->element[body->elements];
  }
  for (const NodeSet *set = part->set; set && set < part->set + part->sets; set++) {
    TRY(open_set(reader, set->name));
    if (reader->set < 0) continue;
    body->set[reader->set].transformed = set->transformed;
    for (int i = 0; i < set->count; i++) {
      TRY(add_member(reader, line, (SetMember){reader->body, set->member[i].number}));
    }
  }
  reader->section = IN_INSTANCE;
  reader->moves = 0;
  return true;
}

// Its first line is a translation, and its second a rotation that follows it.
static bool read_placement(MeshReader *reader, const InputLine *line) {
  const int count = reader->moves ? COUNT_OF(reader->turn) : COUNT_OF(reader->shift);
  for (int i = 0; i < count; i++) {
    TRY(read_number(reader, line, i, (reader->moves ? reader->turn : reader->shift) + i));
  }
  reader->moves++;
  return true;
}

// Rodrigues's formula.
static void turn_point(const double turn[7], double at[3]) {
  const double angle = turn[6] * M_PI / 180;
  const double length = hypot(hypot(turn[3] - turn[0], turn[4] - turn[1]), turn[5] - turn[2]);
  double axis[3], arm[3];
  double along = 0;
  if (length == 0) return;
  for (int d = 0; d < 3; d++) {
    axis[d] = (turn[3 + d] - turn[d]) / length;
    arm[d] = at[d] - turn[d];
    along += axis[d] * arm[d];
  }
  for (int d = 0; d < 3; d++) {
    const double across =
        axis[(d + 1) % 3] * arm[(d + 2) % 3] - axis[(d + 2) % 3] * arm[(d + 1) % 3];
    at[d] =
        turn[d] + arm[d] * cos(angle) + across * sin(angle) + axis[d] * along * (1 - cos(angle));
  }
}

static void place_instance(const MeshReader *reader) {
  const MeshBody *body = present_body(reader);
  for (int n = 0; reader->moves && n < body->nodes; n++) {
    for (int d = 0; d < 3; d++) body->node[n].at[d] += reader->shift[d];
    if (reader->moves > 1) turn_point(reader->turn, body->node[n].at);
  }
}

// Elements of other types have no faces that could be in contact, and are passed over.
static void begin_elements(MeshReader *reader, const char *type) {
  static const struct {
    int nodes;
    ElementShape shape;
  } solids[] = {{4, SHAPE_TETRAHEDRON}, {10, SHAPE_TETRAHEDRON}, {6, SHAPE_WEDGE},
                {15, SHAPE_WEDGE},      {8, SHAPE_BRICK},        {20, SHAPE_BRICK}};
  const long nodes = type && strncasecmp(type, "C3D", 3) == 0 ? strtol(type + 3, NULL, 10) : 0;
  for (int i = 0; i < COUNT_OF(solids); i++) {
    if (solids[i].nodes != nodes) continue;
    reader->element = (MeshElement){.shape = solids[i].shape, .nodes = solids[i].nodes};
    reader->section = IN_ELEMENTS;
  }
}

static bool begin_set(MeshReader *reader, const InputLine *line) {
  const char *instance = keyword_parameter(line, "INSTANCE");
  const char *name = keyword_parameter(line, "NSET");
  if (!name) return REFUSE_LINE(reader->arena->error, line, "%s is missing", "NSET=");
  TRY(open_set(reader, name));
  if (instance) reader->set_body = find_body(reader->mesh, instance, strlen(instance), false);
  if (reader->set_body < 0) {
    return REFUSE_LINE(reader->arena->error, line, "there is no instance \"%.80s\"", instance);
  }
  reader->generated = keyword_parameter(line, "GENERATE");
  reader->section = IN_SET;
  return true;
}

static bool take_keyword(MeshReader *reader, const InputLine *line) {
  const char *system = keyword_parameter(line, "SYSTEM");
  if (reader->element_fields) {
    return REFUSE_LINE(reader->arena->error, line, "element %lld has too few nodes",
                       reader->element.number);
  }
  if (is_keyword(line, "SYSTEM") || is_keyword(line, "NMAP") ||
      (is_keyword(line, "NODE") && system && strcasecmp(system, "R") != 0)) {
    return REFUSE_LINE(reader->arena->error, line, "%s; write the nodes in global coordinates",
                       "local coordinates cannot be read");
  }
  reader->section = is_keyword(line, "NODE") ? IN_NODES : IN_OTHER;
  if (is_keyword(line, "NODE")) return open_set(reader, keyword_parameter(line, "NSET"));
  if (is_keyword(line, "NSET")) return begin_set(reader, line);
  if (is_keyword(line, "PART")) return add_body(reader, keyword_parameter(line, "NAME"), true);
  if (is_keyword(line, "INSTANCE")) return begin_instance(reader, line);
  if (is_keyword(line, "ELEMENT")) begin_elements(reader, keyword_parameter(line, "TYPE"));
  if (is_keyword(line, "ENDINSTANCE")) place_instance(reader);
  if (is_keyword(line, "ENDINSTANCE") || is_keyword(line, "ENDPART")) reader->body = 0;
  if (is_keyword(line, "TRANSFORM") && keyword_parameter(line, "NSET")) {
    TRY(open_set(reader, keyword_parameter(line, "NSET")));
    present_body(reader)->set[reader->set].transformed = true;
  }
  return true;
}

static bool take_line(void *context, const InputLine *line) {
  MeshReader *reader = context;
  if (line->keyword) return take_keyword(reader, line);
  if (reader->section == IN_NODES) return add_node(reader, line);
  if (reader->section == IN_ELEMENTS) return add_element_fields(reader, line);
  if (reader->section == IN_SET) return add_members(reader, line);
  if (reader->section == IN_INSTANCE) return read_placement(reader, line);
  return true;
}

bool read_mesh(Arena *arena, const char *path, Mesh *mesh) {
  MeshReader reader = {.arena = arena, .mesh = mesh};
  InputWalk walk = {.arena = arena, .visit = take_line, .context = &reader};
  int nodes = 0;
  *mesh = (Mesh){.path = path};
  TRY(add_body(&reader, "", false));
  TRY(walk_input(&walk, path));
  if (reader.element_fields) {
    return REFUSE(arena->error, "%s: is cut off in element %lld", path, reader.element.number);
  }
  mesh->include = walk.include;
  mesh->includes = walk.includes;
  for (MeshBody *body = mesh->body; body < mesh->body + mesh->bodies; body++) {
    if (body->nodes) qsort(body->node, (size_t)body->nodes, sizeof *body->node, compare_nodes);
    for (int n = 1; n < body->nodes; n++) {
      if (body->node[n].number == body->node[n - 1].number) {
        return REFUSE(arena->error, "%s: node %lld is defined twice", path, body->node[n].number);
      }
    }
    if (!body->is_part) nodes += body->nodes;
  }
  if (nodes == 0) {
    return REFUSE(arena->error, "%s: has no *NODE; a mesh is an Abaqus or CalculiX input file",
                  path);
  }
  return true;
}

bool list_mesh_includes(Arena *arena, const char *path, Mesh *mesh) {
  InputWalk walk = {.arena = arena};
  TRY(walk_input(&walk, path));
  *mesh = (Mesh){.path = path, .include = walk.include, .includes = walk.includes};
  return true;
}
