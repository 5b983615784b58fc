// The steps of condensation.
#ifndef SSW_HOST_MODEL_REDUCE_H
#define SSW_HOST_MODEL_REDUCE_H

#include "host/model/condensed.h"
#include "host/model/eigen.h"
#include "host/model/interface.h"

typedef struct {
  const Spec *spec;
  Structure structure;
  Vector **vector;         // [ports][port.count], over the structure's rows
  const Vector *pressure;  // [pressures]: the loads of a cavity's modes on its walls
  int pressures;
  Modes modes;
  Condensed *condensed;
  bool for_family;  // the basis is left as it is made, to be united with others
  bool paired;      // as fold.h says; each mode is then found twice
  bool without_residuals;
} Reduction;

// Sets the modes, and the condensed model's counts of them.
bool choose_basis(Arena *arena, Reduction *reduction, Richness richness);

// Replaces the modes by ones that each move one part alone, and span at least as much. Sets the
// condensed model's parts, in `arena`.
bool separate_parts(Arena *arena, Arena *scratch, Reduction *reduction);

// Whether a port's vectors get residual vectors.
bool is_loaded_port(const Port *port);

// Adds many residual vectors to the free modes, without ever holding them. The reduction's modes
// and vectors are then over its ports, and no longer over the structure's rows.
bool add_many_residuals(Arena *arena, Reduction *reduction, Factor *factor, const Modes *normal);

// The kernels want unit masses, so a massless vector is given the mass that puts it far above every
// other.
void give_mass(Modes *modes);
// Sets the shapes of one of the condensed model's ports, in `arena`.
bool project_port(Arena *arena, Arena *scratch, const Reduction *reduction, int port);

// Sets the condensed model's damping, losses and dashpots, in `arena`.
bool condense_damping(Arena *arena, Arena *scratch, const Reduction *reduction);

typedef struct {
  int count;
  double *damping;
  Split shape;  // [count][modes]
} Dashpots;

// Splits a modal damping matrix into as large a part of `diagonal` as can be, unless that is NULL,
// and a dashpot for each rank that remains. It adds to the diagonal, and spoils the matrix.
bool split_damping(Arena *arena, Arena *scratch, Split matrix, int size, double *diagonal,
                   Dashpots *dashpots);

// For a model that needs a Family, in place of choose_basis and all that follows it.
bool condense_family(Arena *arena, InterfaceFinder *finder, const Reduction *reduction,
                     Richness richness);

#endif
