// Where a sweep's condensed model comes from.
#ifndef SSW_HOST_MODEL_OBTAIN_H
#define SSW_HOST_MODEL_OBTAIN_H

#include "host/model/condensed.h"

// Refuses keys of the model that do not go together.
bool check_model_keys(const Json *json);

// The model of the sweep: from its FRFs, its saved model, the cache, or else its matrices.
bool obtain_model(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed);

#endif
