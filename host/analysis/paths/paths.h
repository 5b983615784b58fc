// How much of a probe's first harmonic arrives through each joint, and through each mode of a part.
#ifndef SSW_HOST_ANALYSIS_PATHS_PATHS_H
#define SSW_HOST_ANALYSIS_PATHS_PATHS_H

#include "host/analysis/response.h"

// Adds the last columns of the points and of the cases, and the table of paths. It does nothing
// unless the analysis asks for them.
bool add_paths(Arena *arena, Solver *solver);

// Fills those columns in the last row of the points, or of the cases for a peak; and for a chosen
// case, appends to the table.
void write_paths(const Solver *solver, const Case *own, const Point *point, TableKind table,
                 Buffer rows[TABLES]);

#endif
