// The solutions at the listed frequencies: taken from the branch, then solved with more harmonics
// until accurate.
#include "host/analysis/hhb/points.h"

#include <string.h>

#include "host/analysis/floquet.h"

#define LEAST_REACH 0.01  // of a solution's size: how far Newton may take it from the branch
#define MOST_JUMP 0.25    // between levels, where another solution could have been found instead

// `solution` is of the level `from`, or NULL for none.
static bool submit_point(Batch *batch, const Case *own, Listed *listed, int level,
                         const double *solution, int from) {
  const int kind = wants_waveform(batch->solver->problem, own) ? RECORDED_POINT : BALANCE_POINT;
  double *job =
      submit_balance(batch, own, level, kind, TWO_PI * listed->point.hz, &listed->receipt);
  TRY(job);
  job[JOB_GUESSED] = solution != NULL;
  if (solution) add_solution(batch, job + BALANCE_JOB_FIELDS, level, solution, from, 1);
  listed->tried = level;
  listed->pending = true;
  return true;
}

static void set_solution(const Batch *batch, Listed *listed, const double *node, int level) {
  const double tolerance = batch->solver->problem->spec->analysis.tolerance;
  const System *system = &batch->solver->problem->system;
  const Levels *levels = levels_of(batch);
  Point *point = &listed->point;
  if (tolerance && point->node) {
    const double change = probe_difference(system, node, point->node);
    point->error = truncation_error(change, listed->change, left_out(system, node, -1));
    listed->change = change;
  }
  point->status = !tolerance || point->error <= tolerance ? SSW_STATUS_OK : SSW_STATUS_INACCURATE;
  point->node = node;
  point->order = levels->order;
  point->orders = levels->solved[level];
  listed->tried = level;
  listed->level = level;
  point->detail[DETAIL_HARMONICS] = levels->solved[level];
  point->detail[DETAIL_SAMPLES] = levels->samples[level];
}

// A level that fails is passed over: the next has more samples, and so a smoother residual.
static bool refine_point(Batch *batch, const Case *own, const Branch *branch, Listed *listed) {
  const int failures = listed->tried - listed->level + !listed->point.node;
  if (listed->point.status == SSW_STATUS_OK || listed->tried + 1 >= levels_of(batch)->count ||
      failures > 1) {
    return true;
  }
  if (!listed->point.node) {
    return submit_point(batch, own, listed, listed->tried + 1, listed->guess, branch->level);
  }
  return submit_point(batch, own, listed, listed->tried + 1,
                      node_solution(&batch->solver->problem->system, listed->point.node),
                      listed->level);
}

static bool add_listed(Batch *batch, Points *points, double hz, double at, Listed **listed) {
  if (points->branch->by_arc) GROW(&batch->arena, points->listed, (size_t)points->count);
  *listed = points->listed + points->count;
  points->count++;
  **listed = (Listed){.point = {.hz = hz, .status = SSW_STATUS_NOT_CONVERGED, .error = NAN},
                      .at = at,
                      .level = points->branch->level,
                      .reach = INFINITY,
                      .change = NAN};
  return true;
}

static bool start_from_branch(Batch *batch, const Case *own, const Branch *branch, Listed *listed) {
  double *guess;
  NEW(&batch->arena, guess, (size_t)unknowns_at(batch, branch->level));
  if (branch->nodes && isfinite(listed->at)) {
    interpolate_branch(batch, branch, listed->at, guess, branch->level);
    listed->guess = guess;
  }
  return submit_point(batch, own, listed, branch->level, listed->guess, branch->level);
}

// The branch's node at a place, or NULL. Lists mostly rise, so the search begins just after the
// last that was found.
static const PathNode *node_at(const Branch *branch, double at, const PathNode **near) {
  if (!*near || branch->nodes == 0) return NULL;
  const PathNode *last = branch->path + branch->nodes - 1;
  const PathNode *node = *near + (*near < last);
  if (node->at != at) node = segment_at(branch, at);
  if (node->at != at && node < last) node++;
  *near = node;
  return node->at == at ? node : NULL;
}

static bool add_marched_point(Batch *batch, const Case *own, Points *points, double hz,
                              const PathNode **near) {
  const Branch *branch = points->branch;
  Listed *listed;
  TRY(add_listed(batch, points, hz, TWO_PI * hz, &listed));
  const PathNode *node = node_at(branch, listed->at, near);
  if (!node || wants_waveform(batch->solver->problem, own)) {
    return start_from_branch(batch, own, branch, listed);
  }
  set_solution(batch, listed, node->node, branch->level);
  return refine_point(batch, own, branch, listed);
}

// A march's node at the frequency is the point itself.
static bool add_crossing(Batch *batch, const Case *own, Points *points, double hz,
                         const PathNode *from) {
  const System *system = &batch->solver->problem->system;
  const Branch *branch = points->branch;
  const double before = from->node[NODE_FREQUENCY] - TWO_PI * hz;
  Listed *listed;
  if (before == 0 && branch->marched && !wants_waveform(batch->solver->problem, own)) {
    TRY(add_listed(batch, points, hz, from->at, &listed));
    set_solution(batch, listed, from->node, branch->level);
    return true;
  }
  if (before == 0 && from + 1 == branch->path + branch->nodes) {
    return add_listed(batch, points, hz, from->at, &listed);
  }
  const double after = from[1].node[NODE_FREQUENCY] - TWO_PI * hz;
  const double *solution = node_solution(system, from->node);
  TRY(add_listed(batch, points, hz, from->at + (from[1].at - from->at) * before / (before - after),
                 &listed));
  listed->point.detail[DETAIL_BETWEEN_FOLDS] = after < before;
  listed->reach =
      solution_distance(batch, branch->level, solution, node_solution(system, from[1].node)) +
      LEAST_REACH * solution_distance(batch, branch->level, solution, NULL);
  return true;
}

// One point for each time that the branch crosses the frequency. Where it runs backwards it lies
// between two folds.
static bool add_crossings(Batch *batch, const Case *own, Points *points, double hz) {
  const Branch *branch = points->branch;
  const int first = points->count;
  Listed *listed;
  for (int i = 0; i < branch->nodes; i++) {
    const double before = branch->path[i].node[NODE_FREQUENCY] - TWO_PI * hz;
    const double after =
        i + 1 < branch->nodes ? branch->path[i + 1].node[NODE_FREQUENCY] - TWO_PI * hz : 0;
    if (before == 0 || before * after < 0) {
      TRY(add_crossing(batch, own, points, hz, branch->path + i));
    }
  }
  if (points->count == first && !branch->known) TRY(add_listed(batch, points, hz, NAN, &listed));
  for (listed = points->listed + first; listed < points->listed + points->count; listed++) {
    listed->shared = points->count > first + 1 || branch->known;
    if (listed->point.node) {
      TRY(refine_point(batch, own, branch, listed));
    } else {
      TRY(start_from_branch(batch, own, branch, listed));
    }
  }
  return true;
}

bool begin_points(Batch *batch, const Case *own, const Branch *branch, Points *points) {
  const PathNode *near = branch->path;
  *points = (Points){.branch = branch};
  if (!branch->by_arc) NEW(&batch->arena, points->listed, (size_t)own->frequencies);
  for (int i = 0; i < own->frequencies; i++) {
    if (branch->by_arc) {
      TRY(add_crossings(batch, own, points, own->hz[i]));
    } else {
      TRY(add_marched_point(batch, own, points, own->hz[i], &near));
    }
  }
  for (int i = 0; i < points->count; i++) points->pending += points->listed[i].pending;
  return true;
}

// Whether Newton's method has gone over to another of the solutions at this frequency.
static bool has_strayed(Batch *batch, const Branch *branch, const Listed *listed,
                        const double *node) {
  const System *system = &batch->solver->problem->system;
  if (!listed->shared) return false;
  if (listed->point.node) return probe_difference(system, node, listed->point.node) > MOST_JUMP;
  return listed->tried > branch->level ||
         solution_distance(batch, branch->level, node_solution(system, node), listed->guess) >
             listed->reach;
}

static bool continue_point(Batch *batch, const Case *own, const Branch *branch, Listed *listed) {
  const BalancePlan *plan = &batch->rung[listed->receipt.rung]->plan.balance;
  const double *node;
  const double *records = collect(batch, listed->receipt) + BALANCE_RESULT_FIELDS + plan->node_size;
  listed->pending = false;
  TRY(keep_node(batch, listed->receipt, &node));
  if (node && !has_strayed(batch, branch, listed, node)) {
    set_solution(batch, listed, node, listed->tried);
    const double step = plan->record_every / (listed->point.hz * plan->samples);
    if (plan->records) {
      TRY(keep_waveform(&batch->arena, &batch->solver->problem->system, records, plan->records,
                        step, &listed->point.waveform));
    }
  }
  return refine_point(batch, own, branch, listed);
}

bool continue_points(Batch *batch, const Case *own, Points *points) {
  for (Listed *listed = points->listed; points->pending && listed < points->listed + points->count;
       listed++) {
    if (!listed->pending) continue;
    TRY(continue_point(batch, own, points->branch, listed));
    points->pending -= !listed->pending;
  }
  return true;
}

bool find_multiplier(const Batch *batch, const Case *own, const Point *point, bool brief,
                     double *multiplier) {
  const System *system = &own->problem->system;
  const PeriodicSolution solution = {.system = system,
                                     .constants = own->constants,
                                     .frequency = point->node[NODE_FREQUENCY],
                                     .motion = node_solution(system, point->node),
                                     .order = point->order,
                                     .harmonics = point->orders,
                                     .brief = brief};
  return largest_multiplier(&solution, multiplier, batch->arena.error);
}

bool judge_stability(const Batch *batch, const Case *own, Point *point) {
  double *multiplier = point->detail + DETAIL_MULTIPLIER;
  if (!point->node) return true;
  TRY(find_multiplier(batch, own, point, false, multiplier));
  point->detail[DETAIL_STABLE] =
      isnan(*multiplier) ? NAN : (double)(*multiplier <= STABLE_MULTIPLIER);
  if (isnan(*multiplier)) point->status = worse(point->status, SSW_STATUS_INACCURATE);
  return true;
}
