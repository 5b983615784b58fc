// The matrices of one part of the model.
#ifndef SSW_HOST_MODEL_PART_H
#define SSW_HOST_MODEL_PART_H

#include "host/model/structure.h"

typedef enum { ROLE_STIFFNESS, ROLE_MASS, ROLE_DAMPING, ROLE_MISTUNED, ROLES } Role;

typedef struct {
  Sparse matrix[ROLES];  // of size 0 if absent, or made of pieces
  Sparse *piece;         // [the sweep's pieces]; of size 0 if it is another part's, or a place
  bool *fixed;           // [dofs], or NULL
} PartData;

// Fills the structure's latest part. Its matrices are made in `scratch`.
bool load_part(Arena *arena, Arena *scratch, const Spec *spec, const cJSON *node,
               Structure *structure, PartData *data);

bool load_frame(Arena *arena, Arena *scratch, const cJSON *node, Structure *structure,
                PartData *data);

#endif
