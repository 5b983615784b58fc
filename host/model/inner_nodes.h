// The nodes that CalculiX adds inside its C3D8I elements. Their DOFs are the amplitudes of
// incompatible modes, and stay zero when the structure is moved as a whole.
#ifndef SSW_HOST_MODEL_INNER_NODES_H
#define SSW_HOST_MODEL_INNER_NODES_H

#include "host/model/structure.h"

// Sets each part's `outer_dofs`, once the matrices are joined.
bool find_inner_nodes(Arena *scratch, Structure *structure);

#endif
