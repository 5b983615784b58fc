#include "host/model/faces.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <stdint.h>

enum { MOST_FACES = 6, MOST_FACE_NODES = 8 };

// Each face's corners and then its middle nodes, counted from 1. Middle node i follows corner i.
static const struct {
  int corners, faces;
  struct {
    int corners, node[MOST_FACE_NODES];
  } face[MOST_FACES];
} shapes[] = {[SHAPE_TETRAHEDRON] = {4,
                                     4,
                                     {{3, {1, 2, 3, 5, 6, 7}},
                                      {3, {1, 4, 2, 8, 9, 5}},
                                      {3, {2, 4, 3, 9, 10, 6}},
                                      {3, {3, 4, 1, 10, 8, 7}}}},
              [SHAPE_WEDGE] = {6,
                               5,
                               {{3, {1, 2, 3, 7, 8, 9}},
                                {3, {4, 5, 6, 10, 11, 12}},
                                {4, {1, 2, 5, 4, 7, 14, 10, 13}},
                                {4, {2, 3, 6, 5, 8, 15, 11, 14}},
                                {4, {3, 1, 4, 6, 9, 13, 12, 15}}}},
              [SHAPE_BRICK] = {8,
                               6,
                               {{4, {1, 2, 3, 4, 9, 10, 11, 12}},
                                {4, {5, 6, 7, 8, 13, 14, 15, 16}},
                                {4, {1, 2, 6, 5, 9, 18, 13, 17}},
                                {4, {2, 3, 7, 6, 10, 19, 14, 18}},
                                {4, {3, 4, 8, 7, 11, 20, 15, 19}},
                                {4, {4, 1, 5, 8, 12, 17, 16, 20}}}}};

// A quadratic face's consistent areas are zero or negative at its corners. These are the shares of
// Hinton, Rock and Zienkiewicz's lumping, which are positive.
enum { CORNER_PARTS = 3, MIDDLE_PARTS = 16 };

typedef struct {
  int corners, nodes;
  FaceNode *node[MOST_FACE_NODES];  // in turn round it
  const FaceNode *key[4];           // its corners, sorted
  double inside[3];                 // its element's centre
} Face;

const char *face_node_name(Arena *arena, const FaceNode *node) {
  return arena_print(arena, "%s%s%lld", node->body->name, *node->body->name ? "." : "",
                     node->node->number);
}

static int compare_face_nodes(const void *first, const void *second) {
  const FaceNode *a = first;
  const FaceNode *b = second;
  if (a->body != b->body) return a->body < b->body ? -1 : 1;
  return (a->node > b->node) - (a->node < b->node);
}

static bool list_nodes(Arena *arena, const Mesh *mesh, const NodeSet *set, Side *side) {
  NEW(arena, side->node, (size_t)set->count);
  for (int i = 0; i < set->count; i++) {
    const MeshBody *body = mesh->body + set->member[i].body;
    side->node[i] = (FaceNode){.body = body, .node = find_mesh_node(body, set->member[i].number)};
    if (!side->node[i].node) {
      return REFUSE(arena->error, "%s: the set %s has node %d, which is not defined", mesh->path,
                    set->name, set->member[i].number);
    }
  }
  qsort(side->node, (size_t)set->count, sizeof *side->node, compare_face_nodes);
  side->count = 0;
  for (int i = 0; i < set->count; i++) {
    if (i == 0 || compare_face_nodes(side->node + i, side->node + i - 1) != 0) {
      side->node[side->count++] = side->node[i];
    }
  }
  return true;
}

// Returns false unless all the face's nodes are the side's.
static bool make_face(const Side *side, const MeshBody *body, const MeshElement *element, int which,
                      Face *face) {
  const int corners = shapes[element->shape].face[which].corners;
  const int each = element->nodes > shapes[element->shape].corners ? 2 : 1;
  *face = (Face){.corners = corners, .nodes = each * corners};
  for (int i = 0; i < face->nodes; i++) {
    const int local = shapes[element->shape].face[which].node[i / each + i % each * corners];
    const FaceNode wanted = {.body = body, .node = find_mesh_node(body, element->node[local - 1])};
    face->node[i] = wanted.node ? bsearch(&wanted, side->node, (size_t)side->count, sizeof wanted,
                                          compare_face_nodes)
                                : NULL;
    if (!face->node[i]) return false;
  }
  for (int i = 0; i < corners; i++) {
    int place = i;
    for (; place > 0 && face->key[place - 1] > face->node[i * each]; place--) {
      face->key[place] = face->key[place - 1];
    }
    face->key[place] = face->node[i * each];
  }
  for (int i = 0; i < shapes[element->shape].corners; i++) {
    const MeshNode *corner = find_mesh_node(body, element->node[i]);
    if (!corner) return false;
    for (int d = 0; d < 3; d++) face->inside[d] += corner->at[d] / shapes[element->shape].corners;
  }
  return true;
}

static int compare_faces(const void *first, const void *second) {
  const Face *a = first;
  const Face *b = second;
  for (int i = 0; i < 4; i++) {
    if (a->key[i] != b->key[i]) return (uintptr_t)a->key[i] < (uintptr_t)b->key[i] ? -1 : 1;
  }
  return 0;
}

// The face is a fan of triangles about its centre. Each is shared by the two nodes on its edge, or
// on a quadratic face by all.
static void share_face(const Face *face) {
  double centre[3] = {0};
  for (int i = 0; i < face->nodes; i++) {
    for (int d = 0; d < 3; d++) centre[d] += face->node[i]->node->at[d] / face->nodes;
  }
  for (int i = 0; i < face->nodes; i++) {
    const int next = (i + 1) % face->nodes;
    const double *from = face->node[i]->node->at;
    const double *to = face->node[next]->node->at;
    double vector[3];  // its area, along its normal
    double outward = 0;
    for (int d = 0; d < 3; d++) {
      const int a = (d + 1) % 3;
      const int b = (d + 2) % 3;
      vector[d] = ((from[a] - centre[a]) * (to[b] - centre[b]) -
                   (from[b] - centre[b]) * (to[a] - centre[a])) /
                  2;
      outward += vector[d] * (centre[d] - face->inside[d]);
    }
    const double area = hypot(hypot(vector[0], vector[1]), vector[2]);
    for (int n = 0; n < face->nodes; n++) {
      const double half = n == i || n == next ? 0.5 : 0;
      const double lumped = (double)(n % 2 ? MIDDLE_PARTS : CORNER_PARTS) /
                            (face->corners * (CORNER_PARTS + MIDDLE_PARTS));
      face->node[n]->area += area * (face->nodes > face->corners ? lumped : half);
      for (int d = 0; d < 3; d++) face->node[n]->normal[d] += copysign(half, outward) * vector[d];
    }
  }
}

bool find_side(Arena *arena, const Mesh *mesh, const NodeSet *set, Side *side) {
  Face *face = NULL;
  int faces = 0;
  TRY(list_nodes(arena, mesh, set, side));
  for (const MeshBody *body = mesh->body; body < mesh->body + mesh->bodies; body++) {
    for (int e = 0; !body->is_part && e < body->elements; e++) {
      for (int which = 0; which < shapes[body->element[e].shape].faces; which++) {
        Face found;
        if (!make_face(side, body, body->element + e, which, &found)) continue;
        GROW(arena, face, (size_t)faces);
        face[faces++] = found;
      }
    }
  }

  // A face that two elements share is inside the body.
  if (faces) qsort(face, (size_t)faces, sizeof *face, compare_faces);
  for (int f = 0; f < faces; f++) {
    const bool shared = (f > 0 && compare_faces(face + f, face + f - 1) == 0) ||
                        (f + 1 < faces && compare_faces(face + f, face + f + 1) == 0);
    if (!shared) share_face(face + f);
  }
  for (FaceNode *node = side->node; node < side->node + side->count; node++) {
    const double length = hypot(hypot(node->normal[0], node->normal[1]), node->normal[2]);
    if (!(node->area > 0 && length > 0)) {
      return REFUSE(arena->error,
                    "%s: node %s of the set %s has no area: it is on no outer face of a brick, "
                    "wedge or tetrahedron whose nodes are all in the set",
                    mesh->path, face_node_name(arena, node), set->name);
    }
    for (int d = 0; d < 3; d++) node->normal[d] /= length;
  }
  return true;
}
