// One side of an interface: the nodes of a set, with the areas and normals of the element faces
// that they make.
#ifndef SSW_HOST_MODEL_FACES_H
#define SSW_HOST_MODEL_FACES_H

#include "host/formats/mesh.h"

typedef struct {
  const MeshBody *body;
  const MeshNode *node;
  double area;       // its share of the faces'
  double normal[3];  // out of the body
  double at[3];      // its node's place, which an interface may turn into the next sector
} FaceNode;

typedef struct {
  FaceNode *node;  // by body and number, each once
  int count;
} Side;

// Refuses a node that is missing, or is on no outer face whose nodes are all in the set.
bool find_side(Arena *arena, const Mesh *mesh, const NodeSet *set, Side *side);

// NUMBER, or INSTANCE.NUMBER.
const char *face_node_name(Arena *arena, const FaceNode *node);

#endif
