#include "host/analysis/ladder.h"

bool make_ladder_rung(const Solver *solver, Arena *arena, int number, Rung *rung) {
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
Ladder first_rung(const Problem *problem, const double *constants, double frequency, double span,
                  double longest_step, int top) {
  const System *system = &problem->system;
  double stiffness_over_mass = 0;
  for (int t = 0; t < system->nonlinear_terms; t++) {
    for (int i = 0; i < system->modes; i++) {
      const double shape = system->shape[(ptrdiff_t)i * system->ports + t];
      stiffness_over_mass +=
          constants[t] * shape * shape / (1 + system->stiffness[i] / (9 * frequency * frequency));
    }
  }
  const double step =
      fmin(longest_step, sqrt((problem->spec->analysis.iterate ? 6 : 0.3) / stiffness_over_mass));
  const int level = (int)fmin(60, fmax(1, ceil(log2(span / step))));
  return (Ladder){.level = level < top - 2 ? level : top - 2, .least = level + 2};
}

// At second order the error is a third of the last change, and that is a quarter of the one before.
// Taking the larger, whole, leaves room for the irregular part that the joints' corners add.
double climb_ladder(Ladder *ladder, double change) {
  const double before = ladder->change;
  ladder->change = change;
  return ++ladder->solved >= 3 && ladder->level >= ladder->least ? fmax(change, before / 4)
                                                                 : INFINITY;
}
