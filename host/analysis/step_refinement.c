#include "host/analysis/step_refinement.h"

#include <math.h>

enum {
  AGREEING_RUNGS = 3,  // two coarse rungs can agree by chance
  HIGHEST_LEVEL = 60,  // keeps the conversion to an integer in range
  STIFF_HARMONIC = 3,  // modes above about this harmonic answer as springs, not as masses
};
// The most (frequency step)^2 of a stuck joint: for Algorithm One, and for Algorithm Two.
#define ITERATED_STEP_LIMIT 6
#define EXPLICIT_STEP_LIMIT 0.3

bool make_refined_rung(const Solver *solver, Arena *arena, int number, Rung *rung) {
  (void)arena;
  const int level = number % RECORDING;
  make_step_rung(solver->problem,
                 (StepChoice){level ? 1LL << level : solver->problem->spec->analysis.steps,
                              number >= RECORDING},
                 rung);
  return true;
}

// Algorithm Two gives a sliding joint a mass of K_r dt^2 / 3 that is not there. Until that is small
// beside the structure's, coarse rungs can agree on a joint that cannot slide. Algorithm One has no
// such mass, but must still come near the stuck joint's own period.
StepRefinement first_rung(const Problem *problem, const double *constants, double frequency,
                          double span, double longest_step, int top) {
  const System *system = &problem->system;
  double stiffness_over_mass = 0;
  for (int t = 0; t < system->nonlinear_terms; t++) {
    for (int i = 0; i < system->modes; i++) {
      const double shape = system->shape[(ptrdiff_t)i * system->ports + t];
      const double cut_off = STIFF_HARMONIC * STIFF_HARMONIC * frequency * frequency;
      stiffness_over_mass += constants[t] * shape * shape / (1 + system->stiffness[i] / cut_off);
    }
  }
  const double limit = problem->spec->analysis.iterate ? ITERATED_STEP_LIMIT : EXPLICIT_STEP_LIMIT;
  const double step = fmin(longest_step, sqrt(limit / stiffness_over_mass));
  const int level = (int)fmin(HIGHEST_LEVEL, fmax(1, ceil(log2(span / step))));
  const int further = AGREEING_RUNGS - 1;
  return (StepRefinement){.level = level < top - further ? level : top - further,
                          .least = level + further};
}

// At second order the error is a third of the last change, and that is a quarter of the one before.
// Taking the larger, whole, leaves room for the irregular part that the joints' corners add.
double estimate_step_error(StepRefinement *refinement, double change) {
  const double before = refinement->change;
  refinement->change = change;
  refinement->solved++;
  if (refinement->solved < AGREEING_RUNGS || refinement->level < refinement->least) return INFINITY;
  return fmax(change, before / 4);
}
