#include "host/analysis/steady_trial.h"

#include <string.h>

#include "host/analysis/analysis.h"

enum {
  TOP_LEVEL = 21,        // the logarithm of the most steps a period
  MOST_UNSETTLED = 3,    // rungs that may fail to repeat before a point is given up
  COARSE_UNSETTLED = 2,  // more of them, while the step is too long to be accepted anyway
  MOST_FLIPS = 4,        // of fine rungs between different motions, likewise
  MOST_EXTRA_RUNGS = 4,  // that agree on a motion, but not on the way to it
  STEPS_A_CYCLE = 32,    // of the highest load harmonic, on the first rung
};
#define OTHER_MOTION 0.1  // a change between fine rungs that their steps cannot explain
#define OTHER_WAY 0.03    // likewise, of the path from rest
#define LEAST_ZETA 1e-3   // that friction gives a sliding mode which it limits

static void start_at_rest(const Plan *plan, const Equilibrium *rest, double *state) {
  const StepLayout *at = &plan->step.at;
  const size_t terms = (size_t)plan->system.terms;
  memcpy(state, rest->modal, (size_t)plan->system.modes * sizeof *state);
  memcpy(state + at->force - at->position, rest->force, terms * sizeof *state);
  memcpy(state + at->force_before - at->position, rest->force, terms * sizeof *state);
  memcpy(state + at->memory - at->position, rest->memory,
         (size_t)plan->system.memory_size * sizeof *state);
}

// `carried` is the result of the rung below, or NULL to start from rest.
static bool submit_trial(Batch *batch, const Case *own, Trial *trial, const double *carried,
                         const StepPlan *from) {
  double *job = submit(batch, own, trial->refinement.level + (trial->recorded ? RECORDING : 0),
                       &trial->receipt);
  TRY(job);
  job[STEP_JOB_FREQUENCY] = trial->point.hz;
  if (carried && from->carried_at) {
    job[STEP_JOB_CARRIED_STEPS] = (double)from->steps;
    memcpy(job + STEP_JOB_FIELDS, carried + from->carried_at, (size_t)from->carried * sizeof *job);
  } else if (own->rest) {
    start_at_rest(&batch->rung[trial->receipt.rung]->plan, own->rest, job + STEP_JOB_FIELDS);
  }
  trial->started = true;
  trial->pending = true;
  return true;
}

bool start_trial(Batch *batch, const Case *own, Trial *trial) {
  const Problem *problem = batch->solver->problem;
  const double period = 1 / trial->point.hz;
  const double longest_step = period / fmax(LEAST_STEPS, STEPS_A_CYCLE * problem->top_harmonic);
  if (problem->spec->analysis.tolerance) {
    trial->refinement = first_rung(problem, own->constants, TWO_PI * trial->point.hz, period,
                                   longest_step, TOP_LEVEL);
  }
  return submit_trial(batch, own, trial, NULL, NULL);
}

static void result_to_node(const System *system, const double *result, double *node) {
  const double *from = result + STEP_RESULT_FIELDS;
  double *to = node + NODE_FIELDS;
  node[NODE_INERTIA] = result[STEP_INERTIA];
  node[NODE_WORK] = result[STEP_LOAD_WORK];
  for (int p = 0; p < system->probes; p++, from += STEP_PROBE_FIELDS, to += NODE_PROBE_FIELDS) {
    to[NODE_AMPLITUDE] = (from[STEP_PROBE_HIGH] - from[STEP_PROBE_LOW]) / 2;
    to[NODE_RE] = from[STEP_PROBE_RE];
    to[NODE_IM] = from[STEP_PROBE_IM];
    to[NODE_MEAN] = from[STEP_PROBE_MEAN];
  }
  double *lowest = to + (ptrdiff_t)system->terms * NODE_TERM_FIELDS;
  for (int t = 0; t < system->terms; t++, from += STEP_TERM_FIELDS, to += NODE_TERM_FIELDS) {
    lowest[t] = from[STEP_TERM_LOW];
    to[NODE_TERM_AMPLITUDE] = from[STEP_TERM_AMPLITUDE];
    to[NODE_TERM_ENERGY] = from[STEP_TERM_WORK];
  }
}

// Near the edge of a basin, coarse rungs may reach the same motion by chance. Their ways to it then
// differ.
static bool doubts_basin(Trial *trial, double path, bool accurate) {
  const bool other_way = fabs(path - trial->path) > OTHER_WAY * path;
  trial->path = path;
  trial->extra_rungs += accurate && other_way;
  return other_way && trial->extra_rungs <= MOST_EXTRA_RUNGS;
}

// Sets the point from a rung's result. Returns whether a finer rung should follow.
static bool judge_rung(const Problem *problem, Trial *trial, const double *result,
                       const StepPlan *plan) {
  const System *system = &problem->system;
  const double tolerance = problem->spec->analysis.tolerance;
  const double distance = result[STEP_DISTANCE];
  Point *point = &trial->point;
  if (result[STEP_OUTCOME] == STEP_FAILED) {
    point->node = NULL;
    point->status = SSW_STATUS_NOT_CONVERGED;
    trial->refinement.solved = 0;
    trial->unsettled++;
    return tolerance && trial->unsettled < 2 * MOST_UNSETTLED;
  }

  // Keep the rung before, to compare with.
  double *before = trial->node + node_size(system);
  memcpy(before, trial->node, (size_t)node_size(system) * sizeof *before);
  result_to_node(system, result, trial->node);
  point->node = trial->node;
  point->detail[0] = (double)plan->steps;
  point->detail[1] = result[STEP_PERIODS];
  trial->cycle = (int)result[STEP_CYCLE];
  const bool periodic = result[STEP_OUTCOME] == STEP_DONE || distance <= tolerance / 3;
  point->status = periodic ? SSW_STATUS_OK : SSW_STATUS_NOT_PERIODIC;
  if (!tolerance) return false;
  const double change = probe_difference(system, trial->node, before);
  point->error = estimate_step_error(&trial->refinement, change) + distance;
  if (!periodic) {
    const bool coarse = trial->refinement.level < trial->refinement.least;
    trial->unsettled++;
    return trial->unsettled < MOST_UNSETTLED + (coarse ? COARSE_UNSETTLED : 0);
  }
  if (point->error > tolerance) point->status = SSW_STATUS_INACCURATE;
  trial->flips +=
      !plan->unique && trial->refinement.level > trial->refinement.least && change > OTHER_MOTION;
  const double share = problem->spec->analysis.refine_peak ? 1 - SEARCH_SHARE : 1;
  const bool accurate = point->error <= share * tolerance;
  const bool doubted = plan->path_at && doubts_basin(trial, result[plan->path_at], accurate);
  return (!accurate || doubted) && trial->flips < MOST_FLIPS;
}

// Friction cannot limit the resonance of a structure that has no damping, if the load is greater
// than it. A step then finds a motion that only its own error bounds, and finer ones would never
// agree.
static bool check_bounded(Batch *batch, Case *own, Trial *trial) {
  const System *system = &batch->solver->problem->system;
  const double *node = trial->point.node;
  const double *sliding;
  const double *stuck;
  if (!node || !(node[NODE_WORK] < LEAST_ZETA * TWO_PI * node[NODE_INERTIA]) ||
      !(node[NODE_WORK] > 0)) {
    return true;
  }
  for (int t = 0; t < system->terms; t++) {
    if (own->constants[system->terms + t] > 0) return true;
  }
  TRY(natural_frequencies(batch, own, 1, &sliding, &stuck));
  for (int i = 0; i < system->modes; i++) {
    if (system->damping[i] > 0 ||
        fabs(TWO_PI * trial->point.hz - sliding[i]) > LEAST_ZETA * sliding[i]) {
      continue;
    }
    trial->point.status = SSW_STATUS_NOT_PERIODIC;
    trial->unbounded = true;
    own->reason =
        "a resonance grows without bound: the structure has no damping, and the load overcomes the "
        "friction";
  }
  return true;
}

bool continue_trial(Batch *batch, Case *own, Trial *trial) {
  const Problem *problem = batch->solver->problem;
  const StepPlan *plan = &batch->rung[trial->receipt.rung]->plan.step;
  const double *result = collect(batch, trial->receipt);
  trial->pending = false;
  const bool refines = judge_rung(problem, trial, result, plan);
  if (plan->slowest_decay == 0 && !plan->periods) TRY(check_bounded(batch, own, trial));
  if (trial->flips == MOST_FLIPS) {
    own->reason =
        "at some frequency each finer step led from rest to another motion, so the slightest "
        "change may too";
  }
  if (refines && !trial->unbounded && trial->refinement.level < TOP_LEVEL) {
    trial->refinement.level++;
    return submit_trial(batch, own, trial, trial->point.node ? result : NULL, plan);
  }
  if (!plan->records || !trial->point.node) return true;
  return keep_waveform(&batch->arena, &problem->system, result + plan->records_at, plan->records,
                       plan->record_every / (trial->point.hz * (double)plan->steps),
                       &trial->point.waveform);
}
