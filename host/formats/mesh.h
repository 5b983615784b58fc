// The nodes, solid elements and node sets of an Abaqus or CalculiX input file.
#ifndef SSW_HOST_FORMATS_MESH_H
#define SSW_HOST_FORMATS_MESH_H

#include "host/base/arena.h"

enum { MOST_ELEMENT_NODES = 20 };

typedef enum { SHAPE_TETRAHEDRON, SHAPE_WEDGE, SHAPE_BRICK } ElementShape;

typedef struct {
  long long number;
  double at[3];
} MeshNode;

typedef struct {
  long long number;
  ElementShape shape;
  int nodes;                     // more than its corners, if it is quadratic
  int node[MOST_ELEMENT_NODES];  // their numbers
} MeshElement;

typedef struct {
  int body, number;
} SetMember;

typedef struct {
  const char *name;
  SetMember *member;
  int count;
  bool transformed;  // its nodes' DOFs are in local axes
} NodeSet;

// A part, an instance of one, or what lies outside both. An instance has been moved into place.
typedef struct {
  const char *name;
  bool is_part;
  MeshNode *node;  // by number
  MeshElement *element;
  NodeSet *set;
  int nodes, elements, sets;
} MeshBody;

typedef struct {
  const char *path;
  MeshBody *body;  // the first is what lies outside parts and instances
  int bodies;
  const char **include;  // the paths of the files that it includes
  int includes;
} Mesh;

bool read_mesh(Arena *arena, const char *path, Mesh *mesh);
// Fills only the list of included files.
bool list_mesh_includes(Arena *arena, const char *path, Mesh *mesh);

// NULL if there is none. An instance's set is INSTANCE.SET.
const MeshNode *find_mesh_node(const MeshBody *body, long long number);
const NodeSet *find_node_set(const Mesh *mesh, const char *name);

#endif
