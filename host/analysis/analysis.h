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

#endif
