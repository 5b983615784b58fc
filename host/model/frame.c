// Plane frames of Euler-Bernoulli or Timoshenko members, with point masses, hinges and bolted-joint
// elements.
//
// A node has the DOFs NODE.x, NODE.y and NODE.r. A member's inner nodes are MEMBER@1, MEMBER@2 and
// so on. At a hinge each member end has a rotation of its own, NODE/MEMBER.r (Nader ch. 6).
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/model/beam.h"
#include "host/model/part.h"

enum { MOST_FRAME_NODES = 20000, MOST_ELEMENTS = 10000 /* of a member */ };

typedef struct {
  const cJSON *node;
  double at[2];
  int dof;  // of x; y and r follow
  bool hinged;
  Vector ends;  // the rotations that meet at a hinge
} FrameNode;

typedef struct {
  Arena *arena;
  const Json *json;
  const cJSON *frame;
  Structure *structure;
  Part *part;
  FrameNode *node;
  int nodes;
  Buffer entries[ROLES];
} Frame;

static bool add_dof(Frame *frame, const char *label, int *dof) {
  TRY(label);
  if (frame->part->dofs >= MOST_DOFS / 10) {
    return REFUSE_AT(frame->json, frame->frame, "more than the limit of %d DOFs", MOST_DOFS / 10);
  }
  GROW(frame->arena, frame->part->labels, (size_t)frame->part->dofs);
  *dof = frame->part->dofs;
  frame->part->labels[*dof] = (char *)label;
  frame->part->dofs++;
  return true;
}

static bool add_node_dofs(Frame *frame, const char *name, int *dof) {
  for (int d = 0; d < 3; d++) {
    TRY(name);
    TRY(add_dof(frame, arena_print(frame->arena, "%s.%c", name, "xyr"[d]), dof + d));
  }
  return true;
}

static bool find_node(const Frame *frame, const cJSON *where, const char *name, FrameNode **found) {
  Suggestion nearest = {.word = name ? name : ""};
  for (*found = frame->node; *found < frame->node + frame->nodes; ++*found) {
    if (strcmp((*found)->node->string, nearest.word) == 0) return true;
  }
  for (int i = 0; i < frame->nodes; i++) suggest(&nearest, frame->node[i].node->string);
  return REFUSE_AT(frame->json, where, "the frame has no node \"%.80s\"; did you mean \"%s\"?",
                   nearest.word, nearest.best ? nearest.best : "");
}

static bool read_nodes(Frame *frame) {
  const cJSON *nodes = member(frame->frame, "nodes");
  if (cJSON_GetArraySize(nodes) > MOST_FRAME_NODES) {
    return REFUSE_AT(frame->json, nodes, "more than the limit of %d", MOST_FRAME_NODES);
  }
  NEW(frame->arena, frame->node, (size_t)cJSON_GetArraySize(nodes));
  FOR_EACH(node, nodes) {
    FrameNode *own = frame->node + frame->nodes;
    frame->nodes++;
    int dof[3];
    if (cJSON_GetArraySize(node) != 2) return REFUSE_AT(frame->json, node, "must be [x, y]");
    TRY(json_number(frame->json, node->child, -1e100, 1e100, own->at));
    TRY(json_number(frame->json, node->child->next, -1e100, 1e100, own->at + 1));
    TRY(add_node_dofs(frame, node->string, dof));
    own->node = node;
    own->dof = dof[0];
  }
  FOR_EACH(hinge, member(frame->frame, "hinges")) {
    FrameNode *own;
    TRY(find_node(frame, hinge, hinge->valuestring, &own));
    own->hinged = true;
  }
  return true;
}

static bool read_section(const Frame *frame, const cJSON *item, Beam *beam) {
  const Json *json = frame->json;
  const cJSON *section = member(member(frame->frame, "sections"), text_member(item, "section", ""));
  if (!section) return REFUSE_AT(json, member(item, "section"), "the frame has no such section");
  const bool timoshenko =
      strcmp(text_member(item, "theory", text_member(frame->frame, "theory", "")), "timoshenko") ==
      0;
  double poisson = 0.3;
  double shear_modulus = 0;
  double shear_factor = 5. / 6;
  *beam = (Beam){0};
  TRY(json_positive(json, member(section, "young"), &beam->young));
  TRY(json_number(json, member(section, "density"), 0, INFINITY, &beam->density));
  TRY(json_positive(json, member(section, "area"), &beam->area));
  TRY(json_positive(json, member(section, "inertia"), &beam->inertia));
  TRY(json_number(json, member(section, "poisson"), -0.99, 0.5, &poisson));
  TRY(json_positive(json, member(section, "shear_modulus"), &shear_modulus));
  TRY(json_positive(json, member(section, "shear_factor"), &shear_factor));
  if (timoshenko) {
    beam->shear_rigidity = shear_factor * beam->area *
                           (shear_modulus ? shear_modulus : beam->young / (2 + 2 * poisson));
  }
  beam->bending_share = 1;
  return true;
}

static bool add_named_place(Frame *frame, const char *key, const char *name, Vector *vector,
                            int count) {
  Structure *structure = frame->structure;
  TRY(name);
  if (frame->part->name) {
    name = arena_print(frame->arena, "%s:%s", frame->part->name, name);
    TRY(name);
  }
  GROW(frame->arena, structure->named, (size_t)structure->named_places);
  structure->named[structure->named_places++] = (NamedPlace){key, name, vector, count};
  return true;
}

// Jaumouille's element (40): two joints take the place of its bending stiffness, and stretch by
// L (R1 + R2) / 2 + T1 - T2 and by h (R1 - R2) / 2.
static bool add_bolt(Frame *frame, const cJSON *bolt, const char *name, const int dof[6],
                     Beam *beam) {
  double height = 0;
  beam->bending_share = 0;
  TRY(json_positive(frame->json, member(bolt, "height"), &height));
  TRY(json_number(frame->json, member(bolt, "residual"), 0, 1, &beam->bending_share));
  const double weight[2][6] = {
      {-beam->sine, beam->cosine, beam->length / 2, beam->sine, -beam->cosine, beam->length / 2},
      {0, 0, height / 2, 0, 0, -height / 2}};
  for (int j = 0; j < 2; j++) {
    Vector *vector;
    NEW(frame->arena, vector, 1);
    for (int i = 0; i < 6; i++) {
      TRY(add_weight(frame->arena, vector, frame->part->first + dof[i], weight[j][i]));
    }
    TRY(add_named_place(frame, "bolt",
                        arena_print(frame->arena, "%s.%s", name, j ? "bending" : "shear"), vector,
                        1));
  }
  return true;
}

static bool end_dofs(Frame *frame, FrameNode *node, const char *name, int *dof) {
  for (int d = 0; d < 3; d++) dof[d] = node->dof + d;
  if (!node->hinged) return true;
  TRY(add_dof(frame, arena_print(frame->arena, "%s/%s.r", node->node->string, name), dof + 2));
  return add_weight(frame->arena, &node->ends, dof[2], 1);
}

// It lies between two shares of the member.
static bool keep_element(Frame *frame, const FrameNode *from, const FrameNode *to, double begin,
                         double end, const int dof[6]) {
  Part *part = frame->part;
  GROW(frame->arena, part->element, (size_t)part->elements);
  FrameElement *element = part->element + part->elements;
  part->elements++;
  for (int d = 0; d < 2; d++) {
    element->from[d] = from->at[d] + begin * (to->at[d] - from->at[d]);
    element->to[d] = from->at[d] + end * (to->at[d] - from->at[d]);
  }
  memcpy(element->dof, dof, sizeof element->dof);
  return true;
}

static bool add_member(Frame *frame, const cJSON *item, int number) {
  if (!cJSON_IsObject(item)) return REFUSE_AT(frame->json, item, "must be an object");
  const char *name = text_member(item, "name", arena_print(frame->arena, "member%d", number));
  const cJSON *bolt = member(item, "bolt");
  FrameNode *from, *to;
  Beam beam;
  int elements = 1;
  int dof[6];
  TRY(name);
  TRY(find_node(frame, member(item, "from"), text_member(item, "from", ""), &from));
  TRY(find_node(frame, member(item, "to"), text_member(item, "to", ""), &to));
  TRY(read_section(frame, item, &beam));
  TRY(json_int(frame->json, member(item, "elements"), 1, bolt ? 1 : MOST_ELEMENTS, &elements));
  const double length = hypot(to->at[0] - from->at[0], to->at[1] - from->at[1]);
  if (length == 0) return REFUSE_AT(frame->json, item, "has no length");
  beam.length = length / elements;
  beam.cosine = (to->at[0] - from->at[0]) / length;
  beam.sine = (to->at[1] - from->at[1]) / length;
  TRY(end_dofs(frame, from, name, dof + 3));
  for (int e = 1; e <= elements; e++) {
    double matrix[2][6][6];
    memcpy(dof, dof + 3, 3 * sizeof *dof);
    if (e == elements) {
      TRY(end_dofs(frame, to, name, dof + 3));
    } else {
      TRY(add_node_dofs(frame, arena_print(frame->arena, "%s@%d", name, e), dof + 3));
    }
    TRY(keep_element(frame, from, to, (e - 1.) / elements, (double)e / elements, dof));
    if (bolt) TRY(add_bolt(frame, bolt, name, dof, &beam));
    beam_matrices(&beam, matrix[ROLE_STIFFNESS], matrix[ROLE_MASS]);
    for (int i = 0; i < 72; i++) {
      const MatrixEntry entry = {dof[i / 6 % 6], dof[i % 6], matrix[i / 36][i / 6 % 6][i % 6]};
      if (entry.row <= entry.column) buffer_append(frame->entries + i / 36, &entry, sizeof entry);
    }
  }
  return true;
}

static bool add_masses(Frame *frame) {
  FOR_EACH(item, member(frame->frame, "masses")) {
    FrameNode *node;
    double value[2] = {0};
    TRY(find_node(frame, item, item->string, &node));
    TRY(json_number(frame->json, cJSON_IsObject(item) ? member(item, "mass") : item, 0, INFINITY,
                    value));
    TRY(json_number(frame->json, member(item, "inertia"), 0, INFINITY, value + 1));
    if (node->hinged && value[1] > 0) {
      return REFUSE_AT(frame->json, item, "a hinge has no one rotation for the inertia to follow");
    }
    for (int d = 0; d < 3; d++) {
      buffer_append(frame->entries + ROLE_MASS,
                    &(MatrixEntry){node->dof + d, node->dof + d, value[d / 2]},
                    sizeof(MatrixEntry));
    }
  }
  return true;
}

// At a hinge whose rotation is supported, the ground is one more end.
static bool add_supports(Frame *frame, bool *fixed) {
  FOR_EACH(support, member(frame->frame, "supports")) {
    FrameNode *node;
    TRY(find_node(frame, support, support->string, &node));
    FOR_EACH(direction, support) {
      int d = 0;
      TRY(json_choice(frame->json, direction, "x y r", &d));
      if (d == 2 && node->hinged && !fixed[node->dof + d]) {
        TRY(add_weight(frame->arena, &node->ends, node->dof + d, 1));
      }
      fixed[node->dof + d] = true;
    }
  }
  return true;
}

static bool name_hinge(Frame *frame, const FrameNode *node) {
  const int ends = node->ends.count;
  Vector *pairs;
  if (ends < 2 || ends > 16) {
    return REFUSE_AT(
        frame->json, node->node,
        "%d member ends meet at this hinge; it needs 2 to 16, or a support of its rotation", ends);
  }
  NEW(frame->arena, pairs, (size_t)(ends * (ends - 1) / 2));
  TRY(add_named_place(frame, "hinge", node->node->string, pairs, ends * (ends - 1) / 2));
  for (int i = 0; i < ends; i++) {
    for (int j = i + 1; j < ends; j++, pairs++) {
      TRY(add_weight(frame->arena, pairs, frame->part->first + node->ends.index[i], 1));
      TRY(add_weight(frame->arena, pairs, frame->part->first + node->ends.index[j], -1));
    }
  }
  return true;
}

static bool build(Frame *frame, Arena *scratch, PartData *data) {
  int number = 0;
  TRY(read_nodes(frame));
  FOR_EACH(item, member(frame->frame, "members")) {
    number++;
    TRY(add_member(frame, item, number));
  }
  NEW(scratch, data->fixed, (size_t)frame->part->dofs);
  TRY(add_masses(frame));
  TRY(add_supports(frame, data->fixed));
  for (int i = 0; i < frame->nodes; i++) {
    if (frame->node[i].hinged) TRY(name_hinge(frame, frame->node + i));
  }
  if (number == 0) return REFUSE_AT(frame->json, frame->frame, "has no members");
  TRY(sparse_from_entries(scratch, frame->entries + ROLE_STIFFNESS, frame->part->dofs,
                          data->matrix + ROLE_STIFFNESS));
  return sparse_from_entries(scratch, frame->entries + ROLE_MASS, frame->part->dofs,
                             data->matrix + ROLE_MASS);
}

bool load_frame(Arena *arena, Arena *scratch, const cJSON *node, Structure *structure,
                PartData *data) {
  Frame frame = {.arena = arena,
                 .json = structure->json,
                 .frame = node,
                 .structure = structure,
                 .part = structure->part + structure->parts - 1};
  const bool built = build(&frame, scratch, data);
  for (int role = 0; role < ROLES; role++) buffer_release(frame.entries + role);
  return built;
}
