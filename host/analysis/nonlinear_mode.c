// The `nonlinear_mode` analysis: a mode's frequency and damping against its amplitude.
//
// The kernels give the force that holds the amplitude at a trial frequency and damping
// (kernels/balance/held.h), and Newton's method here makes it vanish. The mode is followed up from
// an amplitude at which it is linear.
#include <complex.h>

#include "host/analysis/analysis.h"
#include "host/analysis/hardening.h"
#include "host/base/limits.h"

enum {
  TRIALS = 3,                 // jobs for one Newton step: the trial and two differences
  MOST_ITERATIONS = 12,       // at one amplitude, before the step is shortened
  MOST_ATTEMPTS = 600,        // shortened steps, before the mode is given up
  MOST_COSTLY_ATTEMPTS = 30,  // the same for the iterative solver
  FRESH_EVERY = 4,        // iterations, at which the iterative solver's differences are taken again
  REFINEMENTS = 12,       // bisections, which narrow LONGEST_STEP to the brackets below
  PASSES = 4,             // periods that a law may take to settle
  AMPLITUDE_ROUNDS = 20,  // of each trial on the way to a listed amplitude, for the forecast
  EXTRA_NODES = 100,      // beyond the listed amplitudes, for the estimate of memory
  NODE_BYTES = 32,        // of a number in a node, with the trials that led to it
};
#define LINEAR_SHARE 1e-6  // of the first listed amplitude, where the mode is taken to be linear
// That may be lost in the rounding of a static deflection. It then grows by this, up to that share.
#define LINEAR_GROWTH 100
#define MOST_LINEAR_SHARE 0.02
#define APPROACH_STEP 3     // in the logarithm of the amplitude, below the listed range
#define SHORTEST_STEP 1e-6  // a mode that needs less has turned back
#define SHORTEST_COSTLY_STEP 2e-3
#define STEP_CUT 3           // the divisor on a step that failed
#define LOOSE_SHIFT 3        // the factor on MOST_SHIFT before convergence, and for the first node
#define FIRST_ZETA_SLACK 10  // the first node's damping is not guessed at all
// The ratios of amplitudes to which the greatest damping and the forced peak are bracketed.
#define DAMPING_BRACKET 1.001
#define PEAK_BRACKET 1.0001
#define DIFFERENCE 1e-5  // in the damping ratio, and relative in the frequency
#define MODE_TOLERANCE 1e-8
#define MOST_SHIFT 0.02    // in either, between neighbouring nodes: more could be another mode
#define LONGEST_STEP 0.25  // in the logarithm of the amplitude, within the listed range

typedef struct {
  double amplitude, frequency, zeta;
  const double *node;
} ModeNode;

typedef struct {
  ModeNode *found;  // by rising amplitude
  int count;
  ModeNode trial, from;
  Receipt receipt[TRIALS];
  int trials;  // that were submitted; with one, the last differences serve again
  double complex by_frequency, by_zeta;
  double step;
  int iterations, attempts, refinements;
  bool traced, lost, done;
} Backbone;

static const AnalysisSpec *analysis_of(const Solver *solver) {
  return &solver->problem->spec->analysis;
}

static bool make_rung(const Solver *solver, Arena *arena, int number, Rung *rung) {
  const AnalysisSpec *analysis = analysis_of(solver);
  const BalanceChoice choice = {.task = BALANCE_POINT,
                                .order = analysis->order,
                                .solved = analysis->harmonics,
                                .harmonics = analysis->harmonics,
                                .samples = analysis->samples,
                                .passes = PASSES,
                                .nodes = 1};
  (void)number;
  return make_balance_rung(arena, solver->problem, choice, rung);
}

// The trial, and its neighbours in frequency and in damping.
static bool submit_trial(Batch *batch, const Case *own, Backbone *backbone) {
  const System *system = &batch->solver->problem->system;
  const ModeNode *trial = &backbone->trial;
  const int unknowns = 2 * analysis_of(batch->solver)->harmonics * system->nonlinear_terms;
  for (int i = 0; i < backbone->trials; i++) {
    double *job = submit(batch, own, 0, backbone->receipt + i);
    TRY(job);
    job[system->load[system->loads - 1].constant + LOAD_AMPLITUDE - system->constants] =
        trial->amplitude;
    job[JOB_FREQUENCY] = trial->frequency * (1 + (i == 1) * DIFFERENCE);
    job[JOB_PUMP] = 2 * (trial->zeta + (i == 2) * DIFFERENCE) * job[JOB_FREQUENCY];
    if (!trial->node) continue;
    job[JOB_GUESSED] =
        batch->solver->problem->iterative;  // a shorter step is then cheaper than a ramp
    const double *probe = node_probe(trial->node, 0);
    const double growth = trial->amplitude / hypot(probe[NODE_RE], probe[NODE_IM]);
    const int size = 2 * analysis_of(batch->solver)->harmonics;
    const int still = analysis_of(batch->solver)->order[0] ? 0 : 2;
    for (int u = 0; u < unknowns; u++) {
      job[BALANCE_JOB_FIELDS + u] =
          node_solution(system, trial->node)[u] * (u % size < still ? 1 : growth);
    }
  }
  return true;
}

// Starts from the last node below that amplitude.
static bool try_amplitude(Batch *batch, const Case *own, Backbone *backbone, double amplitude) {
  for (int i = 0; i < backbone->count && backbone->found[i].amplitude < amplitude; i++) {
    backbone->from = backbone->found[i];
  }
  backbone->trial = backbone->from;
  backbone->trial.amplitude = amplitude;
  backbone->iterations = 0;
  backbone->trials = TRIALS;

  // The last node may be the stuck structure's own mode, where the iterative solver's receptance
  // has a pole.
  if (batch->solver->problem->iterative) backbone->trial.zeta += DIFFERENCE;
  return submit_trial(batch, own, backbone);
}

// The factor on the loads at which the forced response resonates with this amplitude.
static double load_factor(const ModeNode *at) {
  return at->node[NODE_WORK] > 0 ? 2 * at->zeta * at->frequency * at->frequency *
                                       at->node[NODE_INERTIA] / at->node[NODE_WORK]
                                 : NAN;
}

static int first_listed(const Solver *solver, const Backbone *backbone) {
  int first = 0;
  while (first < backbone->count &&
         backbone->found[first].amplitude < analysis_of(solver)->amplitude[0]) {
    first++;
  }
  return first;
}

static int most_damped(const Solver *solver, const Backbone *backbone) {
  int best = first_listed(solver, backbone);
  for (int i = best; i < backbone->count; i++) {
    best = backbone->found[i].zeta > backbone->found[best].zeta + MODE_TOLERANCE / 10 ? i : best;
  }
  return best;
}

// The last node that the loads can reach, if the next is beyond them; else -1.
static int last_reached(const Solver *solver, const Backbone *backbone) {
  int last = backbone->count - 1;
  while (last >= 0 && !(load_factor(backbone->found + last) <= 1)) last--;
  return last >= first_listed(solver, backbone) && last + 1 < backbone->count ? last : -1;
}

// Halves the wider side of the greatest damping, and then the stretch that holds the forced peak. 0
// when done.
static double next_refinement(const Solver *solver, Backbone *backbone) {
  const ModeNode *found = backbone->found;
  while (backbone->refinements < 3 * REFINEMENTS) {
    const bool damping = backbone->refinements < 2 * REFINEMENTS;
    backbone->refinements++;
    int low = damping ? most_damped(solver, backbone) : last_reached(solver, backbone);
    if (low < 0 || low + 1 >= backbone->count ||
        (damping && low == first_listed(solver, backbone))) {
      continue;
    }
    if (damping && found[low].amplitude / found[low - 1].amplitude >
                       found[low + 1].amplitude / found[low].amplitude) {
      low--;
    }
    if (found[low + 1].amplitude >
        (damping ? DAMPING_BRACKET : PEAK_BRACKET) * found[low].amplitude) {
      return sqrt(found[low].amplitude * found[low + 1].amplitude);
    }
  }
  return 0;
}

static bool next_amplitude(Batch *batch, const Case *own, Backbone *backbone) {
  const AnalysisSpec *analysis = analysis_of(batch->solver);
  const double last = backbone->found[backbone->count - 1].amplitude;
  int next = 0;
  while (next < analysis->amplitudes && analysis->amplitude[next] <= last) next++;
  if (next < analysis->amplitudes) {
    backbone->step = fmin(backbone->step, next ? LONGEST_STEP : APPROACH_STEP);
    return try_amplitude(batch, own, backbone,
                         fmin(analysis->amplitude[next], last * exp(backbone->step)));
  }
  const double amplitude = next_refinement(batch->solver, backbone);
  backbone->traced = true;
  backbone->done = amplitude == 0;
  if (backbone->done) return true;
  return try_amplitude(batch, own, backbone, amplitude);
}

static bool keep_trial(Batch *batch, Backbone *backbone) {
  int place = backbone->count;
  GROW(&batch->arena, backbone->found, (size_t)backbone->count);
  for (; place > 0 && backbone->found[place - 1].amplitude > backbone->trial.amplitude; place--) {
    backbone->found[place] = backbone->found[place - 1];
  }
  backbone->found[place] = backbone->trial;
  backbone->count++;
  return true;
}

// Takes one step of Newton's method, and gives its size; NaN if a job failed.
static bool correct_trial(Batch *batch, Backbone *backbone, double *size) {
  double complex hold[TRIALS] = {0};
  const double *node;
  for (int i = 0; i < backbone->trials; i++) {
    const double *result = collect(batch, backbone->receipt[i]);
    const double *found = result + BALANCE_RESULT_FIELDS;
    hold[i] = result[RESULT_NODES] > 0 && found[NODE_SOLVED] > 0
                  ? found[NODE_HOLD_RE] + I * found[NODE_HOLD_IM]
                  : NAN;
  }
  if (backbone->trials == TRIALS) {
    backbone->by_frequency = hold[1] - hold[0];
    backbone->by_zeta = hold[2] - hold[0];
  }
  const double complex by_frequency = backbone->by_frequency;
  const double complex by_zeta = backbone->by_zeta;
  const double scale = DIFFERENCE / cimag(conj(by_frequency) * by_zeta);
  const double shift = -cimag(conj(hold[0]) * by_zeta) * scale;
  const double change = -cimag(conj(by_frequency) * hold[0]) * scale;
  TRY(keep_node(batch, backbone->receipt[0], &node));
  backbone->trial.frequency *= 1 + shift;
  backbone->trial.zeta += change;
  backbone->trial.node = node;
  *size = hypot(shift, change);
  return true;
}

static bool begin(Batch *batch, Case *own) {
  const AnalysisSpec *analysis = analysis_of(batch->solver);
  Backbone *backbone;
  NEW(&batch->arena, backbone, 1);
  own->work = backbone;
  backbone->step = APPROACH_STEP;
  TRY(frequency_at_rest(batch, own, analysis->mode, &backbone->from.frequency));
  if (!(backbone->from.frequency > 0)) {
    backbone->lost = true;
    backbone->done = true;
    return true;
  }
  return try_amplitude(batch, own, backbone, LINEAR_SHARE * analysis->amplitude[0]);
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  Backbone *backbone = own->work;
  double size;
  if (!backbone) return begin(batch, own);
  if (backbone->done) return true;
  TRY(correct_trial(batch, backbone, &size));
  const ModeNode *trial = &backbone->trial;
  const ModeNode *from = &backbone->from;

  // The first node starts from the undamped mode, so it may be further away.
  const double shift = hypot(trial->frequency / from->frequency - 1,
                             (trial->zeta - from->zeta) / (backbone->count ? 1 : FIRST_ZETA_SLACK));
  const bool near = shift <= MOST_SHIFT * (size <= MODE_TOLERANCE ? 1 : LOOSE_SHIFT) *
                                 (backbone->count ? 1 : LOOSE_SHIFT);
  if (near && size > MODE_TOLERANCE) {
    backbone->iterations++;
    backbone->trials =
        solver->problem->iterative && backbone->iterations % FRESH_EVERY ? 1 : TRIALS;
    if (backbone->iterations < MOST_ITERATIONS) return submit_trial(batch, own, backbone);
  }
  if (near && size <= MODE_TOLERANCE) {
    if (shift < MOST_SHIFT / 3) backbone->step *= 2;
    TRY(keep_trial(batch, backbone));
    return next_amplitude(batch, own, backbone);
  }

  const double larger_start = LINEAR_GROWTH * trial->amplitude;
  if (!backbone->count && larger_start < MOST_LINEAR_SHARE * analysis_of(solver)->amplitude[0]) {
    return try_amplitude(batch, own, backbone, larger_start);
  }

  // The step failed: try a shorter one.
  backbone->step = backbone->count ? log(trial->amplitude / from->amplitude) / STEP_CUT : 0;
  backbone->attempts++;
  const bool costly = solver->problem->iterative;
  backbone->done = backbone->traced ||
                   backbone->step < (costly ? SHORTEST_COSTLY_STEP : SHORTEST_STEP) ||
                   backbone->attempts > (costly ? MOST_COSTLY_ATTEMPTS : MOST_ATTEMPTS);
  backbone->lost = backbone->done;

  if (backbone->done) return true;
  return next_amplitude(batch, own, backbone);
}

// Huang 4.3.3: with one mode, |w^2 - W^2 + 2 i zeta w W| times the modal mass is the modal force.
static double forced_hz(const ModeNode *at, double sign) {
  const double force =
      at->node[NODE_WORK] / (at->node[NODE_INERTIA] * at->frequency * at->frequency);
  const double middle = 1 - 2 * at->zeta * at->zeta;
  return force > 0 ? at->frequency *
                         sqrt(middle + sign * sqrt(middle * middle - 1 + force * force)) / TWO_PI
                   : NAN;
}

static Point point_of(const Solver *solver, const ModeNode *at) {
  const AnalysisSpec *analysis = analysis_of(solver);
  return (Point){.hz = at->frequency / TWO_PI,
                 .node = at->node,
                 .order = analysis->order,
                 .orders = analysis->harmonics};
}

static void write_amplitude(const Solver *solver, const Case *own, double amplitude,
                            const ModeNode *at, Buffer *row) {
  const Problem *problem = solver->problem;
  begin_row(row, problem, own);
  put_value(row, amplitude);
  put_value(row, own->refusal ? own->refusal : at ? SSW_STATUS_OK : SSW_STATUS_NOT_CONVERGED);
  if (!at) return end_row(row, solver->table + TABLE_POINTS);
  const Point point = point_of(solver, at);
  put_value(row, point.hz);
  put_value(row, at->zeta);
  put_motion(problem, own, &point, row);
  put_value(row, load_factor(at));
  put_value(row, forced_hz(at, -1));
  put_value(row, forced_hz(at, 1));
  const Point linear = point_of(solver, ((const Backbone *)own->work)->found);
  put_hardening(problem, &linear, &point, row);
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const AnalysisSpec *analysis = analysis_of(solver);
  const Backbone *backbone = own->refusal ? &(Backbone){0} : own->work;
  Buffer *row = rows + TABLE_CASES;
  for (int a = 0, i = 0; a < analysis->amplitudes; a++) {
    while (i < backbone->count && backbone->found[i].amplitude < analysis->amplitude[a]) i++;
    write_amplitude(solver, own, analysis->amplitude[a],
                    i < backbone->count ? backbone->found + i : NULL, rows + TABLE_POINTS);
  }
  begin_row(row, solver->problem, own);
  put_value(row, own->refusal     ? own->refusal
                 : backbone->lost ? SSW_STATUS_NOT_CONVERGED
                                  : SSW_STATUS_OK);
  if (backbone->count && !backbone->lost) {
    const int best = most_damped(solver, backbone);
    const int reached = last_reached(solver, backbone);
    const ModeNode *top = backbone->found + best;
    const ModeNode *peak = backbone->found + (reached < 0 ? 0 : reached);
    const Point largest = point_of(solver, backbone->found + backbone->count - 1);
    write_point_contacts(solver->problem, own, &largest, rows);
    put_value(row, top->zeta);
    put_value(row, top->amplitude);
    put_value(row, top->frequency / TWO_PI);
    put_value(row, best > first_listed(solver, backbone) && best + 1 < backbone->count);
    for (int p = 0; reached >= 0 && p < solver->problem->system.probes; p++) {
      put_value(row, amplitude_of(peak->node, p));
      put_value(row, peak->frequency / TWO_PI);
    }
  }
  end_row(row, solver->table + TABLE_CASES);
}

// A case has one forced response: its synthesised peak.
static void append_peak(const Solver *solver, const Buffer rows[TABLES], long long index, int which,
                        Buffer *points) {
  const Table *cases = solver->table + TABLE_CASES;
  const ptrdiff_t probes = solver->problem->system.probes;
  const double *row = (const double *)rows[TABLE_CASES].data;
  (void)which;
  for (size_t r = row_count(cases, rows + TABLE_CASES); r > 0; r--, row += cases->columns) {
    const double *peak = row + cases->columns - 2 * probes;  // each probe's height and frequency
    if (row[0] != (double)index || isnan(peak[1])) continue;
    for (int c = 0; c < cases->status_column; c++) put_value(points, row[c]);
    put_value(points, peak[1]);
    put_value(points, row[cases->status_column]);
    put_value(points, NAN);
    for (ptrdiff_t p = 0; p < probes; p++) {
      put_value(points, peak[2 * p]);
      for (int c = 1; c < PROBE_COLUMNS; c++) put_value(points, NAN);
    }
  }
}

bool make_backbone_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = analysis_of(solver);
  const int unknowns = 2 * analysis->harmonics * problem->system.nonlinear_terms;
  Table *points = solver->table + TABLE_POINTS;
  Table *cases = solver->table + TABLE_CASES;
  TRY(check_mode_is_kept(problem, "mode", analysis->mode));
  TRY(check_balance_size(problem, analysis->harmonics));
  solver->kind = KERNEL_BALANCE;
  solver->jobs_per_case = TRIALS;
  solver->typical.unknowns = unknowns;
  solver->typical.jobs = TRIALS;
  solver->typical.rounds = AMPLITUDE_ROUNDS * analysis->amplitudes;
  solver->case_bytes = NODE_BYTES * (size_t)(analysis->amplitudes + EXTRA_NODES) *
                       (size_t)(unknowns + 8 * problem->system.ports);
  if (problem->table) {
    solver->case_bytes +=
        (size_t)(BUFFERED_BYTES * (TRIALS + 1)) * (size_t)problem->system.constants;
  }
  solver->make_rung = make_rung;
  solver->advance = advance;
  solver->write = write;
  solver->reason[SSW_STATUS_NOT_CONVERGED] =
      "the mode could not be followed to the last amplitude: it turns back, or meets another mode, "
      "or a body that only friction holds creeps away";
  solver->auditable = (AuditablePoints){.method = "hhb", .per_case = 1, .append = append_peak};
  if (problem->spec->loads <= 1) {
    solver->auditable.refusal =
        "checks a nonlinear mode's forced peaks, so the sweep needs \"loads\"";
  }
  TRY(begin_table(arena, points, problem));
  TRY(add_columns(arena, points, NULL, "amplitude status frequency_hz zeta"));
  TRY(add_motion_columns(arena, points, problem));
  TRY(add_columns(arena, points, NULL, "load_factor forced_low_hz forced_high_hz"));
  TRY(add_hardening_columns(arena, points, problem));
  TRY(begin_table(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL,
                  "status zeta_max zeta_max_amplitude zeta_max_hz zeta_max_resolved"));
  return add_probe_columns(arena, cases, problem, "peak peak_hz");
}
