#include "host/plan/stuck.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#define RIGID_EIGENVALUE \
  1e-10                      // of the first elastic mode's: an export's rounding leaves this much
#define LEAST_COUPLING 1e-7  // of two modes' own damping; less is rounding
#define PROPORTIONAL_SHARE 0.9
enum { MOST_COUPLED = 256 };  // their matrix is inverted for every harmonic and frequency

// The lowest elastic eigenvalue or, if there is none, the highest that the springs would give.
static double typical_square(const System *system, int rigid, const double *spring) {
  if (rigid < system->modes) return system->stiffness[rigid];
  double largest = 0;
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    for (int t = 0; t < system->terms; t++) {
      largest = fmax(largest, spring[t] * pow(system->shape[i * system->ports + t], 2));
    }
  }
  return largest > 0 ? largest : 1;
}

// Only a contact that is stuck drops out of GMRES. Any other friction joint that is far stiffer
// than the structure would just hide its sliding from the residual.
static bool may_be_softened(const System *system, int term) {
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->term == term) return joint->directions == 1 && !(joint->traits & LAW_LINEAR);
  }
  return false;
}

// A term with no stiffness of its own gets the structure's there.
static void choose_scales(const System *system, const double *spring, double shift, double *scale) {
  for (int t = 0; t < system->terms; t++) {
    double flexibility = 0;
    for (ptrdiff_t i = 0; i < system->modes; i++) {
      flexibility += pow(system->shape[i * system->ports + t], 2) / (system->stiffness[i] + shift);
    }
    const bool offered =
        spring[t] * flexibility > sqrt(DBL_EPSILON) || (flexibility == 0 && spring[t] > 0);
    const bool softened = spring[t] * flexibility > 1 && may_be_softened(system, t);
    scale[t] = sqrt(offered && !softened ? spring[t] : flexibility > 0 ? 1 / flexibility : 1);
  }
}

// Solves M v = mu (K + Z + s M) v. The vectors are then exactly orthogonal in the stiffness, so the
// static receptances keep their digits however widely the frequencies range.
static bool find_modes(Arena *scratch, const System *system, double shift, Stuck *stuck) {
  const int modes = system->modes;
  const ptrdiff_t ports = system->ports;
  double *scaled, *shifted, *mu;
  NEW(scratch, scaled, (size_t)modes * (size_t)ports);
  NEW(scratch, shifted, (size_t)modes * (size_t)modes);
  NEW(scratch, mu, (size_t)modes);
  for (ptrdiff_t i = 0; i < modes; i++) {
    for (int p = 0; p < ports; p++) {
      scaled[i * ports + p] =
          system->shape[i * ports + p] * (p < system->terms ? stuck->scale[p] : 1);
    }
    shifted[i * modes + i] = system->stiffness[i] + shift;
    stuck->vector[i * modes + i] = -1;  // LAPACK's eigenvalues rise, so the lowest mode comes first
  }
  cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, modes, system->terms, 1, scaled, (int)ports, 1,
              shifted, modes);
  const int info = LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'U', modes, stuck->vector, modes,
                                  shifted, modes, mu);
  if (info) {
    return FAIL(scratch->error, "the eigensolver failed on the stuck structure (LAPACK dsygvd: %d)",
                info);
  }

  // Give them unit mass. One that is below the rounding of the largest gets that much.
  for (ptrdiff_t i = 0; i < modes; i++) {
    const double mass = fmax(-mu[i], -mu[0] * DBL_EPSILON);
    stuck->stiffness[i] = 1 / mass - shift;
    cblas_dscal(modes, 1 / sqrt(mass), stuck->vector + i * modes, 1);
  }
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, modes, (int)ports, modes, 1, stuck->vector,
              modes, scaled, (int)ports, 0, stuck->shape, (int)ports);
  return true;
}

// The shift has cost the lowest eigenvalues digits, which their strain energies restore.
static void find_rigid_modes(const System *system, int candidates, double shift, Stuck *stuck) {
  const double elastic = candidates < stuck->modes ? stuck->stiffness[candidates] : shift;
  for (ptrdiff_t i = 0; i < candidates; i++) {
    double *shape = stuck->shape + i * system->ports;
    double energy = cblas_ddot(system->terms, shape, 1, shape, 1);
    for (int k = 0; k < stuck->modes; k++) {
      energy += system->stiffness[k] * pow(stuck->vector[i * stuck->modes + k], 2);
    }
    stuck->stiffness[i] = energy;
    if (stuck->rigid < i || energy > RIGID_EIGENVALUE * elastic) continue;
    stuck->rigid++;
    stuck->stiffness[i] = 0;
    memset(shape, 0, (size_t)system->terms * sizeof *shape);
  }
}

// The entry between two stuck modes of a damping that is diagonal without the joints.
static double damping_between(const Stuck *stuck, const double *damping, ptrdiff_t a, ptrdiff_t b) {
  double sum = 0;
  for (ptrdiff_t k = 0; k < stuck->modes; k++) {
    sum += damping[k] * stuck->vector[a * stuck->modes + k] * stuck->vector[b * stuck->modes + k];
  }
  return sum;
}

// The most of the damping that is in proportion to the stiffness, if that is most of a middling
// mode's. Otherwise it would only make every contact active.
static double stiffness_proportion(const System *system, int rigid) {
  const int last = system->modes - 1;
  double least = INFINITY;
  if (rigid > last || system->damping[last] <= 2 * system->damping[0]) return 0;
  for (int i = rigid; i <= last; i++) {
    least = fmin(least, system->damping[i] / system->stiffness[i]);
  }
  const double middle = system->damping[(rigid + last) / 2] / system->stiffness[(rigid + last) / 2];
  return least > PROPORTIONAL_SHARE * middle ? least : 0;
}

bool damp_stuck(Arena *arena, const System *system, int rigid, double coupled_below, Stuck *stuck) {
  const int last = system->modes - 1;
  double *rest;
  NEW(arena, rest, (size_t)system->modes);
  stuck->loss = rigid <= last ? system->loss[last] / system->stiffness[last] : 0;
  stuck->proportional = stiffness_proportion(system, rigid);
  for (int i = 0; i <= last; i++) {
    rest[i] = fmax(0, system->damping[i] - stuck->proportional * system->stiffness[i]);
  }
  for (int i = 0; i <= last; i++) stuck->damping[i] = damping_between(stuck, rest, i, i);

  int count = 0;
  while (count < MOST_COUPLED && count <= last &&
         stuck->stiffness[count] < coupled_below * coupled_below) {
    count++;
  }
  NEW(arena, stuck->coupling, (size_t)count * (size_t)count);
  for (int a = 0; a < count; a++) {
    for (int b = 0; b < a; b++) {
      const double entry = damping_between(stuck, rest, a, b);
      stuck->coupling[a * count + b] = entry;
      stuck->coupling[b * count + a] = entry;
      if (fabs(entry) > LEAST_COUPLING * sqrt(stuck->damping[a] * stuck->damping[b])) {
        stuck->coupled = count;
      }
    }
  }
  return true;
}

bool sum_flexibility(const System *system, const Stuck *stuck, int first, double *flexibility,
                     Error *error) {
  const ptrdiff_t terms = system->terms;
  const int count = stuck->modes - first;
  Arena scratch = {.error = error};
  double *weighted;
  if (terms == 0 || count == 0) return true;
  NEW(&scratch, weighted, (size_t)count * (size_t)terms);
  for (ptrdiff_t i = 0; i < count; i++) {
    cblas_daxpy((int)terms, 1 / sqrt(stuck->stiffness[first + i]),
                stuck->shape + (first + i) * system->ports, 1, weighted + i * terms, 1);
  }
  cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)terms, count, 1, weighted, (int)terms, 0,
              flexibility, (int)terms);
  for (ptrdiff_t r = 0; r < terms; r++) {
    for (ptrdiff_t c = 0; c < r; c++) flexibility[c * terms + r] = flexibility[r * terms + c];
  }
  arena_release(&scratch);
  return true;
}

bool make_stuck(Arena *arena, const System *system, int rigid, const double *spring, Stuck *stuck) {
  const size_t modes = (size_t)system->modes;
  const size_t terms = (size_t)system->terms;
  const double shift = typical_square(system, rigid, spring);
  *stuck = (Stuck){.modes = system->modes};
  NEW(arena, stuck->scale, terms);
  NEW(arena, stuck->stiffness, modes);
  NEW(arena, stuck->damping, modes);
  NEW(arena, stuck->shape, modes * (size_t)system->ports);
  NEW(arena, stuck->vector, modes * modes);
  NEW(arena, stuck->flexibility, terms * terms);
  choose_scales(system, spring, shift, stuck->scale);

  Arena scratch = {.error = arena->error};
  const bool found = find_modes(&scratch, system, shift, stuck);
  arena_release(&scratch);
  TRY(found);
  find_rigid_modes(system, rigid, shift, stuck);
  return sum_flexibility(system, stuck, stuck->rigid, stuck->flexibility, arena->error);
}

bool unscale_stuck(Arena *arena, const System *system, Stuck *stuck) {
  const ptrdiff_t ports = system->ports;
  NEW(arena, stuck->spring, (size_t)system->terms);
  NEW(arena, stuck->plain_shape, (size_t)(stuck->modes * ports));
  for (int t = 0; t < system->terms; t++) stuck->spring[t] = stuck->scale[t] * stuck->scale[t];
  for (ptrdiff_t i = 0; i < stuck->modes * ports; i++) {
    stuck->plain_shape[i] =
        stuck->shape[i] / (i % ports < system->terms ? stuck->scale[i % ports] : 1);
  }
  return true;
}
