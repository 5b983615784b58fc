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

// One of surface.json's, at the middles of a grid over its two most influential inputs. The others
// are in the middle of their ranges. It needs two inputs.
enum { SLICE_SIDE = 32 };
bool slice_surface(Arena *arena, const Json *json, const cJSON *item, int inputs[2],
                   double values[SLICE_SIDE * SLICE_SIDE]);

// Predicts at the rows of a CSV file, as CSV. `notes` gets the surfaces' errors, and a warning for
// points outside them.
bool predict_from(Arena *arena, const char *surface_path, const char *points_path, Buffer *table,
                  Buffer *notes);

#endif
