// Response-surface tables: a result over two parameters, reduced over the others.
#ifndef SSW_HOST_SURFACE_PIVOT_H
#define SSW_HOST_SURFACE_PIVOT_H

#include "host/surface/survey.h"

// Refuses what write_pivots could not do. `output` is the sweep's; the first columns of `cases` are
// its parameters.
bool check_pivots(const Json *json, const cJSON *output, const Table *cases);

// Writes pivot-1.csv and so on, for the study's output.pivots.
bool write_pivots(const Survey *survey, Buffer *summary);

// The place of a percentile among `count` rising values, from 1.
long long nearest_rank(double percentile, long long count);

#endif
