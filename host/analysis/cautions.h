// The table of points that are solved rightly, but may not be what the structure does.
#ifndef SSW_HOST_ANALYSIS_CAUTIONS_H
#define SSW_HOST_ANALYSIS_CAUTIONS_H

#include "host/analysis/rows.h"

typedef struct Caution {
  CautionKind kind;
  double hz, value;
} Caution;

// Only a sweep whose laws can fold has one.
bool add_caution_table(Arena *arena, Solver *solver);
bool add_caution(Batch *batch, Case *own, Caution caution);
void write_cautions(const Problem *problem, const Case *own, Buffer *rows);

#endif
