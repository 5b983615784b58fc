// Huang's criteria of transmission (1.3, 2.4 and 3.1): how strongly the motion of one component
// drives the modes of another.
#ifndef SSW_HOST_ANALYSIS_PATHS_CRITERIA_H
#define SSW_HOST_ANALYSIS_PATHS_CRITERIA_H

#include "host/analysis/paths/tone.h"
#include "host/plan/components.h"

bool add_criterion_columns(Arena *arena, Table *table, const Condensed *model);
bool put_criteria(const Components *components, const Tone *tone, Buffer *row);

#endif
