// The structure with a spring at every term, as it is with its joints stuck. Bodies that only
// joints hold are elastic in it, so it is what the static equilibrium and the iterative harmonic
// balance work on. The springs are mostly those of the design's central case; what a case's own
// joints differ by is then a force.
#ifndef SSW_HOST_PLAN_STUCK_H
#define SSW_HOST_PLAN_STUCK_H

#include "host/model/hermitian.h"
#include "kernels/system.h"

typedef struct {
  int modes, rigid;     // the latter are those of the whole assembly
  const double *scale;  // [terms]: the square root of each spring
  double *stiffness;    // [modes], rising; the masses are one
  Split shape;          // [modes][ports], with each term's times its scale
  Split vector;         // [modes][modes]: each in the modes of the structure without joints
  double *flexibility;  // [terms][terms]: the static receptances, scaled; not at a nodal diameter
  // For a static analysis, which then steps in these modes; else NULL. The shapes are not scaled.
  double *spring, *plain_shape;
  // Damping in proportion to the stiffness, and the loss factor, are given to the springs too.
  double proportional, loss;
  double *damping;           // [modes]: the diagonal of the rest
  int coupled;               // the lowest modes, among which the rest is kept as a full matrix
  double complex *coupling;  // [coupled][coupled]
} Stuck;

typedef struct {
  const System *system;
  const double *quadrature;  // as in Problem
  int rigid;
  double shift;  // an eigenvalue like its lowest
} Unjointed;

bool make_stuck(Arena *arena, const Unjointed *model, const double *scale, Stuck *stuck);
bool add_flexibility(Arena *arena, const System *system, Stuck *stuck);

bool unscale_stuck(Arena *arena, const System *system, Stuck *stuck);

// Adds the damping. It couples the modes up to `coupled_below`, in rad/s.
bool damp_stuck(Arena *arena, const System *system, int rigid, double coupled_below, Stuck *stuck);

// Sets flexibility[terms][terms] to the static receptances of the modes from `first` on.
bool sum_flexibility(const System *system, const Stuck *stuck, int first, Split flexibility,
                     Error *error);

// What BalancePlan.supported holds, and how many numbers that is.
void find_supported(const System *system, const Stuck *stuck, double *value);
static inline int supported_numbers(const System *system) {
  return (system->terms + system->probes) * (system->terms + system->loads) + system->terms;
}

#endif
