// A study's fitted surfaces: surface.json, sensitivity.csv, and predictions from them.
#ifndef SSW_HOST_SURFACE_SURFACE_H
#define SSW_HOST_SURFACE_SURFACE_H

#include "host/surface/survey.h"

enum { SURFACE_FORMAT = 1 };

// Refuses what write_surfaces could not do. `output` is the sweep's.
bool check_surfaces(const Json *json, const cJSON *output, const Table *cases);
bool wants_surfaces(const cJSON *study);

// Says how good each is, or why there is none, and warns in `record` of a poor one.
bool write_surfaces(const Survey *survey, cJSON *record, Buffer *summary);

// Predicts at the rows of a CSV file, as CSV. `notes` gets the surfaces' errors, and a warning for
// points outside them.
bool predict_from(Arena *arena, const char *surface_path, const char *points_path, Buffer *table,
                  Buffer *notes);

#endif
