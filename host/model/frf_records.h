// Brings the records of one file of FRFs to common labels and units.
#ifndef SSW_HOST_MODEL_FRF_RECORDS_H
#define SSW_HOST_MODEL_FRF_RECORDS_H

#include "host/formats/frf.h"

// If two components share a node's number, every label becomes COMPONENT:node.direction.
bool name_components(Arena *arena, Functions *functions);

// Records in g, or in other units than the first, are turned to that one's. `scale` is the user's
// factor, or 0. Where that leaves a doubt, the file is refused.
bool unify_units(const char *path, double scale, Functions *functions, Error *error);

#endif
