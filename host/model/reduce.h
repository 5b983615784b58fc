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
bool choose_basis(Arena *arena, Reduction *reduction, Richness richness);

// Whether a port's vectors get residual vectors.
bool is_loaded_port(const Port *port);

// Adds many residual vectors to the free modes, without ever holding them. The reduction's modes
// and vectors are then over its ports, and no longer over the structure's rows.
bool add_many_residuals(Arena *arena, Reduction *reduction, Factor *factor, const Modes *normal);

// Sets the condensed model's damping, losses and dashpots, in `arena`.
bool condense_damping(Arena *arena, Arena *scratch, const Reduction *reduction);
// Refuses what condense_damping would, before any work.
bool check_damping(const Spec *spec);

#endif
