// The steps of condensation.
#ifndef SSW_HOST_MODEL_REDUCE_H
#define SSW_HOST_MODEL_REDUCE_H

#include "host/model/condensed.h"
#include "host/model/eigen.h"
#include "host/model/structure.h"

typedef struct {
  const Spec *spec;
  Structure structure;
  Vector **vector;  // [ports][port.count], over the structure's rows
  Modes modes;
  Condensed *condensed;
} Reduction;

// Sets the modes, and the condensed model's counts of them.
bool choose_basis(Arena *arena, Reduction *reduction, int richness);

// Sets the condensed model's damping, losses and dashpots, in `arena`.
bool condense_damping(Arena *arena, Arena *scratch, const Reduction *reduction);
// Refuses what condense_damping would, before any work.
bool check_damping(const Spec *spec);

#endif
