// A case's undamped natural frequencies, about its static equilibrium.
#ifndef SSW_HOST_ANALYSIS_FREQUENCIES_H
#define SSW_HOST_ANALYSIS_FREQUENCIES_H

#include "host/schedule/batch.h"

// Sets each term's spring and dashpot for a small vibration in which friction sticks. Both are
// [terms].
void springs_at_rest(const Problem *problem, const Case *own, double *spring, double *dashpot);

// How many of the rising eigenvalues of the structure with such springs are those of rigid bodies.
int count_rigid(const Problem *problem, const double *eigenvalue, int count);

// In rad/s, with the joints sliding and stuck; each is [modes]. They last until the next call, and
// use batch->memo.
bool natural_frequencies(Batch *batch, const Case *own, const double **sliding,
                         const double **stuck);

#endif
