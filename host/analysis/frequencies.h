// A case's undamped natural frequencies, about its static equilibrium.
#ifndef SSW_HOST_ANALYSIS_FREQUENCIES_H
#define SSW_HOST_ANALYSIS_FREQUENCIES_H

#include "host/model/stiffened.h"
#include "host/schedule/batch.h"

// The case's structure as one of its harmonics meets it.
static inline Travel wave_of(const Case *own, int harmonic) {
  return travel_of(own->problem, harmonic * own->engine_order);
}

// With a spring [terms] at each term.
static inline Stiffened with_springs(const Problem *problem, const double *spring) {
  const System *system = &problem->system;
  return (Stiffened){system->modes, system->ports, system->terms,      system->stiffness,
                     system->shape, spring,        problem->quadrature};
}

// Sets each term's spring and dashpot for a small vibration in which friction sticks. Both are
// [terms].
void springs_at_rest(const Problem *problem, const Case *own, double *spring, double *dashpot);

// How many of the rising eigenvalues of the structure with such springs are those of rigid bodies.
int count_rigid(const Problem *problem, const double *eigenvalue, int count);

// Those that a harmonic meets, in rad/s, with the joints sliding and stuck; each is [modes]. They
// last until the next call, and use batch->memo.
bool natural_frequencies(Batch *batch, const Case *own, int harmonic, const double **sliding,
                         const double **stuck);

#endif
