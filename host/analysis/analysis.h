// The analyses. Each fills a Solver: its tables, its rungs, and how a case advances.
#ifndef SSW_HOST_ANALYSIS_ANALYSIS_H
#define SSW_HOST_ANALYSIS_ANALYSIS_H

#include "host/schedule/batch.h"

// Release the solver even if this fails.
bool make_solver(Arena *arena, const Problem *problem, Solver *solver);
void release_solver(Solver *solver);

bool make_steady_solver(Arena *arena, Solver *solver);
bool make_hhb_solver(Arena *arena, Solver *solver);
bool make_transient_solver(Arena *arena, Solver *solver);

bool make_modes_solver(Arena *arena, Solver *solver);
bool make_backbone_solver(Arena *arena, Solver *solver);

// Refuses the analysis's key if it asks for a mode that the condensed model does not have.
bool check_mode_is_kept(const Problem *problem, const char *key, int mode);
// A case's undamped frequency in rad/s, with its joints at rest; or NaN. Modes count from 1, after
// the rigid ones.
bool frequency_at_rest(Batch *batch, const Case *own, int mode, double *frequency);
// The same, with the mode's shape in the condensed coordinates, where it has a frequency. It is not
// for a sector.
bool shape_at_rest(Batch *batch, const Case *own, int mode, double *frequency, double *shape);

#endif
