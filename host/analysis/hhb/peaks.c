// The true peak of each probe: every local maximum of the branch that could be the highest is
// searched, and searched again with more harmonics until its height no longer changes.
#include "host/analysis/hhb/peaks.h"

#include <string.h>

enum { MOST_LOCAL_PEAKS = 4 /* for each probe */, COSTLY_LEVEL = 2, COSTLY_INTERFACE_LEVEL = 1 };
#define PEAK_ACCURACY 1e-3  // so that a surface of peaks is smooth enough to optimise on
#define SEARCH_SHARE 10     // the search at one level is this much finer than the peak's accuracy
#define FIXED_SEARCH_TOLERANCE 2e-5  // with fixed harmonics, the search is the only error
// A sampled maximum below this share of the highest cannot overtake it: with more harmonics to
// come, and with fixed ones.
#define REFINED_CONTENDER LEAST_CONTENDER
#define FIXED_CONTENDER 0.85

// With contacts or stops a level costs twenty times the one below, so from a certain one on the
// tolerance is enough.
static double peak_accuracy(const Batch *batch, int level) {
  const Spec *spec = batch->solver->problem->spec;
  const bool costly = spec->traits & LAW_ASYMMETRIC &&
                      level >= (spec->interfaces ? COSTLY_INTERFACE_LEVEL : COSTLY_LEVEL);
  return costly ? spec->analysis.tolerance : fmin(PEAK_ACCURACY, spec->analysis.tolerance);
}

// On a plane across the branch where it may fold, and at a frequency where it cannot or where the
// band ends.
static bool submit_sample(Batch *batch, const Case *own, const Branch *branch, LocalPeak *local,
                          double at) {
  const System *system = &batch->solver->problem->system;
  const int unknowns = unknowns_at(batch, local->level);
  const int end = at <= local->search.low ? 0 : at >= local->search.high ? 1 : -1;
  const bool plane = branch->by_arc && end < 0;
  double *job = submit_balance(batch, own, local->level, plane ? BALANCE_PLANE : BALANCE_POINT, 0,
                               local->receipt + local->asked_count);
  TRY(job);
  double *guess = job + BALANCE_JOB_FIELDS;
  double *direction = guess + unknowns;
  local->asked[local->asked_count++] = at;
  memcpy(guess, local->offset, (size_t)unknowns * sizeof *guess);
  const double frequency = interpolate_branch(batch, branch, at, guess, local->level);
  job[JOB_GUESSED] = 1;
  job[JOB_FREQUENCY] =
      end >= 0 ? local->edge[end] : frequency + (plane ? local->offset[unknowns] : 0);
  if (!plane) return true;
  const PathNode *from = segment_at(branch, at);
  add_solution(batch, direction, local->level, node_solution(system, from[1].node), branch->level,
               1);
  add_solution(batch, direction, local->level, node_solution(system, from->node), branch->level,
               -1);
  direction[unknowns] = from[1].node[NODE_FREQUENCY] - from->node[NODE_FREQUENCY];
  return true;
}

// Starts the search at a level, from a solution at a place and from a sample on each side of it.
static bool begin_level(Batch *batch, const Case *own, const Branch *branch, LocalPeak *local,
                        int level, const double *node, double at, double width) {
  const int unknowns = unknowns_at(batch, level);
  NEW(&batch->arena, local->offset, (size_t)unknowns + 1);
  const double frequency = interpolate_branch(batch, branch, at, local->offset, level);
  for (int i = 0; i < unknowns; i++) local->offset[i] = -local->offset[i];
  add_solution(batch, local->offset, level, node_solution(&batch->solver->problem->system, node),
               local->level, 1);
  local->offset[unknowns] = node[NODE_FREQUENCY] - frequency;
  local->level = level;
  local->search =
      (PeakSearch){.low = local->search.low, .high = local->search.high, .width = width};
  if (at > local->search.low) {
    TRY(submit_sample(batch, own, branch, local, fmax(local->search.low, at - width)));
  }
  if (at < local->search.high) {
    TRY(submit_sample(batch, own, branch, local, fmin(local->search.high, at + width)));
  }
  return submit_sample(batch, own, branch, local, at);
}

static bool is_inside(const Branch *branch, const PathNode *node) {
  return node->node[NODE_FREQUENCY] >= branch->low && node->node[NODE_FREQUENCY] <= branch->high;
}

// Follows the branch from a place, one way, to where it leaves the band or ends.
static void find_end(const Branch *branch, double at, int way, double *end, double *frequency) {
  const PathNode *last = way > 0 ? branch->path + branch->nodes - 1 : branch->path;
  const PathNode *node = segment_at(branch, at) + (way > 0 && branch->nodes > 1);
  while (node != last && is_inside(branch, node)) node += way;
  *end = node->at;
  *frequency = fmax(branch->low, fmin(branch->high, node->node[NODE_FREQUENCY]));
  if (is_inside(branch, node) || branch->nodes < 2) return;
  const PathNode *inner = node - way;
  *end += (inner->at - node->at) * (*frequency - node->node[NODE_FREQUENCY]) /
          (inner->node[NODE_FREQUENCY] - node->node[NODE_FREQUENCY]);
}

static bool add_local_peak(Batch *batch, Peaks *peaks, int probe, double at, LocalPeak **made) {
  GROW(&batch->arena, peaks->local, (size_t)peaks->count);
  NEW(&batch->arena, *made, 1);
  LocalPeak *local = *made;
  peaks->local[peaks->count++] = local;
  *local = (LocalPeak){.probe = probe,
                       .level = peaks->branch->level,
                       .change = NAN,
                       .peak = {.point = {.status = SSW_STATUS_NOT_CONVERGED, .error = NAN}}};
  find_end(peaks->branch, at, -1, &local->search.low, local->edge);
  find_end(peaks->branch, at, 1, &local->search.high, local->edge + 1);
  return true;
}

// Half the distance between the nodes around a place.
static double local_width(const Branch *branch, double at) {
  const PathNode *from = segment_at(branch, at);
  return branch->nodes > 1 ? (from[1].at - from[from > branch->path ? -1 : 0].at) / 4 : 0;
}

bool begin_peaks(Batch *batch, const Case *own, const Points *points, Peaks *peaks) {
  const Problem *problem = batch->solver->problem;
  const Branch *branch = points->branch;
  double *value;
  *peaks = (Peaks){.problem = problem, .branch = branch, .points = points};
  if (!problem->spec->analysis.refine_peak) return true;
  NEW(&batch->arena, value, (size_t)branch->nodes);
  for (int p = 0; p < problem->spec->probes; p++) {
    int top[MOST_LOCAL_PEAKS];
    for (int i = 0; i < branch->nodes; i++) {
      value[i] = is_inside(branch, branch->path + i)
                     ? height_of_probe(problem, branch->path[i].node, p)
                     : -1;
    }
    const int tops =
        local_maxima(value, branch->nodes,
                     problem->spec->analysis.tolerance ? REFINED_CONTENDER : FIXED_CONTENDER,
                     MOST_LOCAL_PEAKS, top);
    for (int c = 0; c < tops; c++) {
      const PathNode *node = branch->path + top[c];
      LocalPeak *local;
      TRY(add_local_peak(batch, peaks, p, node->at, &local));
      TRY(begin_level(batch, own, branch, local, branch->level, node->node, node->at,
                      local_width(branch, node->at)));
      local->search.width = 0;
    }
  }
  return true;
}

static double height(const Peaks *peaks, const LocalPeak *local) {
  return height_of_probe(peaks->problem, local->peak.point.node, local->probe);
}

// Whether another local peak of the probe is higher by more than both their errors.
static bool is_surpassed(const Peaks *peaks, const LocalPeak *local) {
  for (int i = 0; i < peaks->count; i++) {
    const LocalPeak *other = peaks->local[i];
    if (other->probe == local->probe &&
        height(peaks, other) * (1 - 2 * other->peak.point.error) >
            height(peaks, local) * (1 + 2 * local->peak.point.error)) {
      return true;
    }
  }
  return false;
}

// The search at this level is over: takes its top as the peak, and goes up a level unless that is
// accurate.
static bool end_level(Batch *batch, const Case *own, const Peaks *peaks, LocalPeak *local) {
  const Problem *problem = batch->solver->problem;
  const double tolerance = problem->spec->analysis.tolerance;
  const PeakSample best = *best_sample(&local->search);
  const double *node = best.item;
  Point *point = &local->peak.point;
  local->done = true;
  if (!node) {
    local->peak.resolved = false;
    return true;
  }

  // Its error is the change from the level below, plus what the search leaves open.
  const double error_bound = local->search.error_bound;
  const int probe = worst_probe(problem, node, local->probe);
  const double scale = probe_scale(&problem->system, node, probe);
  if (tolerance && point->node) {
    const double change = fabs(best.value - local->below) / scale;
    point->error =
        truncation_error(change, local->change, left_out(&problem->system, node, probe)) +
        fmin(error_bound, 1);
    local->change = change;
  }
  point->node = node;
  point->order = levels_of(batch)->order;
  point->orders = levels_of(batch)->solved[local->level];
  point->hz = node[NODE_FREQUENCY] / TWO_PI;
  point->status = !tolerance || point->error <= tolerance ? SSW_STATUS_OK : SSW_STATUS_INACCURATE;
  const bool accurate =
      tolerance ? point->error <= peak_accuracy(batch, local->level) : error_bound <= PEAK_ACCURACY;
  local->peak.resolved = accurate && !is_at_edge(&local->search);

  // More harmonics are worth solving only for a peak that may still be the highest.
  const bool unresolvable = is_at_edge(&local->search) || peaks->branch->broken;
  if (accurate || (unresolvable && point->status == SSW_STATUS_OK) ||
      local->level + 1 >= levels_of(batch)->count || is_surpassed(peaks, local)) {
    return true;
  }
  local->done = false;
  local->below = best.value;
  return begin_level(
      batch, own, peaks->branch, local, local->level + 1, node, best.at,
      local->search.width > 0 ? local->search.width : local_width(peaks->branch, best.at));
}

static bool continue_peak_search(Batch *batch, const Case *own, const Peaks *peaks,
                                 LocalPeak *local) {
  double next[SAMPLES_A_ROUND];
  int failures = 0;
  for (int i = 0; i < local->asked_count; i++) {
    const double *node;
    TRY(keep_node(batch, local->receipt[i], &node));
    if (node) {
      add_peak_sample(
          &local->search,
          (PeakSample){local->asked[i], height_of_probe(peaks->problem, node, local->probe), node});
    }
    failures += !node;
  }
  const double tolerance = batch->solver->problem->spec->analysis.tolerance
                               ? peak_accuracy(batch, local->level) / SEARCH_SHARE
                               : FIXED_SEARCH_TOLERANCE;
  const bool stuck = failures == local->asked_count || (failures && local->search.count < 2);
  const int count = stuck ? 0 : next_peak_samples(&local->search, tolerance, next);
  if (stuck && local->search.rounds == 0) local->search.error_bound = INFINITY;
  local->asked_count = 0;
  for (int i = 0; i < count; i++) TRY(submit_sample(batch, own, peaks->branch, local, next[i]));
  if (count > 0) return true;
  return end_level(batch, own, peaks, local);
}

bool continue_peaks(Batch *batch, const Case *own, Peaks *peaks) {
  for (int i = 0; i < peaks->count; i++) {
    if (!peaks->local[i]->done) TRY(continue_peak_search(batch, own, peaks, peaks->local[i]));
  }
  return true;
}

// An isolated branch may have none.
static const Listed *highest_listed(const Peaks *peaks, int probe) {
  static const Listed none = {.point = {.status = SSW_STATUS_NOT_CONVERGED, .error = NAN}};
  if (peaks->points->count == 0) return &none;
  const Listed *best = peaks->points->listed;
  for (const Listed *listed = best; listed < peaks->points->listed + peaks->points->count;
       listed++) {
    if (height_of_probe(peaks->problem, listed->point.node, probe) >
        height_of_probe(peaks->problem, best->point.node, probe)) {
      best = listed;
    }
  }
  return best;
}

// A listed point stands in if it is higher than every local peak by more than their errors.
static Peak peak_beside(const Peaks *peaks, int probe, const Listed *listed) {
  const LocalPeak *best = NULL;
  for (int i = 0; i < peaks->count; i++) {
    if (peaks->local[i]->probe == probe &&
        (!best || height(peaks, peaks->local[i]) > height(peaks, best))) {
      best = peaks->local[i];
    }
  }
  const double margin =
      fmax(PEAK_ACCURACY / 2, listed->point.error + (best ? best->peak.point.error : 0));
  if (!best || !best->peak.point.node ||
      height_of_probe(peaks->problem, listed->point.node, probe) >
          height(peaks, best) * (1 + margin)) {
    return (Peak){listed->point, false};
  }
  return (Peak){best->peak.point, best->peak.resolved && !peaks->branch->broken};
}

// A listed point that stands in for a search which failed says nothing of what lies beside it.
Peak highest_peak(const Problem *problem, const Peaks *peaks, int probe) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const Listed *listed = highest_listed(peaks, probe);
  const double *node = listed->point.node;
  Peak peak = peak_beside(peaks, probe, listed);
  const bool searched =
      analysis->tolerance && analysis->refine_peak && peaks->branch->low < peaks->branch->high;
  if (searched && node && peak.point.node == node && !is_nodal(problem, node, probe)) {
    peak.point.status = worse(peak.point.status, SSW_STATUS_INACCURATE);
  }
  return peak;
}

bool recheck_peaks(Batch *batch, const Case *own, Peaks *peaks) {
  const Problem *problem = batch->solver->problem;
  for (int p = 0;
       problem->spec->analysis.refine_peak && peaks->branch->nodes && p < problem->spec->probes;
       p++) {
    const Listed *listed = highest_listed(peaks, p);
    LocalPeak *local;
    if (!listed->point.node || !isfinite(listed->at) ||
        peak_beside(peaks, p, listed).point.node != listed->point.node) {
      continue;
    }
    TRY(add_local_peak(batch, peaks, p, listed->at, &local));
    local->level = listed->level;
    const double at = fmax(local->search.low, fmin(local->search.high, listed->at));
    TRY(begin_level(batch, own, peaks->branch, local, listed->level, listed->point.node, at,
                    local_width(peaks->branch, at) / 4));
  }
  return true;
}
