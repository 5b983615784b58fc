// The `steady` analysis: each point is stepped in time until it repeats, on finer rungs until it is
// accurate.
#include <stdlib.h>
#include <string.h>

#include "host/analysis/analysis.h"
#include "host/analysis/cautions.h"
#include "host/analysis/offsets.h"
#include "host/analysis/peak_search.h"
#include "host/analysis/response.h"
#include "host/analysis/step_refinement.h"
#include "host/base/number.h"

enum {
  TOP_LEVEL = 21,         // the logarithm of the most steps a period
  MOST_UNSETTLED = 3,     // rungs that may fail to repeat before a point is given up
  COARSE_UNSETTLED = 2,   // more of them, while the step is too long to be accepted anyway
  MOST_FLIPS = 4,         // of fine rungs between different motions, likewise
  MOST_EXTRA_RUNGS = 4,   // that agree on a motion, but not on the way to it
  MOST_LOCAL_PEAKS = 3,   // searched for each probe
  MOST_IN_FLIGHT = 2048,  // jobs of one case, which bounds its memory
  LEAST_STEPS = 64,       // a period, on the first rung
  STEPS_A_CYCLE = 32,     // of the highest load harmonic, on the first rung
  USUAL_STEPS = 1024,     // a period, over all a point's rungs, for the forecast
  USUAL_PERIODS = 100,    // likewise
  POINTS_A_PEAK = 16,     // that a search takes, for the estimate of memory
};
#define PEAK_CONTENDER 0.3  // a sampled maximum below this share of the highest cannot overtake it
#define SAME_FREQUENCY (1 + 1e-5)       // as a ratio; the narrowest resonance is wider
#define FIXED_STEP_PEAK_TOLERANCE 5e-4  // where the sweep has no tolerance
#define SEARCH_SHARE 0.25               // of a peak's tolerance; the rest is its point's
#define OTHER_MOTION 0.1  // a change between fine rungs that their steps cannot explain
#define OTHER_WAY 0.03    // likewise, of the path from rest
#define LEAST_ZETA 1e-3   // that friction gives a sliding mode which it limits
#define SCAN_RATIO 1.06   // between frequencies at which a resonance is looked for

typedef struct {
  Point point;
  double *node;
  Receipt receipt;
  StepRefinement refinement;
  int unsettled, flips, extra_rungs;
  double path;  // of the last rung
  int cycle;    // the load's periods in one of the motion's
  bool recorded, started, pending, unbounded;
} Trial;

typedef struct {
  int probe;
  PeakSearch search;
  Trial *asked[SAMPLES_A_ROUND];
  int asked_count;
  bool flagged;  // one of its samples was not ok
} LocalPeak;

typedef struct {
  Trial **trial;  // the listed points, then the scan's, then the peak searches'
  int trials, scanned;
  LocalPeak *local;
  int local_peaks;
  bool searching, finished;
  Peak *peak;
} Steady;

static int node_size(const System *system) {
  return NODE_FIELDS + system->probes * NODE_PROBE_FIELDS + system->terms * (NODE_TERM_FIELDS + 1);
}

static bool add_trial(Batch *batch, Steady *steady, double hz, bool recorded) {
  Trial *trial;
  GROW(&batch->arena, steady->trial, (size_t)steady->trials);
  NEW(&batch->arena, trial, 1);
  NEW(&batch->arena, trial->node, 2 * (size_t)node_size(&batch->solver->problem->system));
  trial->point = (Point){.hz = hz, .status = SSW_STATUS_NOT_CONVERGED, .error = NAN};
  trial->recorded = recorded;
  steady->trial[steady->trials++] = trial;
  return true;
}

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

static bool start_trial(Batch *batch, const Case *own, Trial *trial) {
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
  TRY(natural_frequencies(batch, own, &sliding, &stuck));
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

static bool take_result(Batch *batch, Case *own, Trial *trial) {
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

static bool is_sampled_near(const Steady *steady, double hz, double ratio) {
  for (int i = 0; i < steady->trials; i++) {
    if (steady->trial[i]->point.hz <= hz * ratio && steady->trial[i]->point.hz * ratio >= hz) {
      return true;
    }
  }
  return false;
}

// However coarse the list, a resonance lies between a mode's sliding and stuck frequencies. It can
// be narrow only at either end, where the joints dissipate little.
static bool add_scan_points(Batch *batch, const Case *own, Steady *steady) {
  const System *system = &batch->solver->problem->system;
  const double *sliding, *stuck;
  double low, high;
  band_of(own, &low, &high);
  TRY(natural_frequencies(batch, own, &sliding, &stuck));
  for (const LoadPlan *load = system->load; load < system->load + system->loads; load++) {
    for (int i = 0; load->harmonic && i < system->modes; i++) {
      const double first = sliding[i] / (TWO_PI * load->harmonic);
      const double last = stuck[i] / (TWO_PI * load->harmonic);
      const double from = fmax(first, low);
      const double to = fmin(last, high);
      const int gaps = from <= to ? (int)ceil(log(to / from) / log(SCAN_RATIO)) : -1;
      for (int g = 0; g <= gaps; g++) {
        const double hz = g == gaps ? to : from * pow(to / from, (double)g / gaps);
        if (!is_sampled_near(steady, hz, g == 0 || g == gaps ? SAME_FREQUENCY : sqrt(SCAN_RATIO))) {
          TRY(add_trial(batch, steady, hz, false));
        }
      }
    }
  }
  return true;
}

static int compare_trials(const void *a, const void *b) {
  return compare_doubles(&(*(Trial *const *)a)->point.hz, &(*(Trial *const *)b)->point.hz);
}

static PeakSample sample_of(const Trial *trial, int probe) {
  return (PeakSample){trial->point.hz, amplitude_of(trial->point.node, probe), trial};
}

static bool begin_peak_searches(Batch *batch, const Case *own, Steady *steady) {
  const int probes = batch->solver->problem->system.probes;
  const int count = steady->trials;
  Trial **sorted = arena_copy(&batch->arena, steady->trial, (size_t)count, sizeof(Trial *));
  double *value, low, high;
  TRY(sorted);
  NEW(&batch->arena, value, (size_t)count);
  qsort(sorted, (size_t)count, sizeof(Trial *), compare_trials);
  band_of(own, &low, &high);
  for (int p = 0; p < probes; p++) {
    int top[MOST_LOCAL_PEAKS];
    for (int i = 0; i < count; i++) value[i] = amplitude_of(sorted[i]->point.node, p);
    for (int c = local_maxima(value, count, PEAK_CONTENDER, MOST_LOCAL_PEAKS, top) - 1; c >= 0;
         c--) {
      LocalPeak *local = steady->local + steady->local_peaks;
      steady->local_peaks++;
      *local = (LocalPeak){.probe = p,
                           .search = {.low = low,
                                      .high = high,
                                      .may_jump = batch->solver->problem->spec->traits & LAW_FOLDS},
                           .flagged = sorted[top[c]]->unbounded};
      for (int i = top[c] > 2 ? top[c] - 2 : 0; i < count && i <= top[c] + 2; i++) {
        if (abs(i - top[c]) < 2 || value[i] < value[top[c]]) {
          add_peak_sample(&local->search, sample_of(sorted[i], p));
        }
      }
    }
  }
  return true;
}

static double peak_tolerance(const Problem *problem) {
  return problem->spec->analysis.tolerance ? SEARCH_SHARE * problem->spec->analysis.tolerance
                                           : FIXED_STEP_PEAK_TOLERANCE;
}

static bool continue_peak_search(Batch *batch, const Case *own, Steady *steady, LocalPeak *local) {
  double next[SAMPLES_A_ROUND];
  for (int i = 0; i < local->asked_count; i++) {
    if (local->asked[i]->pending) return true;
  }
  if (local->search.rounds && !local->asked_count) return true;
  for (int i = 0; i < local->asked_count; i++) {
    add_peak_sample(&local->search, sample_of(local->asked[i], local->probe));
    local->flagged = local->flagged || local->asked[i]->point.status != SSW_STATUS_OK;
  }
  local->asked_count =
      local->flagged
          ? 0
          : next_peak_samples(&local->search, peak_tolerance(batch->solver->problem), next);
  for (int i = 0; i < local->asked_count; i++) {
    TRY(add_trial(batch, steady, next[i], false));
    local->asked[i] = steady->trial[steady->trials - 1];
    TRY(start_trial(batch, own, local->asked[i]));
  }
  return true;
}

static bool begin_steady(Batch *batch, Case *own) {
  const Problem *problem = batch->solver->problem;
  Steady *steady;
  NEW(&batch->arena, steady, 1);
  own->work = steady;
  for (int i = 0; i < own->frequencies; i++) {
    TRY(add_trial(batch, steady, own->hz[i], wants_waveform(problem, own)));
  }
  if (problem->spec->analysis.refine_peak) TRY(add_scan_points(batch, own, steady));
  steady->scanned = steady->trials;
  NEW(&batch->arena, steady->peak, (size_t)problem->system.probes);
  NEW(&batch->arena, steady->local,
      problem->spec->analysis.refine_peak ? (size_t)problem->system.probes * MOST_LOCAL_PEAKS : 0);
  return true;
}

// A search that has not closed in, or a flagged sample that might be the highest, leaves the peak
// beyond the tolerance.
static Peak find_peak(const Problem *problem, const Steady *steady, int probe) {
  const double tolerance = problem->spec->analysis.tolerance;
  const Trial *best = steady->trial[0];
  bool sound = true;
  for (int i = 0; i < steady->trials; i++) {
    const Trial *trial = steady->trial[i];
    if (amplitude_of(trial->point.node, probe) > amplitude_of(best->point.node, probe)) {
      best = trial;
    }
    sound = sound && (i >= steady->scanned || trial->point.status == SSW_STATUS_OK);
  }
  Peak peak = {best->point, false};
  const double height = amplitude_of(best->point.node, probe);
  double possible = 0;  // the highest that the true peak may be
  for (int i = 0; i < steady->trials; i++) {
    const Point *point = &steady->trial[i]->point;
    if (point->status != SSW_STATUS_OK) {
      possible = fmax(possible,
                      point->node ? amplitude_of(point->node, probe) / PEAK_CONTENDER : INFINITY);
    }
  }
  for (const LocalPeak *local = steady->local; local < steady->local + steady->local_peaks;
       local++) {
    if (local->probe != probe) continue;
    possible = fmax(possible, best_sample(&local->search)->value * (1 + local->search.error_bound));
    sound = sound && !local->flagged && local->search.error_bound <= 4 * peak_tolerance(problem);
    if (best_sample(&local->search)->item != best || is_at_edge(&local->search)) continue;
    peak.resolved = true;
    peak.point.error = best->point.error + local->search.error_bound;
  }
  peak.resolved = peak.resolved && sound;

  const bool nodal =
      !best->point.node || height < probe_scale(&problem->system, best->point.node, probe) / 2;
  if (tolerance && !nodal &&
      (peak.point.error > tolerance || possible > height * (1 + tolerance))) {
    peak.point.status = worse(peak.point.status, SSW_STATUS_INACCURATE);
  }
  return peak;
}

static bool finish_steady(Batch *batch, Case *own, Steady *steady) {
  const Problem *problem = batch->solver->problem;
  Offsets offsets = {0};
  bool listed_ok = true;
  steady->finished = true;
  for (int i = 0; i < own->frequencies; i++) {
    listed_ok = listed_ok && steady->trial[i]->point.status == SSW_STATUS_OK;
  }
  for (int p = 0; p < problem->system.probes; p++) {
    steady->peak[p] = find_peak(problem, steady, p);
    if (listed_ok && !own->reason && steady->peak[p].point.status == SSW_STATUS_INACCURATE) {
      own->reason =
          "its peak was not found to the tolerance: the motion from rest may jump there, which "
          "\"hhb\" can follow";
    }
  }
  for (int i = 0; i < steady->trials; i++) {
    const Trial *trial = steady->trial[i];
    bool reported = i < own->frequencies;
    for (int p = 0; p < problem->system.probes; p++) {
      reported = reported || steady->peak[p].point.node == trial->node;
    }
    if (!reported || trial->point.status != SSW_STATUS_OK) continue;
    if (trial->cycle > 1) {
      TRY(add_caution(batch, own, (Caution){CAUTION_SUBHARMONIC, trial->point.hz, trial->cycle}));
    }
    TRY(judge_offsets(batch, own, &trial->point, &offsets));
  }
  return true;
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  if (!own->work) TRY(begin_steady(batch, own));
  Steady *steady = own->work;
  int in_flight = 0;
  if (steady->finished) return true;
  for (int i = 0; i < steady->trials; i++) {
    Trial *trial = steady->trial[i];
    if (trial->pending) TRY(take_result(batch, own, trial));
    if (!trial->started && in_flight < MOST_IN_FLIGHT) TRY(start_trial(batch, own, trial));
    in_flight += trial->pending;
  }
  if (!steady->searching && in_flight == 0 && solver->problem->spec->analysis.refine_peak) {
    steady->searching = true;
    TRY(begin_peak_searches(batch, own, steady));
  }
  const int trials = steady->trials;
  for (int c = 0; c < steady->local_peaks; c++) {
    TRY(continue_peak_search(batch, own, steady, steady->local + c));
  }
  if (in_flight > 0 || steady->trials > trials) return true;
  return finish_steady(batch, own, steady);
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const Steady *steady = own->work;
  if (own->refusal) return write_response(solver, own, own->refusal, NULL, rows);
  ssw_status status = SSW_STATUS_OK;
  for (int i = 0; i < own->frequencies; i++) {
    write_point(solver, own, &steady->trial[i]->point, rows);
    status = worse(status, steady->trial[i]->point.status);
  }
  for (int p = 0; p < solver->problem->system.probes; p++) {
    status = worse(status, steady->peak[p].point.status);
  }
  write_response(solver, own, status, steady->peak, rows);
}

bool make_steady_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  Rung rung;
  make_step_rung(problem, (StepChoice){.steps = LEAST_STEPS}, &rung);
  const double searched = analysis->refine_peak ? problem->system.probes : 0;
  const double points = analysis->frequencies + POINTS_A_PEAK * searched;
  const double point_bytes =
      sizeof(Trial) + (2. * sizeof(double) + ROW_BYTES) * node_size(&problem->system);
  const double job_bytes = BUFFERED_BYTES * (rung.plan.job_size + rung.plan.result_size);
  solver->jobs_per_case = fmin(analysis->frequencies, MOST_IN_FLIGHT);
  solver->typical.rung = 1;
  solver->typical.jobs = points;
  solver->typical.rounds = (analysis->tolerance ? USUAL_STEPS : (double)analysis->steps) *
                           (analysis->periods ? analysis->periods : USUAL_PERIODS);
  solver->case_bytes =
      (size_t)(CASE_BYTES + points * point_bytes + fmin(points, MOST_IN_FLIGHT) * job_bytes +
               searched * MOST_LOCAL_PEAKS * sizeof(LocalPeak));
  solver->make_rung = make_refined_rung;
  solver->advance = advance;
  solver->write = write;
  solver->reason[SSW_STATUS_INACCURATE] = "the finest time step did not reach the tolerance";
  solver->reason[SSW_STATUS_NOT_PERIODIC] =
      rung.plan.step.slowest_decay == 0
          ? "at some frequency the motion did not repeat: a mode that has no damping may keep "
            "ringing, even where no probe sees it; give it some, or use \"hhb\""
          : "at some frequency the motion did not repeat: it may grow without bound, be chaotic, "
            "or have a far longer period than the load";
  solver->reason[SSW_STATUS_NOT_CONVERGED] =
      "at some frequency the time stepping broke down on every step that was tried";
  return add_response_tables(arena, solver, "steps_per_period periods");
}
