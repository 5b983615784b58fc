#include "host/model/nodes.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/base/file.h"

// A rigid rotation loads a row by less than this share of its entries' pulls, if the labels are
// those of the mesh.
#define STRESS_FREE 1e-4

static int compare_names(const NodeLabel *a, const NodeLabel *b) {
  if (a->length != b->length) return a->length - b->length;
  return strncasecmp(a->label, b->label, (size_t)a->length);
}

static int compare_labels(const void *a, const void *b) { return compare_names(a, b); }

static int rotation_index(const char *direction) {
  static const char *const names[][3] = {
      {"4", "rx", "rotx"}, {"5", "ry", "roty"}, {"6", "rz", "rotz"}};
  for (int i = 0; i < 3 * 3; i++) {
    if (strcasecmp(direction, names[i / 3][i % 3]) == 0) return i / 3;
  }
  return -1;
}

static bool find_node_dofs(const NodeIndex *index, const char *name, NodeRows *rows) {
  const NodeLabel wanted = {name, (int)strlen(name), 0};
  const NodeLabel *end = index->label + index->part->dofs;
  const NodeLabel *label =
      bsearch(&wanted, index->label, (size_t)index->part->dofs, sizeof wanted, compare_labels);
  *rows = (NodeRows){{{-1, -1, -1}, {-1, -1, -1}}, 0};
  if (!label) return false;
  while (label > index->label && compare_names(label - 1, &wanted) == 0) label--;
  for (; label < end && compare_names(label, &wanted) == 0; label++) {
    const char *direction = label->label[label->length] ? label->label + label->length + 1 : "";
    const int row = index->structure->row_of[label->dof];
    if (translation_index(direction) >= 0) {
      rows->row[0][translation_index(direction)] = row;
    } else if (rotation_index(direction) >= 0) {
      rows->row[1][rotation_index(direction)] = row;
    } else {
      rows->others += row >= 0;
    }
  }
  return true;
}

bool find_mesh_node_dofs(const NodeIndex *index, const MeshBody *body, const MeshNode *node,
                         NodeRows *rows) {
  char name[256];
  snprintf(name, sizeof name, "%s.%lld", body->name, node->number);
  if (*body->name && find_node_dofs(index, name, rows)) return true;
  const long long number = index->offset
                               ? index->offset[body - index->mesh->body] + (node - body->node) + 1
                               : node->number;
  snprintf(name, sizeof name, "%lld", number);
  return find_node_dofs(index, name, rows);
}

bool find_node_rows(const NodeIndex *index, const char *name, int row[3]) {
  NodeRows rows;
  const bool found = find_node_dofs(index, name, &rows);
  memcpy(row, rows.row[0], sizeof rows.row[0]);
  return found;
}

bool find_mesh_node_rows(const NodeIndex *index, const MeshBody *body, const MeshNode *node,
                         int row[3]) {
  NodeRows rows;
  const bool found = find_mesh_node_dofs(index, body, node, &rows);
  memcpy(row, rows.row[0], sizeof rows.row[0]);
  return found;
}

bool has_local_axes(const Mesh *mesh, const MeshBody *body, const MeshNode *node) {
  for (const MeshBody *owner = mesh->body; owner < mesh->body + mesh->bodies; owner++) {
    for (int s = 0; !owner->is_part && s < owner->sets; s++) {
      const NodeSet *set = owner->set + s;
      for (int i = 0; set->transformed && i < set->count; i++) {
        if (body == mesh->body + set->member[i].body && node->number == set->member[i].number) {
          return true;
        }
      }
    }
  }
  return false;
}

// The share of the mesh's rows that a rigid rotation leaves free of force. Only rows beside
// supports should not be.
static bool stress_free_share(Arena *arena, const NodeIndex *index, double *share) {
  const Sparse *stiffness = &index->structure->stiffness;
  const Mesh *mesh = index->mesh;
  double *motion, *force;
  int rows = 0;
  int unloaded = 0;
  NEW(arena, motion, (size_t)stiffness->size);
  NEW(arena, force, (size_t)stiffness->size);
  for (const MeshBody *body = mesh->body; body < mesh->body + mesh->bodies; body++) {
    for (int n = 0; !body->is_part && n < body->nodes; n++) {
      const double *at = body->node[n].at;
      int row[3];
      find_mesh_node_rows(index, body, body->node + n, row);
      for (int d = 0; d < 3; d++) {
        if (row[d] >= 0) motion[row[d]] = at[(d + 2) % 3] - at[(d + 1) % 3];
      }
    }
  }
  sparse_multiply(stiffness, motion, force);
  for (int r = 0; r < stiffness->size; r++) {
    rows += motion[r] != 0;
    unloaded += motion[r] != 0 &&
                fabs(force[r]) <= STRESS_FREE * diagonal_of(stiffness, r) * fabs(motion[r]);
  }
  *share = rows ? (double)unloaded / rows : 0;
  return true;
}

// With instances, the labels may have the mesh's own numbers or Abaqus's new ones. The matrices
// tell which.
static bool choose_numbering(Arena *arena, const cJSON *node, NodeIndex *index) {
  const Mesh *mesh = index->mesh;
  double own_share, new_share;
  long long *offset;
  long long before = 0;
  NEW(arena, offset, (size_t)mesh->bodies);
  for (int b = 1; b <= mesh->bodies; b++) {
    const MeshBody *body = mesh->body + b % mesh->bodies;
    offset[b % mesh->bodies] = before;
    if (!body->is_part) before += body->nodes;
  }
  TRY(stress_free_share(arena, index, &own_share));
  index->offset = offset;
  TRY(stress_free_share(arena, index, &new_share));
  if (own_share >= new_share) index->offset = NULL;
  if (fmax(own_share, new_share) >= 0.5) return true;
  return REFUSE_AT(
      index->structure->json, node,
      "the nodes of %s are not those of the matrices, by their own numbers or counted through the "
      "instances; label the DOFs INSTANCE.NODE.DIRECTION in \"dofs\", or export without parts",
      mesh->path);
}

bool index_nodes(Arena *arena, const Structure *structure, const Part *part, const cJSON *node,
                 NodeIndex *index) {
  const cJSON *mesh = member(node, "mesh");
  *index = (NodeIndex){.structure = structure, .part = part};
  if (!part->labels) {
    return REFUSE_AT(structure->json, node,
                     "node sets and interfaces need the DOFs' labels; give them in \"dofs\"");
  }
  NEW(arena, index->label, (size_t)part->dofs);
  for (int i = 0; i < part->dofs; i++) {
    const char *label = part->labels[i];
    const char *dot = strrchr(label, '.');
    index->label[i] =
        (NodeLabel){label, dot ? (int)(dot - label) : (int)strlen(label), part->first + i};
  }
  qsort(index->label, (size_t)part->dofs, sizeof *index->label, compare_labels);
  if (!mesh) return true;

  const char *path = path_beside(arena, structure->json->path, mesh->valuestring);
  TRY(path);
  if (!file_exists(path)) return REFUSE_AT(structure->json, mesh, "there is no file %s", path);
  NEW(arena, index->mesh, 1);
  TRY(read_mesh(arena, path, index->mesh));
  if (index->mesh->bodies == 1) return true;
  return choose_numbering(arena, mesh, index);
}
