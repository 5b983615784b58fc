// The contacts of an interface: from two node sets of a mesh, or from a table of pairs.
#ifndef SSW_HOST_MODEL_INTERFACE_H
#define SSW_HOST_MODEL_INTERFACE_H

#include "host/model/condensed.h"
#include "host/model/nodes.h"

// Starts as {.arena, .structure}. It keeps what it has read of each part.
typedef struct {
  Arena *arena;
  const Structure *structure;
  NodeIndex *index;  // [parts]
} InterfaceFinder;

typedef struct {
  int count;
  Contact *contact;
  Vector *vector[MAX_DIRECTIONS];  // [count] each: the closure, and two directions of sliding
} Interface;

// `name` is that of a node set, which is not empty, in the model's or a part's mesh.
bool find_named_set(InterfaceFinder *finder, const cJSON *name, const NodeIndex **index,
                    const NodeSet **set);

// `node` is the joint's "interface".
bool find_interface(InterfaceFinder *finder, const cJSON *node, Interface *interface);

#endif
