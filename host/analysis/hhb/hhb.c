// The `hhb` analysis. A case first traces its main branch across the band, with its listed points
// and each probe's peak (trace.c). It then looks for other branches (isolated.c), and checks what
// it has found (review.c).
#include "host/analysis/analysis.h"
#include "host/analysis/cautions.h"
#include "host/analysis/hhb/isolated.h"
#include "host/analysis/hhb/review.h"
#include "host/analysis/paths/paths.h"

#define QUASI_STATIC 1e-5  // of the lowest natural frequency: inertia then changes no printed digit

// For the estimate of a case's memory.
enum {
  MARCHED_NODES = 100,  // beyond the listed ones
  TRACED_NODES = 500,   // the same along an arc, or over measured lines
  POINTS_A_PEAK = 20,
  FEW_JOBS = 12,            // at once, with fixed harmonics: the samples of a few peaks
  NODE_BYTES = 24,          // of a number in a node, with its job's unused room
  THINNED_NODES = 20,       // beyond the listed ones, of a march that a GPU has thinned
  THINNED_NODE_BYTES = 16,  // most of its job's room is then never touched
  SLOT_VECTORS = 50,        // that the iterative solver keeps of a job that is under way
  REFINED_GROWTH = 24,      // the unknowns of all of a point's levels and jobs, over the first's
};

// For the forecast.
enum {
  ROUNDS_A_POINT = 2,    // that each listed frequency adds to a march
  ROUNDS_A_BAND = 250,   // of the march between them, and of its peaks
  REFINED_ROUNDS = 8,    // of a point, on the levels above the first
  ITERATIVE_ROUNDS = 8,  // at each frequency, with many contacts
};

typedef struct {
  Trace main;
  Isolated isolated;
  Review review;
  Peak *peak;  // [probes], once the branches are finished
} Hhb;

// Of all the branches. An isolated one that has any result is worth a caution.
static bool find_highest_peaks(Batch *batch, Case *own, Hhb *hhb) {
  const Problem *problem = batch->solver->problem;
  NEW(&batch->arena, hhb->peak, (size_t)problem->spec->probes);
  for (int p = 0; p < problem->spec->probes; p++) {
    hhb->peak[p] = highest_peak(problem, &hhb->main.peaks, p);
  }
  for (int i = 0; i < hhb->isolated.count; i++) {
    for (int p = 0; p < problem->spec->probes; p++) {
      const Peak peak = highest_peak(problem, &hhb->isolated.trace[i]->peaks, p);
      const double height = height_of_probe(problem, peak.point.node, p);
      if (height > height_of_probe(problem, hhb->peak[p].point.node, p)) hhb->peak[p] = peak;
      if (p == 0 && peak.point.node) {
        TRY(add_caution(batch, own, (Caution){CAUTION_ISOLATED, peak.point.hz, height}));
      }
    }
  }
  return true;
}

static bool add_to_review(Batch *batch, Review *review, Point *point) {
  GROW(&batch->arena, review->point, (size_t)review->count);
  review->point[review->count++] = point;
  return true;
}

static bool begin_review(Batch *batch, Hhb *hhb) {
  Review *review = &hhb->review;
  for (int b = -1; b < hhb->isolated.count; b++) {
    const Points *points = b < 0 ? &hhb->main.points : &hhb->isolated.trace[b]->points;
    for (int i = 0; i < points->count; i++) {
      TRY(add_to_review(batch, review, &points->listed[i].point));
    }
  }
  review->listed = review->count;
  for (int p = 0; p < batch->solver->problem->spec->probes; p++) {
    TRY(add_to_review(batch, review, &hhb->peak[p].point));
  }
  return true;
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  Hhb *hhb = own->work;
  if (!hhb) {
    NEW(&batch->arena, hhb, 1);
    own->work = hhb;
    return begin_trace(batch, own, &hhb->main);
  }
  if (hhb->review.finished) return true;
  if (!hhb->main.finished) TRY(continue_trace(batch, own, &hhb->main));
  if (!hhb->main.finished) return true;
  if (!hhb->isolated.finished) TRY(search_isolated(batch, own, &hhb->main, &hhb->isolated));
  if (!hhb->isolated.finished) return true;

  if (!hhb->peak) {
    TRY(find_highest_peaks(batch, own, hhb));
    hhb->review.finished = !needs_review(solver->problem);
    if (hhb->review.finished) return true;
    TRY(begin_review(batch, hhb));
  }
  return review_points(batch, own, &hhb->review);
}

static ssw_status write_isolated_points(const Solver *solver, const Case *own, double hz,
                                        Buffer rows[TABLES]) {
  const Hhb *hhb = own->work;
  ssw_status status = SSW_STATUS_OK;
  for (int b = 0; b < hhb->isolated.count; b++) {
    const Points *points = &hhb->isolated.trace[b]->points;
    for (int i = 0; i < points->count; i++) {
      if (points->listed[i].point.hz != hz) continue;
      write_point(solver, own, &points->listed[i].point, rows);
      write_paths(solver, own, &points->listed[i].point, TABLE_POINTS, rows);
      status = worse(status, points->listed[i].point.status);
    }
  }
  return status;
}

// The solutions at one frequency follow each other, the main branch's first.
static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const Hhb *hhb = own->work;
  if (own->refusal) return write_response(solver, own, own->refusal, NULL, rows);
  const Points *points = &hhb->main.points;
  ssw_status status = hhb->main.branch.broken ? SSW_STATUS_NOT_CONVERGED : SSW_STATUS_OK;
  for (int i = 0; i < points->count; i++) {
    const Point *point = &points->listed[i].point;
    write_point(solver, own, point, rows);
    write_paths(solver, own, point, TABLE_POINTS, rows);
    status = worse(status, point->status);
    if (hhb->isolated.count &&
        (i + 1 == points->count || points->listed[i + 1].point.hz != point->hz)) {
      status = worse(status, write_isolated_points(solver, own, point->hz, rows));
    }
  }
  for (int p = 0; p < solver->problem->spec->probes; p++) {
    status = worse(status, hhb->peak[p].point.status);
  }
  write_response(solver, own, status, hhb->peak, rows);
  write_paths(solver, own, &hhb->peak[solver->problem->spec->analysis.traced_probe].point,
              TABLE_CASES, rows);
}

static bool check_zero_frequency(const Problem *problem) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const double lowest = problem->system.modes ? sqrt(problem->system.stiffness[0]) : 0;
  if (TWO_PI * analysis->zero_hz <= QUASI_STATIC * lowest) return true;
  return REFUSE_AT(&problem->spec->json, member(analysis->node, "frequency_hz"),
                   "0 Hz needs a structure with no rigid-body mode, and a list that goes on from "
                   "near its modes");
}

// An interface's faces are marched, and its nodes are so large that little of a job's room for them
// is ever touched.
static size_t estimate_case_bytes(const Problem *problem, const Levels *levels, bool thinned) {
  const System *system = &problem->system;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const bool traced =
      (problem->spec->traits & LAW_FOLDS && !problem->spec->interfaces) || problem->model.lines;
  const double fields =
      NODE_FIELDS + system->probes * NODE_PROBE_FIELDS + system->terms * NODE_TERM_FIELDS;
  const double unknowns = 2. * system->nonlinear_terms * levels->solved[0];
  const double refined = analysis->tolerance ? REFINED_GROWTH * unknowns : 0;
  const double marched = thinned ? THINNED_NODES : MARCHED_NODES;
  const double between = traced                                         ? TRACED_NODES
                         : problem->iterative && !analysis->refine_peak ? analysis->frequencies
                                                                        : marched;
  const double dense_bytes = thinned ? THINNED_NODE_BYTES : NODE_BYTES;
  const double node_bytes =
      (problem->iterative ? sizeof(double) : dense_bytes) * (fields + unknowns);
  const double points = analysis->frequencies + POINTS_A_PEAK * problem->spec->probes;
  const double columns =
      problem->spec->interfaces ? NODE_PROBE_FIELDS * (system->probes + problem->joints) : fields;
  const double point_bytes = sizeof(Listed) + ROW_BYTES * columns + sizeof(double) * refined;
  const double slot_bytes = problem->iterative ? SLOT_VECTORS * unknowns * sizeof(double) : 0;
  const double jobs = analysis->tolerance ? points : FEW_JOBS;
  const double carried_bytes = problem->table ? BUFFERED_BYTES * jobs * system->constants : 0;
  return (size_t)((analysis->frequencies + between) * node_bytes + points * point_bytes +
                  slot_bytes + carried_bytes);
}

static void describe_typical_case(Solver *solver, const Levels *levels) {
  const AnalysisSpec *analysis = &solver->problem->spec->analysis;
  const double frequencies = analysis->frequencies;
  const double marched = solver->problem->iterative ? ITERATIVE_ROUNDS * frequencies
                                                    : ROUNDS_A_POINT * frequencies + ROUNDS_A_BAND;
  solver->typical.rung = analysis->tolerance ? RUNGS_A_LEVEL : 0;
  solver->typical.unknowns =
      2 * solver->problem->system.nonlinear_terms * levels->solved[analysis->tolerance ? 1 : 0];
  solver->typical.jobs = analysis->tolerance ? frequencies : ceil(frequencies / MOST_STOPS);
  solver->typical.rounds = analysis->tolerance ? REFINED_ROUNDS + marched / frequencies / 2
                                               : marched / solver->typical.jobs;
}

bool make_hhb_solver(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  const AnalysisSpec *analysis = &problem->spec->analysis;
  Levels *levels;
  NEW(arena, levels, 1);
  TRY(make_levels(arena, problem, levels));
  TRY(check_zero_frequency(problem));

  solver->case_bytes = estimate_case_bytes(problem, levels, false);
  if (!(problem->spec->traits & LAW_FOLDS) && !problem->iterative) {
    solver->thinned_case_bytes = estimate_case_bytes(problem, levels, true);
  }
  describe_typical_case(solver, levels);

  solver->settings = levels;
  solver->kind = KERNEL_BALANCE;
  solver->jobs_per_case = analysis->frequencies;
  solver->make_rung = make_level_rung;
  solver->advance = advance;
  solver->write = write;
  solver->reason[SSW_STATUS_INACCURATE] =
      "the most harmonics that could be solved did not reach the tolerance";
  solver->reason[SSW_STATUS_NOT_CONVERGED] =
      "at some frequency Newton's method found no periodic solution within its budget: the "
      "response may be unbounded, or a body that only friction holds may creep away";
  TRY(add_response_tables(arena, solver,
                          analysis->stability ? "harmonics samples between_folds multiplier stable"
                                              : "harmonics samples between_folds"));
  return add_paths(arena, solver);
}
