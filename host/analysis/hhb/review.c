#include "host/analysis/hhb/review.h"

#include "host/analysis/cautions.h"
#include "host/analysis/floquet.h"
#include "host/analysis/offsets.h"

// A multiplier takes about as long as a case's points together, and grows at least with the square
// of the modes.
enum {
  SAMPLED_POINTS = 256,  // of a whole sweep, with up to SMALL_MODEL modes
  SMALL_MODEL = 3,
  LEAST_SAMPLED = 16,
  CHEAP_MODES = 40,  // with more, only the first case is sampled, at fewer points
  DEAR_POINTS = 4,
  MOST_SAMPLED_MODES = 150,
};
#define PAST_THE_FOLD 1.02  // a leaning peak lies next to a fold, where the multiplier is one

static bool interpolates(const Problem *problem) {
  return problem->model.lines && problem->spec->analysis.tolerance;
}

bool needs_review(const Problem *problem) {
  const Spec *spec = problem->spec;
  return interpolates(problem) || spec->analysis.stability ||
         (spec->analysis.tolerance && spec->traits & LAW_FOLDS);
}

static bool submit_rough_points(Batch *batch, const Case *own, Review *review) {
  const System *system = &batch->solver->problem->system;
  NEW(&batch->arena, review->receipt, (size_t)review->count);
  for (int i = 0; i < review->count; i++) {
    const Point *point = review->point[i];
    int level = 0;
    if (!point->node) continue;
    while (levels_of(batch)->solved[level] < point->orders) level++;
    double *job = submit_balance(batch, own, level, ROUGH_POINT, point->node[NODE_FREQUENCY],
                                 review->receipt + i);
    TRY(job);
    job[JOB_GUESSED] = 1;
    add_solution(batch, job + BALANCE_JOB_FIELDS, level, node_solution(system, point->node), level,
                 1);
  }
  return true;
}

static bool add_interpolation_errors(Batch *batch, Case *own, const Review *review) {
  const Problem *problem = batch->solver->problem;
  for (int i = 0; i < review->count; i++) {
    Point *point = review->point[i];
    const double *rough;
    if (!point->node) continue;
    TRY(keep_node(batch, review->receipt[i], &rough));
    point->error += rough ? probe_difference(&problem->system, point->node, rough) : INFINITY;
    if (point->status != SSW_STATUS_OK || point->error <= problem->spec->analysis.tolerance) {
      continue;
    }
    point->status = SSW_STATUS_INACCURATE;
    if (!own->reason) {
      own->reason =
          "the FRFs' lines are too far apart, or too noisy, to be interpolated to the tolerance";
    }
  }
  return true;
}

// The mean count of a case's listed points whose stability is sampled; -1 if not even its peaks
// are. Friction alone never makes an orbit unstable, and a sector cannot show what its wheel would
// do.
static double sampled_points(const Problem *problem, const Case *own) {
  const System *system = &problem->system;
  const bool in_time = !problem->model.lines && !problem->diameter &&
                       system->loss[system->modes - 1] == 0 && !system->term_loss;
  const bool wanted = problem->spec->analysis.tolerance && problem->spec->traits & LAW_FOLDS;
  if (!wanted || own->index < 0 || !in_time || problem->iterative ||
      system->modes > MOST_SAMPLED_MODES) {
    return -1;
  }
  if (system->modes > CHEAP_MODES) return own->index == 0 ? DEAR_POINTS : -1;
  const double affordable = SAMPLED_POINTS * pow(fmin(1, (double)SMALL_MODEL / system->modes), 2);
  return fmax(LEAST_SAMPLED, affordable) / (double)problem->design.cases;
}

// The sample moves along the band from case to case. A point between two folds says already that it
// is unstable.
static bool judge_orbits(Batch *batch, Case *own, const Review *review) {
  const Problem *problem = batch->solver->problem;
  const double sampled = sampled_points(own->problem, own);
  const long long stride = sampled > 0 ? (long long)fmax(1, ceil(review->listed / sampled)) : 1;
  for (int i = 0; i < review->count; i++) {
    Point *point = review->point[i];
    const bool listed = i < review->listed;
    double multiplier = NAN;
    if (listed && problem->spec->analysis.stability) {
      TRY(judge_stability(batch, own, point));
      multiplier = point->detail[DETAIL_MULTIPLIER];
    }
    if (point->status != SSW_STATUS_OK || point->detail[DETAIL_BETWEEN_FOLDS] > 0) continue;
    const bool due = listed ? (i + own->index) % stride == 0 : problem->spec->analysis.refine_peak;
    if (sampled >= 0 && due && isnan(multiplier)) {
      TRY(find_multiplier(batch, own, point, true, &multiplier));
    }
    if (multiplier > (listed ? STABLE_MULTIPLIER : PAST_THE_FOLD)) {
      TRY(add_caution(batch, own, (Caution){CAUTION_UNSTABLE, point->hz, multiplier}));
    }
  }
  return true;
}

bool review_points(Batch *batch, Case *own, Review *review) {
  const Problem *problem = batch->solver->problem;
  Offsets offsets = {0};
  if (interpolates(problem) && !review->receipt) return submit_rough_points(batch, own, review);
  review->finished = true;
  if (interpolates(problem)) return add_interpolation_errors(batch, own, review);
  TRY(judge_orbits(batch, own, review));
  for (int i = 0; i < (problem->spec->analysis.refine_peak ? review->count : review->listed); i++) {
    if (review->point[i]->status == SSW_STATUS_OK) {
      TRY(judge_offsets(batch, own, review->point[i], &offsets));
    }
  }
  return true;
}
