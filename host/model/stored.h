// Condensed models as files: those that a user saves, and the cache. Both are JSON, and hold every
// number exactly.
#ifndef SSW_HOST_MODEL_STORED_H
#define SSW_HOST_MODEL_STORED_H

#include "host/model/condensed.h"

enum { CONDENSED_FORMAT = 1 };

bool write_condensed(const char *path, const Spec *spec, const Condensed *condensed, Error *error);
// The same, but it refuses a model that a user could not load.
bool save_condensed(const char *path, const Spec *spec, const Condensed *condensed, Error *error);

// Fills a model whose ports are listed. Each must be among those that the file was saved with.
bool load_condensed(Arena *arena, const char *path, const Spec *spec, Condensed *condensed);

// The same for a model with a Family, which only the cache holds.
bool write_family(const char *path, const Spec *spec, const Condensed *condensed, Error *error);
bool load_family(Arena *arena, const char *path, const Spec *spec, Condensed *condensed);

extern const char *const port_kind_names[];
// Those keys of a port's node that decide its shape.
cJSON *place_of(const Port *port);

#endif
