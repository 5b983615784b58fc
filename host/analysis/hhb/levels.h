// The refinement levels of harmonic balance, and the jobs and solutions of each.
#ifndef SSW_HOST_ANALYSIS_HHB_LEVELS_H
#define SSW_HOST_ANALYSIS_HHB_LEVELS_H

#include "host/analysis/response.h"

// Two more kinds of point: one that keeps its waveform, and one whose FRFs are interpolated more
// roughly.
enum { MOST_LEVELS = 8, RECORDED_POINT = BALANCE_ARC + 1, ROUGH_POINT, RUNGS_A_LEVEL };

// The sets of harmonics. Each level's orders begin with those of the level below. With fixed
// harmonics there is one.
typedef struct {
  int count;
  const int *order;
  int solved[MOST_LEVELS], harmonics[MOST_LEVELS], samples[MOST_LEVELS];
} Levels;

// Chooses them for the sweep, or refuses it.
bool make_levels(Arena *arena, const Problem *problem, Levels *levels);
bool make_level_rung(const Solver *solver, Arena *arena, int number, Rung *rung);

static inline const Levels *levels_of(const Batch *batch) { return batch->solver->settings; }
static inline bool may_fold(const Batch *batch) {
  return batch->solver->problem->spec->traits & LAW_FOLDS;
}

static inline int unknowns_at(const Batch *batch, int level) {
  return 2 * levels_of(batch)->solved[level] * batch->solver->problem->system.nonlinear_terms;
}

// From the last two changes between levels and the estimate of what is left out. No one of them is
// safe alone: the estimate knows nothing of the sampling, and two levels can agree by chance.
// `before` is NaN at the first change, which together with the estimate has been seen to fall short
// of the error by a factor of four.
static inline double truncation_error(double change, double before, double left_out) {
  const double first_margin = 6;
  return isnan(before) ? first_margin * (change + left_out) : fmax(change, before / 4) + left_out;
}

// Submits a job of a kind, which is a BalanceTask or one of those two. Returns its fields, or NULL.
double *submit_balance(Batch *batch, const Case *own, int level, int kind, double frequency,
                       Receipt *receipt);
// Adds factor * a solution of one level to one of the same or a higher level.
void add_solution(const Batch *batch, double *to, int to_level, const double *from, int from_level,
                  double factor);
// The weighted distance between two solutions of a level; `other` may be NULL for zero.
double solution_distance(Batch *batch, int level, const double *solution, const double *other);
// The relative error that Ren 4.76 estimates for a probe, or for the worst of them if `probe` is
// -1.
double left_out(const System *system, const double *node, int probe);

#endif
