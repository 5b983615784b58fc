#include "host/analysis/linear.h"

#include <lapacke.h>
#include <math.h>

#define LEAST_ZETA 1e-4  // keeps an undamped resonance finite

double complex first_modal_load(Travel wave, const Case *own, ptrdiff_t mode, double frequency) {
  const System *system = &wave.problem->system;
  double complex sum = 0;
  for (int p = 0; p < system->loads; p++) {
    const double *constant = own->constants + system->load[p].constant;
    if (system->load[p].harmonic != 1) continue;
    sum += conj(travelling_shape(wave, mode, system->terms + p)) * constant[LOAD_AMPLITUDE] *
           pow(frequency, constant[LOAD_POWER]) * cexp(I * TWO_PI * constant[LOAD_PHASE]);
  }
  return sum;
}

// (I + H Z) u = H f, with the receptances H and the terms' impedances Z.
bool respond_linearly(Arena *arena, Travel wave, const Case *own, const double *spring,
                      double frequency, double complex **motion) {
  const System *system = &wave.problem->system;
  const ptrdiff_t terms = system->terms;
  double complex *free_motion, *matrix;
  int *pivot;
  NEW(arena, free_motion, (size_t)((terms + 1) * terms));
  NEW(arena, matrix, (size_t)(terms * terms));
  NEW(arena, pivot, (size_t)terms);
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    const double damping = fmax(system->damping[i], 2 * LEAST_ZETA * frequency);
    const double complex receptance = 1 / (system->stiffness[i] - frequency * frequency +
                                           I * (frequency * damping + system->loss[i]));
    for (ptrdiff_t c = 0; c <= terms; c++) {
      const double complex modal =
          receptance * (c < terms ? conj(travelling_shape(wave, i, c))
                                  : first_modal_load(wave, own, i, frequency));
      for (ptrdiff_t r = 0; r < terms; r++) {
        free_motion[c * terms + r] += travelling_shape(wave, i, r) * modal;
      }
    }
  }
  for (ptrdiff_t c = 0; c < terms; c++) {
    const double dashpot = c < system->nonlinear_terms ? 0 : own->constants[terms + c];
    const double loss = frequency * dashpot + term_loss(system, own->constants, c);
    for (ptrdiff_t r = 0; r < terms; r++) {
      matrix[c * terms + r] = (r == c) + free_motion[c * terms + r] * (spring[c] + I * loss);
    }
  }
  const int info = LAPACKE_zgesv_work(LAPACK_COL_MAJOR, (int)terms, (int)terms + 1, matrix,
                                      (int)terms, pivot, free_motion, (int)terms);
  for (ptrdiff_t i = 0; info && i < (terms + 1) * terms; i++) free_motion[i] = NAN;
  *motion = free_motion;
  return true;
}
