// A cavity's fluid: its matrices, its coupling to the structure, and its modes between rigid walls.
#ifndef SSW_HOST_MODEL_FLUID_H
#define SSW_HOST_MODEL_FLUID_H

#include "host/model/normal.h"
#include "host/model/reduce.h"

// Release `problem.factor`.
typedef struct {
  Structure structure;    // of one part, whose DOFs are pressures
  MatrixEntry *coupling;  // from the structure's rows to the fluid's
  size_t couplings;
  Vector *probe;  // [probes]; empty for those on the structure
  Eigenproblem problem;
  Modes modes;
  int normal;
  bool complete;
} Fluid;

// Finds its normal modes too, and gives the reduction their loads on the walls.
bool load_fluid(Arena *scratch, Reduction *reduction, Richness richness, Fluid *fluid);

// Once the structure has its modes.
bool add_fluid_residuals(const Reduction *reduction, Fluid *fluid);

// The force on the structure's rows from a field of pressure.
void press_walls(const Fluid *fluid, const double *pressure, int rows, double *force);

// Joins it to a condensed model that is otherwise finished.
bool add_cavity(Arena *arena, const Reduction *reduction, const Fluid *fluid);

#endif
