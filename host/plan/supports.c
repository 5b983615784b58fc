#include "host/plan/supports.h"

#include <float.h>
#include <math.h>

// Damping couples the stuck modes up to this multiple of the highest frequency. The others answer
// as springs.
#define SOFT_MODE_MULTIPLE 30

double highest_frequency(const Problem *problem) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  double highest = 0;
  for (int i = 0; i < analysis->frequencies; i++) highest = fmax(highest, TWO_PI * analysis->hz[i]);
  for (int n = 0; analysis->type == ANALYSIS_NONLINEAR_MODE && n < waves_of(problem); n++) {
    const Stuck *stuck = travel_of(problem, n).problem->stuck;
    if (!stuck) continue;
    const int mode = (int)fmin(stuck->modes, stuck->rigid + analysis->mode) - 1;
    highest = fmax(highest, sqrt(stuck->stiffness[mode]));
  }
  return highest;
}

double term_flexibility(const Problem *problem, int term, double shift) {
  double greatest = 0;
  for (int n = 0; n < waves_of(problem); n++) {
    const Travel wave = travel_of(problem, n);
    const System *system = &wave.problem->system;
    double flexibility = 0;
    for (int i = 0; i < system->modes; i++) {
      flexibility += squared(travelling_shape(wave, i, term)) / (system->stiffness[i] + shift);
    }
    greatest = fmax(greatest, flexibility);
  }
  return greatest;
}

// The lowest elastic eigenvalue or, if there is none, the highest that the springs would give.
static double typical_square(const Problem *problem) {
  const System *system = &problem->system;
  if (problem->model.rigid < system->modes) return system->stiffness[problem->model.rigid];
  double largest = 0;
  for (int i = 0; i < system->modes; i++) {
    for (int t = 0; t < system->terms; t++) {
      largest = fmax(largest,
                     problem->central[t] * squared(travelling_shape((Travel){problem, 1}, i, t)));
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
static void choose_scales(const Problem *problem, double *scale) {
  const System *system = &problem->system;
  const double *spring = problem->central;
  const double shift = typical_square(problem);
  for (int t = 0; t < system->terms; t++) {
    const double flexibility = term_flexibility(problem, t, shift);
    const bool offered =
        spring[t] * flexibility > sqrt(DBL_EPSILON) || (flexibility == 0 && spring[t] > 0);
    const bool softened = spring[t] * flexibility > 1 && may_be_softened(system, t);
    scale[t] = sqrt(offered && !softened ? spring[t] : flexibility > 0 ? 1 / flexibility : 1);
  }
}

static bool stick(Arena *arena, const double *scale, Problem *problem) {
  Stuck *stuck;
  NEW(arena, stuck, 1);
  problem->stuck = stuck;
  const Unjointed model = {&problem->system, problem->quadrature, problem->model.rigid,
                           typical_square(problem)};
  return make_stuck(arena, &model, scale, stuck);
}

bool add_stuck(Arena *arena, Problem *problem) {
  const Spec *spec = problem->spec;
  const bool still = spec->analysis.type == ANALYSIS_STATIC;
  const bool floats = problem->model.rigid && (is_balanced(spec) || still);
  Problem *wave = problem->diameter ? problem->diameter : problem;
  const int waves = problem->iterative ? waves_of(problem) : 1;
  double *scale;
  if (!problem->iterative && !problem->system.rest && !floats && !problem->supported) return true;
  NEW(arena, scale, (size_t)problem->system.terms);
  choose_scales(problem, scale);
  for (int n = 0; n < waves; n++) {
    if (wave[n].system.modes) TRY(stick(arena, scale, wave + n));
  }
  problem->stuck = wave->stuck;
  TRY(add_flexibility(arena, &problem->system, problem->stuck));
  if (still && floats) return unscale_stuck(arena, &problem->system, problem->stuck);

  const double coupled_below =
      problem->iterative ? SOFT_MODE_MULTIPLE * highest_frequency(problem) : 0;
  for (int n = 0; problem->iterative && n < waves; n++) {
    if (!wave[n].stuck) continue;
    TRY(damp_stuck(arena, &wave[n].system, wave[n].model.rigid, coupled_below, wave[n].stuck));
  }
  return true;
}
