#include "host/model/cut.h"

#include <math.h>
#include <string.h>

// Of the face's reach from the origin. An export's six digits leave a hundredth of it.
#define MOST_MISMATCH 1e-4
#define NO_WEIGHT 1e-9  // of a rotation matrix's entry: rounding

typedef struct {
  const MeshBody *body;
  const MeshNode *node;
  double at[3];  // on the low face, once it is turned onto the high one
  bool paired;
} CutNode;

typedef struct {
  const cJSON *name;
  const NodeIndex *index;
  CutNode *node;
  int count;
} Face;

static bool link_listed_pair(const Structure *structure, const cJSON *pair, bool *listed,
                             Cut *cut) {
  const Json *json = structure->json;
  int dof[2];
  if (!cJSON_IsArray(pair) || cJSON_GetArraySize(pair) != 2) {
    return REFUSE_AT(json, pair, "must list two DOFs: one of the low face, and its image");
  }
  for (int side = 0; side < 2; side++) {
    const cJSON *node = cJSON_GetArrayItem(pair, side);
    TRY(find_dof(structure, NULL, node, dof + side));
    if (dof[side] >= structure->dofs) return REFUSE_AT(json, node, "must be of this sector");
    if (listed[dof[side]]) return REFUSE_AT(json, node, "is in a pair already");
    listed[dof[side]] = true;
  }
  const int low = structure->row_of[dof[0]];
  const int high = structure->row_of[dof[1]];
  if ((low < 0) != (high < 0)) {
    return REFUSE_AT(json, pair, "one of the two is fixed or empty, and the other moves");
  }
  if (high >= 0) cut->link[high] = (Link){1, {low}, {1}};
  return true;
}

static const char *name_of(Arena *arena, const CutNode *own) {
  return face_node_name(arena, &(FaceNode){.body = own->body, .node = own->node});
}

static bool read_face(InterfaceFinder *finder, const cJSON *name, bool turned, Face *face) {
  const Json *json = finder->structure->json;
  const NodeSet *set;
  *face = (Face){.name = name};
  TRY(find_named_set(finder, name, &face->index, &set));
  const Mesh *mesh = face->index->mesh;
  NEW(finder->arena, face->node, (size_t)set->count);
  for (const SetMember *item = set->member; item < set->member + set->count; item++) {
    const MeshBody *body = mesh->body + item->body;
    CutNode own = {.body = body, .node = find_mesh_node(body, item->number)};
    bool repeated = false;
    if (!own.node) return REFUSE_AT(json, name, "its node %d is not in the mesh", item->number);
    if (has_local_axes(mesh, body, own.node)) {
      return REFUSE_AT(json, name,
                       "node %s has local axes from a *TRANSFORM; export it with global ones, or "
                       "give \"pairs\"",
                       name_of(finder->arena, &own));
    }
    for (int i = 0; i < face->count; i++) repeated = repeated || face->node[i].node == own.node;
    memcpy(own.at, own.node->at, sizeof own.at);
    if (turned) turn_point(&finder->structure->turn, own.at);
    if (!repeated) face->node[face->count++] = own;
  }
  return true;
}

static double distance_between(const double *a, const double *b) {
  return sqrt(pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2) + pow(a[2] - b[2], 2));
}

static CutNode *nearest_node(const CutNode *own, const Face *face) {
  CutNode *best = face->node;
  double least = INFINITY;
  for (CutNode *other = face->node; other < face->node + face->count; other++) {
    const double distance = distance_between(own->at, other->at);
    if (distance >= least) continue;
    least = distance;
    best = other;
  }
  return best;
}

static bool refuse_node(const InterfaceFinder *finder, const Face *face, const CutNode *own,
                        const Face *opposite) {
  const CutNode *other = nearest_node(own, opposite);
  return REFUSE_AT(finder->structure->json, face->name,
                   "node %s has no partner: after the turn the nearest of %s is %s, %.3g away%s. "
                   "The faces' meshes must match, with \"high\" one sector on from \"low\", "
                   "positively about the axis",
                   name_of(finder->arena, own), opposite->name->valuestring,
                   name_of(finder->arena, other), distance_between(own->at, other->at),
                   other->paired ? ", which has another" : "");
}

// A translation or a rotation of the high face is the next sector's, turned. Returns whether the
// same motions are fixed on both faces.
static bool link_vector(const Turn *turn, const int *low, const int *high, Cut *cut) {
  int fixed = 0;
  for (int d = 0; d < 3; d++) {
    Link link = {0};
    for (int k = 0; k < 3; k++) {
      if (low[k] < 0 || fabs(turn->matrix[d][k]) < NO_WEIGHT) continue;
      link.row[link.count] = low[k];
      link.weight[link.count++] = turn->matrix[d][k];
    }
    if ((high[d] < 0) != (link.count == 0)) return false;
    if (high[d] >= 0) cut->link[high[d]] = link;
    fixed += (high[d] < 0) - (low[d] < 0);
  }
  return fixed == 0;
}

static bool link_nodes(InterfaceFinder *finder, const Face face[2], const CutNode *low,
                       const CutNode *high, Cut *cut) {
  const Json *json = finder->structure->json;
  Arena *arena = finder->arena;
  NodeRows rows[2];
  find_mesh_node_dofs(face[0].index, low->body, low->node, rows);
  find_mesh_node_dofs(face[1].index, high->body, high->node, rows + 1);
  if (rows[0].others || rows[1].others) {
    return REFUSE_AT(json, face[1].name,
                     "node %s has DOFs that are neither translations nor rotations; give \"pairs\"",
                     name_of(arena, high));
  }
  for (int kind = 0; kind < 2; kind++) {
    if (low->node == high->node) {
      GROW(arena, cut->on_axis, (size_t)cut->axis_vectors);
      memcpy(cut->on_axis[cut->axis_vectors++], rows[0].row[kind], sizeof *cut->on_axis);
    } else if (!link_vector(&finder->structure->turn, rows[0].row[kind], rows[1].row[kind], cut)) {
      return REFUSE_AT(json, face[1].name, "node %s is not fixed as its partner %s is",
                       name_of(arena, high), name_of(arena, low));
    }
  }
  return true;
}

static bool link_faces(InterfaceFinder *finder, const cJSON *cyclic, Cut *cut) {
  const Structure *structure = finder->structure;
  Face face[2];
  double reach = 0;
  TRY(read_face(finder, member(cyclic, "low"), true, face));
  TRY(read_face(finder, member(cyclic, "high"), false, face + 1));
  for (int i = 0; i < face[1].count; i++) {
    reach = fmax(reach, distance_between(face[1].node[i].at, structure->turn.origin));
  }
  for (const CutNode *high = face[1].node; high < face[1].node + face[1].count; high++) {
    CutNode *low = nearest_node(high, face);
    if (low->paired || distance_between(low->at, high->at) > MOST_MISMATCH * reach) {
      return refuse_node(finder, face + 1, high, face);
    }
    low->paired = true;
    TRY(link_nodes(finder, face, low, high, cut));
  }
  for (const CutNode *low = face[0].node; low < face[0].node + face[0].count; low++) {
    if (!low->paired) return refuse_node(finder, face, low, face + 1);
  }

  // What the links and the axis must be, for the sector to be folded.
  bool linked = cut->axis_vectors > 0;
  for (const Link *link = cut->link; link < cut->link + structure->mass.size; link++) {
    linked = linked || link->count;
    for (int k = 0; k < link->count; k++) {
      if (!cut->link[link->row[k]].count) continue;
      return REFUSE_AT(structure->json, cyclic, "a node away from the axis is on both faces");
    }
  }
  if (cut->axis_vectors && cut->sectors == 2) {
    return REFUSE_AT(structure->json, cyclic,
                     "a wheel of two sectors cannot have nodes on its axis");
  }
  if (linked) return true;
  return REFUSE_AT(structure->json, cyclic,
                   "no node of the faces has a DOF; are the mesh and the matrices of one model?");
}

bool find_cut(InterfaceFinder *finder, const Spec *spec, Cut *cut) {
  const Structure *structure = finder->structure;
  const cJSON *cyclic = spec->wheel.node;
  const bool faced = member(cyclic, "low") || member(cyclic, "high");
  bool *listed;
  *cut = (Cut){.sectors = spec->wheel.sectors};
  NEW(finder->arena, cut->link, (size_t)structure->mass.size);
  if (faced && member(cyclic, "pairs")) {
    return REFUSE_AT(&spec->json, member(cyclic, "pairs"), "give this or the faces, not both");
  }
  if (faced && member(cyclic, "low") && member(cyclic, "high") && member(cyclic, "axis")) {
    return link_faces(finder, cyclic, cut);
  }
  if (!member(cyclic, "pairs")) {
    return REFUSE_AT(&spec->json, cyclic,
                     "needs \"low\", \"high\" and \"axis\", or \"pairs\", which is [] if only "
                     "joints couple the sectors");
  }
  NEW(finder->arena, listed, (size_t)structure->dofs);
  FOR_EACH(pair, member(cyclic, "pairs")) TRY(link_listed_pair(structure, pair, listed, cut));
  return true;
}
