// The `hhb` analysis. A case first traces its branch across the band (branch.c). The listed points
// are then taken from it and refined (points.c), and so is each probe's peak (peaks.c).
#include "host/analysis/analysis.h"
#include "host/analysis/hhb/peaks.h"

#include "kernels/laws/contact.h"

enum { MOST_RETRACES = 2 };  // each costs several times the one before

#define QUASI_STATIC 1e-5  // of the lowest natural frequency: inertia then changes no printed digit

// For the estimate of a case's memory.
enum {
  MARCHED_NODES = 100,  // beyond the listed ones
  TRACED_NODES = 500,   // the same along an arc, or over measured lines
  POINTS_A_PEAK = 20,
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
  Branch branch;

  Points points;
  Peaks peaks;

  bool refining, rechecked, finished;
  Peak *peak;  // [probes]
} Hhb;

static bool is_busy(const Hhb *hhb) {
  bool busy = hhb->points.pending > 0;
  for (int i = 0; i < hhb->peaks.count; i++) busy = busy || !hhb->peaks.local[i]->done;
  return busy;
}

// More harmonics can move a fold past a listed frequency, or mend a branch that was lost. The
// points can then no longer be refined one by one, and the whole branch is traced again a level up.
static bool needs_retrace(const Batch *batch, const Hhb *hhb) {
  if (hhb->branch.marched || batch->solver->problem->iterative) return false;
  const System *system = &batch->solver->problem->system;
  bool lost = hhb->branch.broken;
  bool contacts = false;
  for (int j = 0; j < system->joints; j++) contacts = contacts || system->joint[j].directions > 1;

  // With contacts a trace is dear, and a level often fails for other reasons than a fold.
  for (const Listed *listed = hhb->points.listed; listed < hhb->points.listed + hhb->points.count;
       listed++) {
    const bool failed = listed->level < listed->tried || !listed->point.node;
    lost = lost || (failed && (!contacts || listed->shared));
  }
  return lost && hhb->branch.level < MOST_RETRACES &&
         hhb->branch.level + 2 < levels_of(batch)->count;
}

// An arc also finds a resonance that leans into the band from below, as one does that a gap or a
// spring stiffens. It takes several times the work of a march, so faces that are pressed together,
// and can only soften, go without.
static bool starts_by_arc(const Batch *batch, const Case *own) {
  const Problem *problem = batch->solver->problem;
  const System *system = &problem->system;
  if (!may_fold(batch)) return false;
  bool folds = false;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->directions == 1) {
      folds = folds || joint->traits & LAW_FOLDS;
    } else if (!problem->spec->interfaces) {
      const double closure = own->rest ? own->rest->motion[joint->term] : 0;
      folds =
          folds || contact_pressing((const cell *)own->constants + joint->constant, closure) <= 0;
    }
  }
  return folds;
}

// An arc that is lost at a corner leaves the rest of the band without solutions. A march can start
// afresh beyond it.
static bool trace(Batch *batch, Case *own, Hhb *hhb) {
  Branch *branch = &hhb->branch;
  TRY(continue_branch(batch, own, branch));
  if (!branch->traced) return true;
  if (branch->broken && !branch->marched) {
    return begin_branch(batch, own, branch, branch->level, false);
  }
  // Single points answer for themselves, whatever happened between them.
  if (!branch->marched || !may_fold(batch)) return true;
  branch->broken =
      (branch->broken || branch->jumped) && batch->solver->problem->spec->analysis.refine_peak;
  if (branch->broken) {
    own->reason = "the branch of solutions was lost at a fold, so a higher peak may be missing";
  }
  return true;
}

static bool advance(const Solver *solver, Case *own, Batch *batch) {
  Hhb *hhb = own->work;
  if (!hhb) {
    NEW(&batch->arena, hhb, 1);
    NEW(&batch->arena, hhb->peak, (size_t)solver->problem->system.probes);
    own->work = hhb;
    return begin_branch(batch, own, &hhb->branch, 0, starts_by_arc(batch, own));
  }
  if (hhb->finished) return true;

  // Trace the branch, and then refine its points and peaks.
  if (hhb->refining) {
    TRY(continue_points(batch, own, &hhb->points));
    TRY(continue_peaks(batch, own, &hhb->peaks));
  } else {
    TRY(trace(batch, own, hhb));
    if (!hhb->branch.traced) return true;
    hhb->refining = true;
    TRY(begin_points(batch, own, &hhb->branch, &hhb->points));
    TRY(begin_peaks(batch, own, &hhb->points, &hhb->peaks));
  }
  if (is_busy(hhb)) return true;

  // No job is pending: start again a level up, or finish.
  if (needs_retrace(batch, hhb)) {
    const int level = hhb->branch.level + 1;
    *hhb = (Hhb){.peak = hhb->peak};
    return begin_branch(batch, own, &hhb->branch, level, true);
  }
  if (!hhb->rechecked) TRY(recheck_peaks(batch, own, &hhb->peaks));
  hhb->rechecked = true;
  hhb->finished = !is_busy(hhb);
  for (int i = 0;
       hhb->finished && solver->problem->spec->analysis.stability && i < hhb->points.count; i++) {
    TRY(judge_stability(batch, own, hhb->points.listed + i));
  }
  return true;
}

static void write(const Solver *solver, const Case *own, Buffer rows[TABLES]) {
  const Hhb *hhb = own->work;
  if (own->refusal) return write_response(solver, own, own->refusal, NULL, rows);
  ssw_status status = hhb->branch.broken ? SSW_STATUS_NOT_CONVERGED : SSW_STATUS_OK;
  for (int i = 0; i < hhb->points.count; i++) {
    write_point(solver, own, &hhb->points.listed[i].point, rows);
    status = worse(status, hhb->points.listed[i].point.status);
  }
  for (int p = 0; p < solver->problem->system.probes; p++) {
    hhb->peak[p] = highest_peak(&hhb->peaks, p);
    status = worse(status, hhb->peak[p].point.status);
  }
  write_response(solver, own, status, hhb->peak, rows);
}

static bool check_zero_frequency(const Problem *problem) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const double lowest = problem->model.modes ? sqrt(problem->model.stiffness[0]) : 0;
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
  const double points = analysis->frequencies + POINTS_A_PEAK * system->probes;
  const double columns =
      problem->spec->interfaces ? NODE_PROBE_FIELDS * (system->probes + problem->joints) : fields;
  const double point_bytes = sizeof(Listed) + ROW_BYTES * columns + sizeof(double) * refined;
  const double slot_bytes = problem->iterative ? SLOT_VECTORS * unknowns * sizeof(double) : 0;
  return (size_t)((analysis->frequencies + between) * node_bytes + points * point_bytes +
                  slot_bytes);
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
  return add_response_tables(arena, solver,
                             analysis->stability
                                 ? "harmonics samples between_folds multiplier stable"
                                 : "harmonics samples between_folds");
}
