// The true peak of each probe: every local maximum of the branch that could be the highest is
// climbed, and climbed again with more harmonics until its height no longer changes.
#include <string.h>

#include "host/analysis/hhb/hhb.h"

enum { MOST_CLIMBS = 4 /* for each probe */ };
#define PEAK_ACCURACY 1e-3

static double peak_accuracy(const Batch *batch) {
  return fmin(PEAK_ACCURACY, batch->solver->problem->spec->analysis.tolerance);
}

// On a plane across the branch where it may fold, and at a frequency where it cannot or where the
// band ends.
static bool submit_sample(Batch *batch, const Case *own, const Branch *branch, Climb *climb,
                          double at) {
  const System *system = &batch->solver->problem->system;
  const int unknowns = unknowns_at(batch, climb->level);
  const int end = at <= climb->summit.low ? 0 : at >= climb->summit.high ? 1 : -1;
  const bool plane = may_fold(batch) && end < 0;
  double *job = submit_balance(batch, own, climb->level, plane ? BALANCE_PLANE : BALANCE_POINT, 0,
                               climb->receipt + climb->asked_count);
  TRY(job);
  double *guess = job + BALANCE_JOB_FIELDS;
  double *direction = guess + unknowns;
  climb->asked[climb->asked_count++] = at;
  memcpy(guess, climb->offset, (size_t)unknowns * sizeof *guess);
  const double frequency = interpolate_branch(batch, branch, at, guess, climb->level);
  job[JOB_GUESSED] = 1;
  job[JOB_FREQUENCY] =
      end >= 0 ? climb->edge[end] : frequency + (plane ? climb->offset[unknowns] : 0);
  if (!plane) return true;
  const PathNode *from = segment_at(branch, at);
  add_solution(batch, direction, climb->level, node_solution(system, from[1].node), branch->level,
               1);
  add_solution(batch, direction, climb->level, node_solution(system, from->node), branch->level,
               -1);
  direction[unknowns] = from[1].node[NODE_FREQUENCY] - from->node[NODE_FREQUENCY];
  return true;
}

// Starts the search at a level, from a solution at a place and from a sample on each side of it.
static bool begin_level(Batch *batch, const Case *own, const Branch *branch, Climb *climb,
                        int level, const double *node, double at, double width) {
  const int unknowns = unknowns_at(batch, level);
  NEW(&batch->arena, climb->offset, (size_t)unknowns + 1);
  const double frequency = interpolate_branch(batch, branch, at, climb->offset, level);
  for (int i = 0; i < unknowns; i++) climb->offset[i] = -climb->offset[i];
  add_solution(batch, climb->offset, level, node_solution(&batch->solver->problem->system, node),
               climb->level, 1);
  climb->offset[unknowns] = node[NODE_FREQUENCY] - frequency;
  climb->level = level;
  climb->summit = (Summit){.low = climb->summit.low, .high = climb->summit.high, .width = width};
  if (at > climb->summit.low) {
    TRY(submit_sample(batch, own, branch, climb, fmax(climb->summit.low, at - width)));
  }
  if (at < climb->summit.high) {
    TRY(submit_sample(batch, own, branch, climb, fmin(climb->summit.high, at + width)));
  }
  return submit_sample(batch, own, branch, climb, at);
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

static bool add_climb(Batch *batch, Hhb *hhb, int probe, double at, Climb **made) {
  GROW(&batch->arena, hhb->climb, (size_t)hhb->climbs);
  NEW(&batch->arena, *made, 1);
  Climb *climb = hhb->climb[hhb->climbs++] = *made;
  *climb = (Climb){.probe = probe,
                   .level = hhb->branch.level,
                   .change = NAN,
                   .peak = {.point = {.status = SSW_STATUS_NOT_CONVERGED, .error = NAN}}};
  find_end(&hhb->branch, at, -1, &climb->summit.low, climb->edge);
  find_end(&hhb->branch, at, 1, &climb->summit.high, climb->edge + 1);
  return true;
}

// Half the distance between the nodes around a place.
static double local_width(const Branch *branch, double at) {
  const PathNode *from = segment_at(branch, at);
  return branch->nodes > 1 ? (from[1].at - from[from > branch->path ? -1 : 0].at) / 4 : 0;
}

bool begin_peaks(Batch *batch, const Case *own, Hhb *hhb) {
  const Problem *problem = batch->solver->problem;
  const Branch *branch = &hhb->branch;
  double *value;
  if (!problem->spec->analysis.refine_peak) return true;
  NEW(&batch->arena, value, (size_t)branch->nodes);
  for (int p = 0; p < problem->system.probes; p++) {
    int top[MOST_CLIMBS];
    for (int i = 0; i < branch->nodes; i++) {
      value[i] = is_inside(branch, branch->path + i) ? amplitude_of(branch->path[i].node, p) : -1;
    }
    const int tops = local_maxima(value, branch->nodes,
                                  problem->spec->analysis.tolerance ? 0.6 : 0.85, MOST_CLIMBS, top);
    for (int c = 0; c < tops; c++) {
      const PathNode *node = branch->path + top[c];
      Climb *climb;
      TRY(add_climb(batch, hhb, p, node->at, &climb));
      TRY(begin_level(batch, own, branch, climb, branch->level, node->node, node->at,
                      local_width(branch, node->at)));
      climb->summit.width = 0;
    }
  }
  return true;
}

static double height(const Climb *climb) {
  return amplitude_of(climb->peak.point.node, climb->probe);
}

// Whether another summit of the probe is higher by more than both their errors.
static bool is_outclassed(const Hhb *hhb, const Climb *climb) {
  for (int i = 0; i < hhb->climbs; i++) {
    const Climb *other = hhb->climb[i];
    if (other->probe == climb->probe && height(other) * (1 - 2 * other->peak.point.error) >
                                            height(climb) * (1 + 2 * climb->peak.point.error)) {
      return true;
    }
  }
  return false;
}

// The search at this level is over: takes its top as the peak, and goes up a level unless that is
// accurate.
static bool end_level(Batch *batch, const Case *own, const Hhb *hhb, Climb *climb) {
  const Problem *problem = batch->solver->problem;
  const double tolerance = problem->spec->analysis.tolerance;
  const SummitSample best = *best_sample(&climb->summit);
  const double *node = best.item;
  Point *point = &climb->peak.point;
  climb->done = true;
  if (!node) {
    climb->peak.resolved = false;
    return true;
  }
  const double doubt = climb->summit.doubt;
  const double scale = probe_scale(&problem->system, node, climb->probe);
  if (tolerance && point->node) {
    const double change = fabs(best.value - climb->below) / scale;
    point->error =
        truncation_error(change, climb->change, left_out(&problem->system, node, climb->probe)) +
        fmin(doubt, 1);
    climb->change = change;
  }
  point->node = node;
  point->hz = node[NODE_FREQUENCY] / TWO_PI;
  point->status = !tolerance || point->error <= tolerance ? SSW_STATUS_OK : SSW_STATUS_INACCURATE;
  const bool accurate = tolerance ? point->error <= peak_accuracy(batch) : doubt <= PEAK_ACCURACY;
  climb->peak.resolved = accurate && !is_at_edge(&climb->summit);
  if (accurate || (is_at_edge(&climb->summit) && point->status == SSW_STATUS_OK) ||
      climb->level + 1 >= levels_of(batch)->count || is_outclassed(hhb, climb)) {
    return true;
  }
  climb->done = false;
  climb->below = best.value;
  return begin_level(
      batch, own, &hhb->branch, climb, climb->level + 1, node, best.at,
      climb->summit.width > 0 ? climb->summit.width : local_width(&hhb->branch, best.at));
}

static bool continue_climb(Batch *batch, const Case *own, const Hhb *hhb, Climb *climb) {
  double next[SUMMIT_ROUND];
  int failures = 0;
  for (int i = 0; i < climb->asked_count; i++) {
    const double *node;
    TRY(keep_node(batch, climb->receipt[i], &node));
    if (node) {
      add_summit_sample(&climb->summit,
                        (SummitSample){climb->asked[i], amplitude_of(node, climb->probe), node});
    }
    failures += !node;
  }
  const double tolerance =
      batch->solver->problem->spec->analysis.tolerance ? peak_accuracy(batch) / 10 : 2e-5;
  const bool stuck = failures == climb->asked_count || (failures && climb->summit.count < 2);
  const int count = stuck ? 0 : next_summit_samples(&climb->summit, tolerance, next);
  if (stuck && climb->summit.rounds == 0) climb->summit.doubt = INFINITY;
  climb->asked_count = 0;
  for (int i = 0; i < count; i++) TRY(submit_sample(batch, own, &hhb->branch, climb, next[i]));
  if (count > 0) return true;
  return end_level(batch, own, hhb, climb);
}

bool continue_peaks(Batch *batch, const Case *own, Hhb *hhb) {
  for (int i = 0; i < hhb->climbs; i++) {
    if (!hhb->climb[i]->done) TRY(continue_climb(batch, own, hhb, hhb->climb[i]));
  }
  return true;
}

static const Listed *highest_listed(const Hhb *hhb, int probe) {
  const Listed *best = hhb->listed;
  for (const Listed *listed = best; listed < hhb->listed + hhb->listed_count; listed++) {
    if (amplitude_of(listed->point.node, probe) > amplitude_of(best->point.node, probe)) {
      best = listed;
    }
  }
  return best;
}

// A listed point stands in if it is higher than every summit by more than their errors.
static Peak peak_beside(const Hhb *hhb, int probe, const Listed *listed) {
  const Climb *best = NULL;
  for (int i = 0; i < hhb->climbs; i++) {
    if (hhb->climb[i]->probe == probe && (!best || height(hhb->climb[i]) > height(best))) {
      best = hhb->climb[i];
    }
  }
  const double margin =
      fmax(PEAK_ACCURACY / 2, listed->point.error + (best ? best->peak.point.error : 0));
  if (!best || !best->peak.point.node ||
      amplitude_of(listed->point.node, probe) > height(best) * (1 + margin)) {
    return (Peak){listed->point, false};
  }
  return (Peak){best->peak.point, best->peak.resolved && !hhb->branch.broken};
}

Peak highest_peak(const Hhb *hhb, int probe) {
  return peak_beside(hhb, probe, highest_listed(hhb, probe));
}

bool recheck_peaks(Batch *batch, const Case *own, Hhb *hhb) {
  const Problem *problem = batch->solver->problem;
  for (int p = 0;
       problem->spec->analysis.refine_peak && hhb->branch.nodes && p < problem->system.probes;
       p++) {
    const Listed *listed = highest_listed(hhb, p);
    Climb *climb;
    if (!listed->point.node || !isfinite(listed->at) ||
        peak_beside(hhb, p, listed).point.node != listed->point.node) {
      continue;
    }
    TRY(add_climb(batch, hhb, p, listed->at, &climb));
    climb->level = listed->level;
    const double at = fmax(climb->summit.low, fmin(climb->summit.high, listed->at));
    TRY(begin_level(batch, own, &hhb->branch, climb, listed->level, listed->point.node, at,
                    local_width(&hhb->branch, at) / 4));
  }
  return true;
}
