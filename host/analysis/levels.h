// Sound levels and means over probes, as columns of a frequency response (Huang 2.11 to 2.14).
#ifndef SSW_HOST_ANALYSIS_LEVELS_H
#define SSW_HOST_ANALYSIS_LEVELS_H

#include "host/analysis/response.h"

bool add_point_level_columns(Arena *arena, Table *table, const Spec *spec);
void put_point_levels(const Problem *problem, const Point *point, Buffer *row);

// From the case's points, which are the last rows of their table, and its peaks.
bool add_case_level_columns(Arena *arena, Table *table, const Spec *spec);
void put_case_levels(const Solver *solver, const Case *own, const Peak *peaks, Buffer rows[TABLES]);

#endif
