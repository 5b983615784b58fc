// Condensed models as files: those that a user saves, and the cache. Both are JSON, and hold every
// number exactly.
#ifndef SSW_HOST_MODEL_STORED_H
#define SSW_HOST_MODEL_STORED_H

#include "host/model/condensed.h"

enum { CONDENSED_FORMAT = 1 };

bool save_condensed(const char *path, const Spec *spec, const Condensed *condensed, Error *error);

// Fills a model whose ports are listed. Each must be among those that the file was saved with.
bool load_condensed(Arena *arena, const char *path, const Spec *spec, Condensed *condensed);

// Refuses keys of the model that do not go together.
bool check_model_keys(const Json *json);

// The model of the sweep: from its FRFs, its saved model, the cache, or else its matrices.
bool obtain_model(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed);

#endif
