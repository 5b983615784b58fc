#include "host/plan/buckling.h"

#include <cblas.h>
#include <math.h>

#include "kernels/laws/table.h"

#define NO_STIFFNESS 1e-9  // of the lowest elastic eigenvalue without the joints: rounding

// Adds the springs of one sign to the stiffness, without their sign.
static bool add_linear_springs(Arena *scratch, const Problem *problem, const double *constants,
                               double sign, Split matrix) {
  const System *system = &problem->system;
  const ptrdiff_t terms = system->terms;
  Split scaled;
  TRY(new_split(scratch, (size_t)(system->modes * terms), problem->quadrature, &scaled));
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    for (int t = joint->term; joint->spec->law == LAW_linear && t < joint->term + joint->count;
         t++) {
      const double root = sqrt(fmax(0, sign * constants[t]));
      for (ptrdiff_t i = 0; i < system->modes; i++) {
        set_entry(scaled, i * terms + t, root * travelling_shape((Travel){problem, 1}, i, t));
      }
    }
  }
  add_springs(system->modes, system->terms, system->terms, scaled, matrix);
  return true;
}

static bool is_stable(Arena *scratch, const Problem *problem, const double *constants,
                      bool *stable) {
  const System *system = &problem->system;
  const int modes = system->modes;
  const int rigid = problem->model.rigid;
  const bool elastic = rigid < modes - problem->model.massless;
  Pencil pencil = {.size = modes, .shift = elastic ? system->stiffness[rigid] : 1};
  TRY(new_split(scratch, (size_t)modes * (size_t)modes, problem->quadrature, &pencil.shifted));
  TRY(new_split(scratch, (size_t)modes * (size_t)modes, problem->quadrature, &pencil.vector));
  NEW(scratch, pencil.eigenvalue, (size_t)modes);
  TRY(add_linear_springs(scratch, problem, constants, -1, pencil.shifted));
  cblas_dscal(modes * modes, -1, pencil.shifted.re, 1);
  if (pencil.shifted.im) cblas_dscal(modes * modes, -1, pencil.shifted.im, 1);
  TRY(add_linear_springs(scratch, problem, constants, 1, pencil.shifted));
  for (ptrdiff_t i = 0; i < modes; i++) {
    pencil.shifted.re[i * modes + i] += system->stiffness[i] + pencil.shift;
    pencil.vector.re[i * modes + i] = -1;
  }
  TRY(solve_pencil(scratch, &pencil));
  const double rounding = NO_STIFFNESS * pencil.shift;
  *stable = pencil.definite && pencil.eigenvalue[0] > -rounding &&
            (!elastic || pencil.eigenvalue[rigid] > rounding);
  return true;
}

bool check_buckling(const Problem *problem, const double *constants, const char **why,
                    Error *error) {
  bool negative = false;
  bool stable = true;
  for (int t = 0; problem->spec->traits & LAW_LINEAR && t < problem->system.terms; t++) {
    negative = negative || constants[t] < 0;
  }
  if (negative && problem->model.lines) {
    *why = "a negative spring needs matrices, to tell whether the structure stays stable";
    return true;
  }
  for (int n = 0; negative && stable && n < waves_of(problem); n++) {
    Arena scratch = {.error = error};
    const Problem *wave = travel_of(problem, n).problem;
    const bool judged = wave->system.modes == 0 || is_stable(&scratch, wave, constants, &stable);
    arena_release(&scratch);
    TRY(judged);
  }
  if (!stable) *why = "the negative springs make the structure unstable";
  return true;
}
