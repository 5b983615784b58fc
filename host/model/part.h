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

// As the sweep or its file has it, without any check of its shape. Release it even if this fails.
bool load_oblong_matrix(Arena *arena, const Json *json, const cJSON *node, const char *role,
                        Matrix *matrix);

bool load_frame(Arena *arena, Arena *scratch, const cJSON *node, Structure *structure,
                PartData *data);

#endif
