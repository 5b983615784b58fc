// Finds a node's DOFs among the model's labels, which are NODE.DIRECTION.
#ifndef SSW_HOST_MODEL_NODES_H
#define SSW_HOST_MODEL_NODES_H

#include "host/model/faces.h"
#include "host/model/structure.h"

typedef struct {
  const char *label;
  int length;  // of its node's name
  int dof;     // among all parts'
} NodeLabel;

// One part's labels, by node, and its mesh if it has one.
typedef struct {
  const Structure *structure;
  const Part *part;
  NodeLabel *label;
  Mesh *mesh;
  // Abaqus numbers the nodes of an assembly anew, instance after instance. If the labels do so,
  // these are the counts of the nodes before each body's; else NULL.
  long long *offset;
} NodeIndex;

// `node` is the part's object in the sweep file.
bool index_nodes(Arena *arena, const Structure *structure, const Part *part, const cJSON *node,
                 NodeIndex *index);

// Sets the matrices' rows of the node's three translations, with -1 for one that is fixed. Returns
// false if no label names the node.
bool find_node_rows(const NodeIndex *index, const char *name, int row[3]);
bool find_mesh_node_rows(const NodeIndex *index, const MeshBody *body, const MeshNode *node,
                         int row[3]);

// The rows of a node's translations, and of its rotations, with -1 for one that it does not have.
typedef struct {
  int row[2][3];
  int others;  // DOFs that are neither
} NodeRows;

bool find_mesh_node_dofs(const NodeIndex *index, const MeshBody *body, const MeshNode *node,
                         NodeRows *rows);

bool has_local_axes(const Mesh *mesh, const MeshBody *body, const MeshNode *node);

#endif
