// The motion of the terms, where each is only a spring and a dashpot.
#ifndef SSW_HOST_ANALYSIS_LINEAR_H
#define SSW_HOST_ANALYSIS_LINEAR_H

#include <complex.h>

#include "host/schedule/batch.h"

// *motion is [terms + 1][terms]: under a unit force at each term, and then under the first harmonic
// of the case's loads. It is NaN if there is none. `frequency` is in rad/s.
bool respond_linearly(Arena *arena, Travel wave, const Case *own, const double *spring,
                      double frequency, double complex **motion);

// The first harmonic of the loads on a mode.
double complex first_modal_load(Travel wave, const Case *own, ptrdiff_t mode, double frequency);

#endif
