#include "host/plan/stuck.h"

#include <cblas.h>

#include <math.h>
#include <string.h>

#define RIGID_EIGENVALUE \
  1e-10                      // of the first elastic mode's: an export's rounding leaves this much
#define LEAST_COUPLING 1e-7  // of two modes' own damping; less is rounding
#define PROPORTIONAL_SHARE 0.9
enum { MOST_COUPLED = 256 };  // their matrix is inverted for every harmonic and frequency

static bool find_modes(Arena *scratch, const Unjointed *model, Stuck *stuck) {
  const System *system = model->system;
  const int modes = system->modes;
  const ptrdiff_t ports = system->ports;
  const Split plain = {(double *)system->shape, (double *)model->quadrature};
  Pencil pencil = {.size = modes,
                   .shift = model->shift,
                   .vector = stuck->vector,
                   .eigenvalue = stuck->stiffness};
  Split scaled;
  TRY(new_split(scratch, (size_t)modes * (size_t)ports, plain.im, &scaled));
  TRY(new_split(scratch, (size_t)modes * (size_t)modes, plain.im, &pencil.shifted));
  for (ptrdiff_t i = 0; i < modes; i++) {
    for (int p = 0; p < ports; p++) {
      set_entry(scaled, i * ports + p,
                entry_of(plain, i * ports + p) * (p < system->terms ? stuck->scale[p] : 1));
    }
    pencil.shifted.re[i * modes + i] = system->stiffness[i] + model->shift;
    pencil.vector.re[i * modes + i] = -1;
  }
  add_springs(modes, system->terms, (int)ports, scaled, pencil.shifted);
  TRY(solve_pencil(scratch, &pencil));
  if (!pencil.definite) {
    return FAIL(scratch->error, "the eigensolver failed on the stuck structure");
  }
  multiply_split(modes, modes, (int)ports, stuck->vector, scaled, stuck->shape);
  return true;
}

// The shift has cost the lowest eigenvalues digits, which their strain energies restore.
static void find_rigid_modes(const System *system, int candidates, double shift, Stuck *stuck) {
  const double elastic = candidates < stuck->modes ? stuck->stiffness[candidates] : shift;
  for (ptrdiff_t i = 0; i < candidates; i++) {
    double energy = 0;
    for (int t = 0; t < system->terms; t++) {
      energy += squared(entry_of(stuck->shape, i * system->ports + t));
    }
    for (int k = 0; k < stuck->modes; k++) {
      energy += system->stiffness[k] * squared(entry_of(stuck->vector, i * stuck->modes + k));
    }
    stuck->stiffness[i] = energy;
    if (stuck->rigid < i || energy > RIGID_EIGENVALUE * elastic) continue;
    stuck->rigid++;
    stuck->stiffness[i] = 0;
    for (int t = 0; t < system->terms; t++) set_entry(stuck->shape, i * system->ports + t, 0);
  }
}

// The entry between two stuck modes of a damping that is diagonal without the joints.
static double complex damping_between(const Stuck *stuck, const double *damping, ptrdiff_t a,
                                      ptrdiff_t b) {
  const double *re[] = {stuck->vector.re + a * stuck->modes, stuck->vector.re + b * stuck->modes};
  double sum[2] = {0, 0};
  for (ptrdiff_t k = 0; k < stuck->modes; k++) sum[0] += damping[k] * re[0][k] * re[1][k];
  if (!stuck->vector.im) return sum[0];
  const double *im[] = {stuck->vector.im + a * stuck->modes, stuck->vector.im + b * stuck->modes};
  for (ptrdiff_t k = 0; k < stuck->modes; k++) {
    sum[0] += damping[k] * im[0][k] * im[1][k];
    sum[1] += damping[k] * (re[0][k] * im[1][k] - im[0][k] * re[1][k]);
  }
  return complex_of(sum[0], sum[1]);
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
  for (int i = 0; i <= last; i++) stuck->damping[i] = creal(damping_between(stuck, rest, i, i));

  int count = 0;
  while (count < MOST_COUPLED && count <= last &&
         stuck->stiffness[count] < coupled_below * coupled_below) {
    count++;
  }
  NEW(arena, stuck->coupling, (size_t)count * (size_t)count);
  for (int a = 0; a < count; a++) {
    for (int b = 0; b < a; b++) {
      const double complex entry = damping_between(stuck, rest, a, b);
      stuck->coupling[a * count + b] = entry;
      stuck->coupling[b * count + a] = conj(entry);
      if (cabs(entry) > LEAST_COUPLING * sqrt(stuck->damping[a] * stuck->damping[b])) {
        stuck->coupled = count;
      }
    }
  }
  return true;
}

static bool weigh_and_sum(Arena *scratch, const System *system, const Stuck *stuck, int first,
                          Split flexibility) {
  const ptrdiff_t terms = system->terms;
  const int count = stuck->modes - first;
  Split weighted;  // [terms][count], conjugated
  TRY(new_split(scratch, (size_t)count * (size_t)terms, stuck->shape.im, &weighted));
  for (ptrdiff_t i = 0; i < count; i++) {
    const double weight = 1 / sqrt(stuck->stiffness[first + i]);
    for (ptrdiff_t t = 0; t < terms; t++) {
      set_entry(weighted, t * count + i,
                weight * conj(entry_of(stuck->shape, (first + i) * system->ports + t)));
    }
  }
  add_springs((int)terms, count, count, weighted, flexibility);
  for (ptrdiff_t r = 0; r < terms; r++) {
    for (ptrdiff_t c = 0; c < r; c++) {
      set_entry(flexibility, c * terms + r, conj(entry_of(flexibility, r * terms + c)));
    }
  }
  return true;
}

bool sum_flexibility(const System *system, const Stuck *stuck, int first, Split flexibility,
                     Error *error) {
  Arena scratch = {.error = error};
  const bool summed =
      system->terms == 0 || weigh_and_sum(&scratch, system, stuck, first, flexibility);
  arena_release(&scratch);
  return summed;
}

bool add_flexibility(Arena *arena, const System *system, Stuck *stuck) {
  NEW(arena, stuck->flexibility, (size_t)system->terms * (size_t)system->terms);
  return sum_flexibility(system, stuck, stuck->rigid, (Split){stuck->flexibility, NULL},
                         arena->error);
}

bool make_stuck(Arena *arena, const Unjointed *model, const double *scale, Stuck *stuck) {
  const System *system = model->system;
  const size_t modes = (size_t)system->modes;
  *stuck = (Stuck){.modes = system->modes, .scale = scale};
  NEW(arena, stuck->stiffness, modes);
  NEW(arena, stuck->damping, modes);
  TRY(new_split(arena, modes * (size_t)system->ports, model->quadrature, &stuck->shape));
  TRY(new_split(arena, modes * modes, model->quadrature, &stuck->vector));

  Arena scratch = {.error = arena->error};
  const bool found = find_modes(&scratch, model, stuck);
  arena_release(&scratch);
  TRY(found);
  find_rigid_modes(system, model->rigid, model->shift, stuck);
  return true;
}

void find_supported(const System *system, const Stuck *stuck, double *value) {
  for (int r = 0; r < system->terms + system->probes; r++) {
    const int row = r < system->terms ? r : r + system->loads;
    for (int c = 0; c < system->terms + system->loads; c++, value++) {
      *value = 0;
      for (ptrdiff_t i = stuck->rigid; i < stuck->modes; i++) {
        const double *shape = stuck->shape.re + i * system->ports;
        *value += shape[row] * shape[c] / stuck->stiffness[i];
      }
      if (r < system->terms) *value /= stuck->scale[r];
      if (c < system->terms) *value /= stuck->scale[c];
    }
  }
  for (int t = 0; t < system->terms; t++) value[t] = pow(stuck->scale[t], 2);
}

bool unscale_stuck(Arena *arena, const System *system, Stuck *stuck) {
  const ptrdiff_t ports = system->ports;
  NEW(arena, stuck->spring, (size_t)system->terms);
  NEW(arena, stuck->plain_shape, (size_t)(stuck->modes * ports));
  for (int t = 0; t < system->terms; t++) stuck->spring[t] = stuck->scale[t] * stuck->scale[t];
  for (ptrdiff_t i = 0; i < stuck->modes * ports; i++) {
    stuck->plain_shape[i] =
        stuck->shape.re[i] / (i % ports < system->terms ? stuck->scale[i % ports] : 1);
  }
  return true;
}
