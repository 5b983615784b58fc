// What Yang gives of a membrane's nonlinear mode: its hardening, its loss factor, and how much of
// each coordinate it holds (his 35 to 38).
#ifndef SSW_HOST_ANALYSIS_HARDENING_H
#define SSW_HOST_ANALYSIS_HARDENING_H

#include "host/analysis/response.h"

// Both do nothing without a membrane. `linear` is the same mode at a vanishing amplitude.
bool add_hardening_columns(Arena *arena, Table *table, const Problem *problem);
void put_hardening(const Problem *problem, const Point *linear, const Point *point, Buffer *row);

#endif
