// The `steady` analysis: which frequencies a case tries (steady_trial.c), and its peaks.
#include <stdlib.h>

#include "host/analysis/analysis.h"
#include "host/analysis/cautions.h"
#include "host/analysis/offsets.h"
#include "host/analysis/peak_search.h"
#include "host/analysis/response.h"
#include "host/analysis/steady_trial.h"
#include "host/base/number.h"

enum {
  MOST_LOCAL_PEAKS = 3,   // searched for each probe
  MOST_IN_FLIGHT = 2048,  // jobs of one case, which bounds its memory
  USUAL_STEPS = 1024,     // a period, over all a point's rungs, for the forecast
  USUAL_PERIODS = 100,    // likewise
  POINTS_A_PEAK = 16,     // that a search takes, for the estimate of memory
};
#define PEAK_CONTENDER 0.3  // a sampled maximum below this share of the highest cannot overtake it
#define SAME_FREQUENCY (1 + 1e-5)       // as a ratio; the narrowest resonance is wider
#define FIXED_STEP_PEAK_TOLERANCE 5e-4  // where the sweep has no tolerance
#define SCAN_RATIO 1.06                 // between frequencies at which a resonance is looked for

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
  TRY(natural_frequencies(batch, own, 1, &sliding, &stuck));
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

static PeakSample sample_of(const Case *own, const Trial *trial, int probe) {
  return (PeakSample){trial->point.hz, height_of_probe(own->problem, trial->point.node, probe),
                      trial};
}

static bool begin_peak_searches(Batch *batch, const Case *own, Steady *steady) {
  const int probes = batch->solver->problem->spec->probes;
  const int count = steady->trials;
  Trial **sorted = arena_copy(&batch->arena, steady->trial, (size_t)count, sizeof(Trial *));
  double *value, low, high;
  TRY(sorted);
  NEW(&batch->arena, value, (size_t)count);
  qsort(sorted, (size_t)count, sizeof(Trial *), compare_trials);
  band_of(own, &low, &high);
  for (int p = 0; p < probes; p++) {
    int top[MOST_LOCAL_PEAKS];
    for (int i = 0; i < count; i++) {
      value[i] = height_of_probe(own->problem, sorted[i]->point.node, p);
    }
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
          add_peak_sample(&local->search, sample_of(own, sorted[i], p));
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
    add_peak_sample(&local->search, sample_of(own, local->asked[i], local->probe));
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
  NEW(&batch->arena, steady->peak, (size_t)problem->spec->probes);
  NEW(&batch->arena, steady->local,
      problem->spec->analysis.refine_peak ? (size_t)problem->spec->probes * MOST_LOCAL_PEAKS : 0);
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
    if (height_of_probe(problem, trial->point.node, probe) >
        height_of_probe(problem, best->point.node, probe)) {
      best = trial;
    }
    sound = sound && (i >= steady->scanned || trial->point.status == SSW_STATUS_OK);
  }
  Peak peak = {best->point, false};
  const double height = height_of_probe(problem, best->point.node, probe);
  double possible = 0;  // the highest that the true peak may be
  for (int i = 0; i < steady->trials; i++) {
    const Point *point = &steady->trial[i]->point;
    if (point->status != SSW_STATUS_OK) {
      possible =
          fmax(possible, point->node ? height_of_probe(problem, point->node, probe) / PEAK_CONTENDER
                                     : INFINITY);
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

  const bool nodal = !best->point.node || is_nodal(problem, best->point.node, probe);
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
  for (int p = 0; p < problem->spec->probes; p++) {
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
    for (int p = 0; p < problem->spec->probes; p++) {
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
    if (trial->pending) TRY(continue_trial(batch, own, trial));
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
  for (int p = 0; p < solver->problem->spec->probes; p++) {
    status = worse(status, steady->peak[p].point.status);
  }
  write_response(solver, own, status, steady->peak, rows);
}

bool make_steady_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  Rung rung;
  make_step_rung(problem, (StepChoice){.steps = LEAST_STEPS}, &rung);
  const double searched = analysis->refine_peak ? problem->spec->probes : 0;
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
