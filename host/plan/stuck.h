// The structure with a spring at every term, as it is with its joints stuck. Bodies that only
// joints hold are elastic in it, so it is what the static equilibrium and the iterative harmonic
// balance work on. The springs are mostly those of the design's central case; what a case's own
// joints differ by is then a force.
#ifndef SSW_HOST_PLAN_STUCK_H
#define SSW_HOST_PLAN_STUCK_H

#include "host/base/arena.h"
#include "kernels/system.h"

typedef struct {
  int modes, rigid;     // the latter are those of the whole assembly
  double *scale;        // [terms]: the square root of each spring
  double *stiffness;    // [modes], rising; the masses are one
  double *shape;        // [modes][ports], with each term's times its scale
  double *vector;       // [modes][modes]: each in the modes of the structure without joints
  double *flexibility;  // [terms][terms]: the static receptances, scaled
  // For a static analysis, which then steps in these modes; else NULL. The shapes are not scaled.
  double *spring, *plain_shape;
  // Damping in proportion to the stiffness, and the loss factor, are given to the springs too.
  double proportional, loss;
  double *damping;   // [modes]: the diagonal of the rest
  int coupled;       // the lowest modes, among which the rest is kept as a full matrix
  double *coupling;  // [coupled][coupled]
} Stuck;

// `spring` is [terms], with zero where a joint has no stiffness to offer. `rigid` counts the
// rigid-body modes without joints.
bool make_stuck(Arena *arena, const System *system, int rigid, const double *spring, Stuck *stuck);

bool unscale_stuck(Arena *arena, const System *system, Stuck *stuck);

// Adds the damping. It couples the modes up to `coupled_below`, in rad/s.
bool damp_stuck(Arena *arena, const System *system, int rigid, double coupled_below, Stuck *stuck);

// Sets flexibility[terms][terms] to the static receptances of the modes from `first` on.
bool sum_flexibility(const System *system, const Stuck *stuck, int first, double *flexibility,
                     Error *error);

#endif
