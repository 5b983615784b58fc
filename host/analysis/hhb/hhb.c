#include "host/analysis/hhb/hhb.h"

#include "host/analysis/analysis.h"
#include "host/base/limits.h"

enum { SPARE_NODES = 16 /* of a march, between its stops */, ARC_NODES = 24, MOST_RETRACES = 2 };

static bool make_rung(const Solver *solver, Arena *arena, int number, Rung *rung) {
  const Levels *levels = solver->settings;
  const int level = number / RUNGS_A_LEVEL;
  const int kind = number % RUNGS_A_LEVEL;
  const bool branch = kind == BALANCE_MARCH || kind == BALANCE_ARC;
  const int stops =
      (int)fmax(MOST_STOPS / 2., fmin(MOST_STOPS, solver->problem->spec->analysis.frequencies));
  const BalanceChoice choice = {
      .task = kind == RECORDED_POINT ? BALANCE_POINT : (BalanceTask)kind,
      .order = levels->order,
      .solved = levels->solved[level],
      .harmonics = branch ? levels->solved[level] : levels->harmonics[level],
      .samples = levels->samples[level],
      .passes = 2 + 2 * level,
      .nodes = kind == BALANCE_MARCH ? stops + SPARE_NODES
               : kind == BALANCE_ARC ? ARC_NODES
                                     : 1,
      .record = kind == RECORDED_POINT};
  return make_balance_rung(arena, solver->problem, choice, rung);
}

double *submit_balance(Batch *batch, const Case *own, int level, int kind, double frequency,
                       Receipt *receipt) {
  double *job = submit(batch, own, level * RUNGS_A_LEVEL + kind, receipt);
  if (job) job[JOB_FREQUENCY] = frequency;
  return job;
}

void add_solution(const Batch *batch, double *to, int to_level, const double *from, int from_level,
                  double factor) {
  const int to_size = 2 * levels_of(batch)->solved[to_level];
  const int from_size = 2 * levels_of(batch)->solved[from_level];
  for (int t = 0; t < batch->solver->problem->system.nonlinear_terms; t++) {
    for (int i = 0; i < from_size; i++) to[t * to_size + i] += factor * from[t * from_size + i];
  }
}

// Any rung of the branch's level has the weights, and by now the arc's has been made.
double solution_distance(Batch *batch, int level, const double *solution, const double *other) {
  const BalancePlan *plan = &batch->rung[level * RUNGS_A_LEVEL + BALANCE_ARC]->plan.balance;
  double sum = 0;
  for (int i = 0; i < plan->unknowns; i++) {
    sum += plan->reference[i / plan->size] * pow(solution[i] - (other ? other[i] : 0), 2);
  }
  return sqrt(sum);
}

bool keep_node(Batch *batch, Receipt receipt, const double **node) {
  const double *result = collect(batch, receipt);
  const double *found = result + BALANCE_RESULT_FIELDS;
  *node = NULL;
  if (result[RESULT_NODES] == 0 || found[NODE_SOLVED] == 0) return true;
  *node = arena_copy(&batch->arena, found,
                     (size_t)batch->rung[receipt.rung]->plan.balance.node_size, sizeof *found);
  return *node;
}

double left_out(const System *system, const double *node, int probe) {
  double worst = 0;
  for (int p = 0; p < system->probes; p++) {
    if (probe < 0 || p == probe) {
      worst = fmax(worst, node_probe(node, p)[NODE_LEFT_OUT] / probe_scale(system, node, p));
    }
  }
  return worst;
}

static bool is_busy(const Hhb *hhb) {
  bool busy = hhb->points_pending > 0;
  for (int i = 0; i < hhb->climbs; i++) busy = busy || !hhb->climb[i]->done;
  return busy;
}

// More harmonics can move a fold past a listed frequency, or mend a branch that was lost. The
// points can then no longer be refined one by one, and the whole branch is traced again a level up.
static bool needs_retrace(const Batch *batch, const Hhb *hhb) {
  if (!may_fold(batch)) return false;
  bool lost = hhb->branch.broken;
  for (int i = 0; i < hhb->listed_count; i++) {
    lost = lost || hhb->listed[i].level < hhb->listed[i].tried || !hhb->listed[i].point.node;
  }
  return lost && hhb->branch.level < MOST_RETRACES &&
         hhb->branch.level + 2 < levels_of(batch)->count;
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  Hhb *hhb = own->work;
  if (!hhb) {
    NEW(&batch->arena, hhb, 1);
    NEW(&batch->arena, hhb->peak, (size_t)solver->problem->system.probes);
    own->work = hhb;
    return begin_branch(batch, own, &hhb->branch, 0);
  }
  if (hhb->finished) return true;
  if (hhb->refining) {
    TRY(continue_points(batch, own, hhb));
    TRY(continue_peaks(batch, own, hhb));
  } else {
    TRY(continue_branch(batch, own, &hhb->branch));
    if (!hhb->branch.traced) return true;
    hhb->refining = true;
    TRY(begin_points(batch, own, hhb));
    TRY(begin_peaks(batch, own, hhb));
  }
  if (is_busy(hhb)) return true;
  if (needs_retrace(batch, hhb)) {
    const int level = hhb->branch.level + 1;
    *hhb = (Hhb){.peak = hhb->peak};
    return begin_branch(batch, own, &hhb->branch, level);
  }
  if (!hhb->rechecked) TRY(recheck_peaks(batch, own, hhb));
  hhb->rechecked = true;
  hhb->finished = !is_busy(hhb);
  for (int i = 0;
       hhb->finished && solver->problem->spec->analysis.stability && i < hhb->listed_count; i++) {
    TRY(judge_stability(batch, own, hhb->listed + i));
  }
  return true;
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const Hhb *hhb = own->work;
  if (own->invalid) return write_response(solver, own, SSW_STATUS_INVALID, NULL, rows);
  ssw_status status = hhb->branch.broken ? SSW_STATUS_NOT_CONVERGED : SSW_STATUS_OK;
  for (int i = 0; i < hhb->listed_count; i++) {
    write_point(solver, own, &hhb->listed[i].point, rows);
    status = worse(status, hhb->listed[i].point.status);
  }
  for (int p = 0; p < solver->problem->system.probes; p++) {
    hhb->peak[p] = highest_peak(hhb, p);
    status = worse(status, hhb->peak[p].point.status);
  }
  write_response(solver, own, status, hhb->peak, rows);
}

// The highest order doubles from level to level, and so do the samples. The orders up to three
// times as high, and at least to the 35th, estimate what a level leaves out: a late harmonic that
// meets a mode can outweigh those before it.
static bool choose_levels(Arena *arena, const Problem *problem, Levels *levels) {
  const System *system = &problem->system;
  int *order;
  int count = 0;
  bool odd = !(problem->spec->traits & LAW_ASYMMETRIC);
  for (int i = 0; i < system->loads; i++) odd = odd && system->load[i].harmonic % 2;
  int top = 5;
  while (top < 2 * problem->top_harmonic + 1) top = 2 * top + 1;
  NEW(arena, order, 3 * (size_t)MOST_HARMONIC + 1);
  for (int h = odd; h <= 3 * MOST_HARMONIC; h += odd ? 2 : 1) order[count++] = h;
  levels->order = order;
  for (int samples = 256 * (top + 1) / 6;
       levels->count < MOST_LEVELS && top <= (problem->top_harmonic > 20 ? MOST_HARMONIC : 383);
       top = 2 * top + 1, samples *= 2) {
    const int solved = odd ? (top + 1) / 2 : top + 1;
    const int reach = 3 * top > 35 ? 3 * top : 35;
    if (2 * solved * system->nonlinear_terms > MOST_UNKNOWNS) break;
    levels->solved[levels->count] = solved;
    levels->harmonics[levels->count] = odd ? (reach + 1) / 2 : reach + 1;
    levels->samples[levels->count++] = samples;
  }
  return true;
}

// Measured receptances end somewhere. Levels that would go beyond them are dropped, and estimates
// stop there.
static bool fit_levels_to_lines(const Problem *problem, Levels *levels) {
  const Condensed *model = &problem->model;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const double first = model->line_frequency[0] / TWO_PI;
  const double last = model->line_frequency[model->lines - 1] / TWO_PI;
  double low, high;
  band_of(&(Case){.hz = analysis->hz, .frequencies = analysis->frequencies}, &low, &high);
  const int least = levels->order[0];
  const int needed = levels->order[levels->solved[levels->count > 1] - 1];
  const bool above = needed * high > last * (1 + 1e-9);
  if (above || least * low < first * (1 - 1e-9)) {
    return REFUSE_AT(&problem->spec->json, analysis->node,
                     "harmonic %d of %g Hz is at %g Hz, but the FRFs run from %g to %g Hz%s",
                     above ? needed : least, above ? high : low,
                     above ? needed * high : least * low, first, last,
                     analysis->tolerance
                         ? "; a tolerance needs that harmonic, so list \"harmonics\" instead"
                         : "");
  }
  while (levels->order[levels->solved[levels->count - 1] - 1] * high > last * (1 + 1e-9)) {
    levels->count--;
  }
  for (int i = 0; i < levels->count; i++) {
    while (levels->order[levels->harmonics[i] - 1] * high > last * (1 + 1e-9)) {
      levels->harmonics[i]--;
    }
  }
  return true;
}

bool make_hhb_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const System *system = &problem->system;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  Levels *levels;
  NEW(arena, levels, 1);
  if (analysis->tolerance) {
    TRY(choose_levels(arena, problem, levels));
  } else if (2 * analysis->harmonics * system->nonlinear_terms <= MOST_UNKNOWNS) {
    *levels = (Levels){
        1, analysis->order, {analysis->harmonics}, {analysis->harmonics}, {analysis->samples}};
  }
  if (levels->count < (analysis->tolerance ? 2 : 1)) {
    return REFUSE_AT(&problem->spec->json, analysis->node,
                     "%d nonlinear joint directions with these harmonics are more than the limit "
                     "of %d unknowns; list fewer \"harmonics\", or use \"steady\"",
                     system->nonlinear_terms, MOST_UNKNOWNS);
  }
  if (problem->model.lines) TRY(fit_levels_to_lines(problem, levels));
  const double fields =
      NODE_FIELDS + system->probes * NODE_PROBE_FIELDS + system->terms * NODE_TERM_FIELDS;
  const double unknowns = 2. * system->nonlinear_terms * levels->solved[0];
  const double refined = analysis->tolerance ? 24 * unknowns : 0;
  const double nodes = analysis->frequencies +
                       (problem->spec->traits & LAW_FOLDS || problem->model.lines ? 500 : 100);
  solver->settings = levels;
  solver->jobs_per_case = analysis->frequencies;
  solver->case_bytes =
      (size_t)(24 * nodes * (fields + unknowns) + (analysis->frequencies + 20. * system->probes) *
                                                      (sizeof(Listed) + 30 * fields + 8 * refined));
  solver->make_rung = make_rung;
  solver->advance = advance;
  solver->write = write;
  return add_response_tables(arena, solver,
                             analysis->stability
                                 ? "harmonics samples between_folds multiplier stable"
                                 : "harmonics samples between_folds");
}
