#include "host/analysis/hhb/levels.h"

#include "host/base/limits.h"

enum {
  SPARE_NODES = 16,      // of a march, between its stops
  ARC_NODES = 24,        // of one job; the host then judges whether the arc has left the band
  COSTLY_ARC_NODES = 5,  // the same where a node costs far more than a job's start
  FIRST_TOP = 5,        // the highest order of the first level, for loads up to the second harmonic
  FIRST_SAMPLES = 256,  // at that order, enough to place a slider's corners to the tolerance
  MEMBRANE_SAMPLES =
      128,             // the same for a membrane alone, whose sliders round each other's corners
  USUAL_TOP = 383,     // higher orders cost seconds a point, and are tried only for high loads
  INTERFACE_TOP = 47,  // the same for many contacts, or a plate's clamp
  HIGH_LOAD_HARMONIC = 20,
  LEAST_ESTIMATED_ORDER = 35,  // late harmonics that meet a mode have been seen up to here
};
#define LINE_ROUNDING 1e-9  // relative: a harmonic this near the first or last line is on it

// Where nothing folds, a march's nodes are known by their frequencies. A solution is then wanted
// only as a guess for a further job, or for the multipliers.
static NodeUse node_use(const Spec *spec, int kind) {
  if (spec->traits & LAW_FOLDS) return (NodeUse){0};
  const bool solved_again = spec->analysis.tolerance || spec->output.waveform_count;
  return (NodeUse){.thinned = kind == BALANCE_MARCH,
                   .brief = !solved_again && !spec->analysis.stability && !spec->analysis.paths};
}

bool make_level_rung(const Solver *solver, Arena *arena, int number, Rung *rung) {
  const Levels *levels = solver->settings;
  const int level = number / RUNGS_A_LEVEL;
  const int kind = number % RUNGS_A_LEVEL;
  const bool branch = kind == BALANCE_MARCH || kind == BALANCE_ARC;
  const int stops =
      (int)fmax(MOST_STOPS / 2., fmin(MOST_STOPS, solver->problem->spec->analysis.frequencies));
  const BalanceChoice choice = {
      .task = kind >= RECORDED_POINT ? BALANCE_POINT : (BalanceTask)kind,
      .order = levels->order,
      .solved = levels->solved[level],
      .harmonics = branch ? levels->solved[level] : levels->harmonics[level],
      .samples = levels->samples[level],
      .passes = 2 + 2 * level,
      .nodes = kind == BALANCE_MARCH ? stops + SPARE_NODES
               : kind == BALANCE_ARC ? (solver->problem->iterative ? COSTLY_ARC_NODES : ARC_NODES)
                                     : 1,
      .use = node_use(solver->problem->spec, kind),
      .record = kind == RECORDED_POINT};
  TRY(make_balance_rung(arena, solver->problem, choice, rung));
  if (kind == ROUGH_POINT) rung->plan.balance.line_weight = solver->problem->model.rough_weight;
  return true;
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
  const Plan *whole = &batch->rung[level * RUNGS_A_LEVEL + BALANCE_ARC]->plan;
  const BalancePlan *plan = &whole->balance;
  double sum = 0;
  for (int i = 0; i < plan->unknowns; i++) {
    if (!other && is_preload(whole, i)) continue;
    sum += plan->reference[i / plan->size] * pow(solution[i] - (other ? other[i] : 0), 2);
  }
  return sqrt(sum);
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

// The highest order doubles from level to level, and so do the samples. The orders up to three
// times as high estimate what a level leaves out: a late harmonic that
// meets a mode can outweigh those before it.
static bool choose_levels(Arena *arena, const Problem *problem, Levels *levels) {
  const bool odd = is_odd_motion(problem->spec);
  int *order;
  int count = 0;
  int top = FIRST_TOP;
  while (top < 2 * problem->top_harmonic + 1) top = 2 * top + 1;
  NEW(arena, order, 3 * (size_t)MOST_HARMONIC + 1);
  for (int h = odd; h <= 3 * MOST_HARMONIC; h += odd ? 2 : 1) order[count++] = h;
  levels->order = order;
  const int usual =
      problem->spec->interfaces || problem->system.membrane.sliders ? INTERFACE_TOP : USUAL_TOP;
  const int most =
      problem->top_harmonic > HIGH_LOAD_HARMONIC ? MOST_HARMONIC : (int)fmax(usual, 2 * top + 1);
  const bool alone = problem->system.membrane.coordinates && problem->system.joints == 1;
  int samples = (alone ? MEMBRANE_SAMPLES : FIRST_SAMPLES) * (top + 1) / (FIRST_TOP + 1);
  for (; levels->count < MOST_LEVELS && top <= most; top = 2 * top + 1) {
    const int solved = odd ? (top + 1) / 2 : top + 1;
    const int reach = (int)fmax(3 * top, LEAST_ESTIMATED_ORDER);
    if (levels->count > 1 && !balance_fits(problem, solved)) break;
    levels->solved[levels->count] = solved;
    levels->harmonics[levels->count] = odd ? (reach + 1) / 2 : reach + 1;
    levels->samples[levels->count] = samples;
    levels->count++;
    samples *= 2;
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
  const bool above = needed * high > last * (1 + LINE_ROUNDING);
  if (above || least * low < first * (1 - LINE_ROUNDING)) {
    return REFUSE_AT(&problem->spec->json, analysis->node,
                     "harmonic %d of %g Hz is at %g Hz, but the FRFs run from %g to %g Hz%s",
                     above ? needed : least, above ? high : low,
                     above ? needed * high : least * low, first, last,
                     analysis->tolerance
                         ? "; a tolerance needs that harmonic, so list \"harmonics\" instead"
                         : "");
  }
  while (levels->order[levels->solved[levels->count - 1] - 1] * high > last * (1 + LINE_ROUNDING)) {
    levels->count--;
  }
  for (int i = 0; i < levels->count; i++) {
    while (levels->order[levels->harmonics[i] - 1] * high > last * (1 + LINE_ROUNDING)) {
      levels->harmonics[i]--;
    }
  }
  return true;
}

bool make_levels(Arena *arena, const Problem *problem, Levels *levels) {
  const AnalysisSpec *analysis = &problem->spec->analysis;

  if (analysis->tolerance) {
    TRY(choose_levels(arena, problem, levels));
  } else {
    *levels = (Levels){
        1, analysis->order, {analysis->harmonics}, {analysis->harmonics}, {analysis->samples}};
  }
  if (levels->count < (analysis->tolerance ? 2 : 1)) {
    return REFUSE_AT(
        &problem->spec->json, analysis->node,
        "a tolerance needs harmonics beyond the limit of %d; list \"harmonics\" instead",
        MOST_HARMONIC);
  }
  TRY(check_balance_size(problem, levels->solved[levels->count - 1]));
  if (problem->model.lines) TRY(fit_levels_to_lines(problem, levels));
  return true;
}
