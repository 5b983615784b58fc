// The `transient` and `static` analyses: one run of time stepping for each case, on finer rungs
// until it is accurate.
#include <string.h>

#include "host/analysis/analysis.h"
#include "host/analysis/response.h"
#include "host/analysis/sectors.h"
#include "host/analysis/step_refinement.h"

enum {
  TOP_LEVEL = 28,        // the logarithm of the most steps
  MOST_FAILURES = 6,     // rungs, before a case is given up
  LEAST_STEPS = 64,      // on the first rung
  STEPS_A_CYCLE = 32,    // of the slowest mode and of each load, on the first rung
  STEPS_A_PULSE = 4,     // on the first rung
  USUAL_STEPS = 100000,  // over all a case's rungs, for the forecast
  WAVEFORM_PARTS = 32,   // in each of which two rungs' waveforms must agree
  RESULT_BYTES = 100,    // of a number of the result, with its copies and rows
};
#define FINEST_FEATURE 1e-6  // of the duration; a shorter edge of a history is taken as a jump
#define RIGID_SHARE 1e-6     // of the highest frequency; a mode below it is not held

typedef struct {
  Receipt receipt;
  StepRefinement refinement;
  bool pending;
  int failures;
  ssw_status status;
  double error;
  long long steps;
  double *result;  // of the last rung that was solved, up to its records; or NULL
  int marks_at;
  Waveform waveform;
} Transient;

static bool submit_transient(Batch *batch, const Case *own, Transient *transient) {
  const Problem *problem = batch->solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const int modes = problem->system.modes;
  const Port *port = problem->model.port + problem->model.ports - analysis->initials;
  double *job = submit(batch, own,
                       transient->refinement.level + (wants_waveform(problem, own) ? RECORDING : 0),
                       &transient->receipt);
  TRY(job);
  if (own->rest) memcpy(job + STEP_JOB_FIELDS, own->rest->modal, (size_t)modes * sizeof *job);
  for (const InitialSpec *initial = analysis->initial;
       initial < analysis->initial + analysis->initials; initial++, port++) {
    const double value = evaluate(&initial->value, own->parameters);
    for (int i = 0; i < modes; i++) {
      job[STEP_JOB_FIELDS + (initial->velocity ? modes : 0) + i] += value * port->shape[i];
    }
  }
  transient->pending = true;
  return true;
}

// The longest step that cannot pass over a feature of a load unseen.
static double step_for_load(const Problem *problem, const LoadPlan *load, const double *constant) {
  if (load->kind == LOAD_HISTORY) {
    const double *point = problem->system.history + 2 * (ptrdiff_t)load->history;
    double least = INFINITY;
    for (ptrdiff_t i = 1; i < load->history_size; i++) {
      if (point[2 * i + 1] != point[2 * i - 1]) {
        least = fmin(least, point[2 * i] - point[2 * i - 2]);
      }
    }
    return fmax(least, problem->spec->analysis.duration * FINEST_FEATURE);
  }
  const double hz = fmax(constant[LOAD_FREQUENCY] * load->harmonic, constant[LOAD_END_FREQUENCY]);
  return fmin(constant[LOAD_DURATION] / STEPS_A_PULSE, 1 / (STEPS_A_CYCLE * hz));
}

static bool choose_first_rung(Batch *batch, const Case *own, Transient *transient) {
  const Problem *problem = batch->solver->problem;
  const System *system = &problem->system;
  const double duration = problem->spec->analysis.duration;
  const double *sliding;
  const double *stuck;
  TRY(natural_frequencies(batch, own, 1, &sliding, &stuck));

  // The slowest vibration, passing over rigid-body modes that no joint holds.
  int lowest = 0;
  while (lowest < problem->model.rigid && lowest + 1 < system->modes &&
         stuck[lowest] < RIGID_SHARE * stuck[system->modes - 1]) {
    lowest++;
  }
  const double frequency = fmax(stuck[lowest], TWO_PI / duration);
  double step = fmin(duration / LEAST_STEPS, TWO_PI / (STEPS_A_CYCLE * frequency));
  for (const LoadPlan *load = system->load; load < system->load + system->loads; load++) {
    step = fmin(step, step_for_load(problem, load, own->constants + load->constant));
  }
  transient->refinement = first_rung(problem, own->constants, frequency, duration, step, TOP_LEVEL);
  return true;
}

static const double *result_probe(const double *result, int probe) {
  return result + STEP_RESULT_FIELDS + (ptrdiff_t)probe * STEP_PROBE_FIELDS;
}

static double largest_modulus(const double *probe) {
  return fmax(probe[STEP_PROBE_HIGH], -probe[STEP_PROBE_LOW]);
}

// Among the system's probes that stand for one of the sweep's.
static int most_moved(const Problem *problem, const double *result, int probe) {
  const int probes = problem->spec->probes;
  int worst = probe;
  for (int p = probe; p < rival_sectors(problem) * probes; p += probes) {
    if (largest_modulus(result_probe(result, p)) > largest_modulus(result_probe(result, worst))) {
      worst = p;
    }
  }
  return worst;
}

static double transient_difference(const System *system, const double *result,
                                   const double *other) {
  double worst = 0;
  for (int p = 0; p < system->probes; p++) {
    const double *a = result_probe(result, p);
    const double *b = result_probe(other, p);
    double rounding = TINY;
    for (int q = 0; q < system->probes; q++) {
      if (system->kind[q] == system->kind[p]) {
        rounding = fmax(rounding, NODAL_SHARE * result_probe(result, q)[STEP_PROBE_RMS]);
      }
    }
    worst = fmax(
        worst, fabs(largest_modulus(a) - largest_modulus(b)) / fmax(largest_modulus(a), rounding));
    worst = fmax(worst,
                 fabs(a[STEP_PROBE_RMS] - b[STEP_PROBE_RMS]) / fmax(a[STEP_PROBE_RMS], rounding));

    // A preload's deflection would hide the error of the motion about it.
    const double range = a[STEP_PROBE_HIGH] - a[STEP_PROBE_LOW];
    if (system->rest) {
      worst = fmax(worst,
                   fabs(range - (b[STEP_PROBE_HIGH] - b[STEP_PROBE_LOW])) / fmax(range, rounding));
    }
  }
  return worst;
}

// A slight error of frequency hardly changes a maximum, but shifts the later swings. The RMS over
// each part passes over the single instants at which an acceleration jumps.
static double waveform_difference(const System *system, const Waveform *fine,
                                  const Waveform *coarse) {
  const ptrdiff_t width = system->probes + 2 * system->terms;
  const ptrdiff_t stride = (fine->count - 1) / (coarse->count - 1);
  const int part = (coarse->count + WAVEFORM_PARTS - 1) / WAVEFORM_PARTS;
  double largest[MOST_WHEEL_PROBES] = {0};
  double worst = 0;
  for (ptrdiff_t i = 0; i < (ptrdiff_t)fine->count * system->probes; i++) {
    const ptrdiff_t p = i % system->probes;
    largest[p] = fmax(largest[p], fabs(fine->records[i / system->probes * width + p]));
  }
  for (int p = 0; p < system->probes; p++) {
    double scale = largest[p] + TINY;
    double squares = 0;
    for (int q = 0; q < system->probes; q++) {
      if (system->kind[q] == system->kind[p]) {
        scale = fmax(scale, NODAL_SHARE * largest[q]);
      }
    }
    for (ptrdiff_t r = 0; r < coarse->count; r++) {
      if (r % part == 0) squares = 0;
      squares += pow(fine->records[r * stride * width + p] - coarse->records[r * width + p], 2);
      worst = fmax(worst, sqrt(2 * squares / part) / scale);
    }
  }
  return worst;
}

// Keeps the rung's waveform, and gives its difference from the last rung's.
static bool take_waveform(Batch *batch, const Plan *plan, const double *result,
                          Transient *transient, double *change) {
  const Waveform before = transient->waveform;
  if (!plan->step.records) return true;
  TRY(keep_waveform(&batch->arena, &plan->system, result + plan->step.records_at,
                    plan->step.records,
                    plan->step.record_every * plan->step.duration / (double)plan->step.steps,
                    &transient->waveform));
  if (transient->result) {
    *change = fmax(*change, waveform_difference(&plan->system, &transient->waveform, &before));
  }
  return true;
}

static bool take_result(Batch *batch, const Case *own, Transient *transient) {
  const Problem *problem = batch->solver->problem;
  const Plan *plan = &batch->rung[transient->receipt.rung]->plan;
  const double *result = collect(batch, transient->receipt);
  const double tolerance = problem->spec->analysis.tolerance;
  transient->pending = false;
  if (result[STEP_OUTCOME] == STEP_FAILED) {
    transient->status = SSW_STATUS_NOT_CONVERGED;
    transient->result = NULL;
    transient->refinement.solved = 0;
    transient->failures++;
  } else {
    double change =
        transient->result ? transient_difference(&problem->system, result, transient->result) : 0;
    TRY(take_waveform(batch, plan, result, transient, &change));
    const size_t size = (size_t)(plan->step.records ? plan->step.records_at : plan->result_size);
    if (!transient->result) NEW(&batch->arena, transient->result, size);
    memcpy(transient->result, result, size * sizeof *result);
    transient->error = tolerance ? estimate_step_error(&transient->refinement, change) : NAN;
    transient->status = transient->error > tolerance ? SSW_STATUS_INACCURATE : SSW_STATUS_OK;
    transient->steps = plan->step.steps;
    transient->marks_at = plan->step.marks_at;
  }

  // Halve the step, or keep what this rung found.
  if (tolerance && transient->status != SSW_STATUS_OK && transient->refinement.level < TOP_LEVEL &&
      transient->failures < MOST_FAILURES) {
    transient->refinement.level++;
    return submit_transient(batch, own, transient);
  }
  return true;
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  Transient *transient = own->work;
  if (transient) {
    if (!transient->pending) return true;
    return take_result(batch, own, transient);
  }
  NEW(&batch->arena, transient, 1);
  own->work = transient;
  if (solver->problem->spec->analysis.tolerance) TRY(choose_first_rung(batch, own, transient));
  return submit_transient(batch, own, transient);
}

static const double *result_term(const System *system, const double *result, ptrdiff_t term) {
  return result_probe(result, system->probes) + term * STEP_TERM_FIELDS;
}

// The work done on a term, less the elastic energy f^2 / 2k that it held at the end and plus that
// at the start.
static double term_dissipation(const Solution *solution, int traits, int number) {
  const double *term = result_term(&solution->problem->system, solution->found, number);

  // An affine law's K_r is twice its spring.
  const double stiffness = solution->own->constants[number] / (traits & LAW_AFFINE ? 2 : 1);
  if (traits & LAW_CONSERVATIVE) return 0;
  if (traits & LAW_LINEAR || !(stiffness > 0)) return term[STEP_TERM_WORK];
  return term[STEP_TERM_WORK] -
         (pow(term[STEP_TERM_FORCE], 2) - pow(term[STEP_TERM_FIRST_FORCE], 2)) / (2 * stiffness);
}

// A contact's normal direction is a spring.
static double dissipated(const Solution *solution, const Joint *joint) {
  const int directions = joint->spec->directions;
  double energy = 0;
  for (int i = 0; i < joint->count * directions; i++) {
    if (directions > 1 && i % directions == 0) continue;
    energy +=
        term_dissipation(solution, law_description(joint->spec->law)->traits, joint->term + i);
  }
  return energy;
}

static ContactMotion read_contact(const Solution *solution, int term) {
  const System *system = &solution->problem->system;
  const double *normal = result_term(system, solution->found, term);
  ContactMotion motion = {.least_closure = normal[STEP_TERM_LOW],
                          .most_closure = normal[STEP_TERM_LOW] + 2 * normal[STEP_TERM_AMPLITUDE]};
  for (int t = term + 1; t < term + MAX_DIRECTIONS; t++) {
    motion.slip = hypot(motion.slip, result_term(system, solution->found, t)[STEP_TERM_AMPLITUDE]);
    motion.energy += term_dissipation(solution, 0, t);
  }
  return motion;
}

// Between two marks: the mean frequency of the swings, and the damping ratio from their logarithmic
// decrement.
static void write_ring_down(const Problem *problem, const Case *own, const Transient *transient,
                            Buffer *rows) {
  const double *mark = transient->result + transient->marks_at;
  for (int m = 1; m < (int)transient->result[STEP_MARKS]; m++, mark += MARK_FIELDS) {
    const double *next = mark + MARK_FIELDS;
    const double swings = next[MARK_SWING] - mark[MARK_SWING];
    const double decrement =
        log(mark[MARK_AMPLITUDE] / next[MARK_AMPLITUDE]) / (swings * TWO_PI / 2);
    begin_row(rows, problem, own);
    put_value(rows, (mark[MARK_TIME] + next[MARK_TIME]) / 2);
    put_value(rows, sqrt(mark[MARK_AMPLITUDE] * next[MARK_AMPLITUDE]));
    put_value(rows, swings / (2 * (next[MARK_TIME] - mark[MARK_TIME])));
    put_value(rows, decrement / hypot(1, decrement));
  }
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const Problem *problem = solver->problem;
  const Transient *transient = own->work;
  const bool still = problem->spec->analysis.type == ANALYSIS_STATIC;
  Buffer *row = rows + TABLE_CASES;
  begin_row(row, problem, own);
  put_value(row, own->refusal ? own->refusal : compared_status(solver, own, transient->status));
  if (own->refusal || !transient->result) return end_row(row, solver->table + TABLE_CASES);
  const Solution solution = {problem, own, read_contact, transient->result};
  if (!still) put_value(row, transient->error);
  for (int p = 0; p < problem->spec->probes; p++) {
    const double *probe =
        result_probe(transient->result, most_moved(problem, transient->result, p));
    put_value(row, largest_modulus(probe));
    if (!still) put_value(row, probe[STEP_PROBE_RMS]);
  }
  for (int j = 0; j < problem->joints; j++) {
    put_value(row, dissipated(&solution, problem->joint + j) / sector_copies(problem->spec));
  }
  put_shares(&solution, row);
  put_value(row, (double)transient->steps);
  for (int p = 0; solver->compares_tuned && p < problem->spec->probes; p++) {
    const int worst = most_moved(problem, transient->result, p);
    const int column = still ? 1 + p : 2 + 2 * p;
    put_amplification(solver, own, worst, largest_modulus(result_probe(transient->result, worst)),
                      column, row);
  }
  if (transient->status == SSW_STATUS_OK) write_contact_rows(&solution, NAN, rows + TABLE_CONTACTS);
  if (transient->marks_at) write_ring_down(problem, own, transient, rows + TABLE_RING_DOWN);
  write_waveform_rows(problem, own, NAN, &transient->waveform, rows + TABLE_WAVEFORMS);
}

// For the audit, a probe's maximum and RMS stand in for the amplitude and the first harmonic of a
// point at 0 Hz.
static void append_case(const Solver *solver, const Buffer rows[TABLES], long long index, int which,
                        Buffer *points) {
  const Table *cases = solver->table + TABLE_CASES;
  const double *row = (const double *)rows[TABLE_CASES].data;
  (void)which;
  for (size_t r = row_count(cases, rows + TABLE_CASES); r > 0; r--, row += cases->columns) {
    const double *status = row + cases->status_column;
    if (row[0] != (double)index) continue;
    for (int c = 0; c < cases->status_column; c++) put_value(points, row[c]);
    put_value(points, 0);
    put_value(points, status[0]);
    put_value(points, status[1]);
    for (int p = 0; p < solver->problem->spec->probes; p++) {
      for (int c = 0; c < PROBE_COLUMNS; c++) {
        put_value(points, c < 2 ? status[2 + 2 * p + c] : NAN);
      }
    }
  }
}

bool make_transient_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const bool still = problem->spec->analysis.type == ANALYSIS_STATIC;
  Table *cases = solver->table + TABLE_CASES;
  Table *ring_down = solver->table + TABLE_RING_DOWN;
  Rung rung;
  make_step_rung(
      problem,
      (StepChoice){.steps = still ? problem->spec->analysis.steps : LEAST_STEPS, .record = still},
      &rung);
  if (!still) {
    solver->auditable =
        (AuditablePoints){.method = "transient", .per_case = 1, .append = append_case};
  }
  solver->jobs_per_case = 1;
  solver->typical.rung = 1;
  solver->typical.jobs = 1;
  solver->typical.rounds =
      problem->spec->analysis.tolerance ? USUAL_STEPS : (double)problem->spec->analysis.steps;
  solver->case_bytes = CASE_BYTES + BUFFERED_BYTES * (size_t)rung.plan.job_size +
                       RESULT_BYTES * (size_t)rung.plan.result_size;
  solver->make_rung = make_refined_rung;
  solver->advance = advance;
  solver->write = write;
  solver->reason[SSW_STATUS_INACCURATE] = "the finest time step did not reach the tolerance";
  solver->reason[SSW_STATUS_NOT_CONVERGED] =
      still ? "at some step no equilibrium was found: the loads may exceed what the joints can hold"
            : "the time stepping broke down on every step that was tried";
  if (problem->spec->analysis.ring_down) {
    TRY(begin_table(arena, ring_down, problem));
    TRY(add_columns(arena, ring_down, NULL, "time amplitude frequency_hz zeta"));
  }
  TRY(begin_table(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL, still ? "status" : "status error"));
  TRY(add_probe_columns(arena, cases, problem, still ? "max" : "max rms"));
  TRY(add_joint_columns(arena, cases, problem, "energy"));
  TRY(add_share_columns(arena, cases, problem));
  TRY(add_columns(arena, cases, NULL, "steps"));
  TRY(add_amplification_columns(arena, solver));
  return add_waveform_table(arena, solver);
}
