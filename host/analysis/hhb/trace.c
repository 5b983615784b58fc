#include "host/analysis/hhb/trace.h"

#include "host/analysis/cautions.h"
#include "kernels/laws/table.h"

enum { MOST_RETRACES = 2 };  // each costs several times the one before

static bool is_busy(const Trace *trace) {
  bool busy = trace->points.pending > 0;
  for (int i = 0; i < trace->peaks.count; i++) busy = busy || !trace->peaks.local[i]->done;
  return busy;
}

// More harmonics can move a fold past a listed frequency, or mend a branch that was lost. The
// points can then no longer be refined one by one, and the whole branch is traced again a level up.
static bool needs_retrace(const Batch *batch, const Trace *trace) {
  if (trace->branch.marched || trace->branch.known || batch->solver->problem->iterative) {
    return false;
  }
  const System *system = &batch->solver->problem->system;
  bool lost = trace->branch.broken;
  bool contacts = false;
  for (int j = 0; j < system->joints; j++) {
    contacts = contacts || system->joint[j].law == LAW_contact;
  }

  // With contacts a trace is dear, and a level often fails for other reasons than a fold.
  for (const Listed *listed = trace->points.listed;
       listed < trace->points.listed + trace->points.count; listed++) {
    const bool failed = listed->level < listed->tried || !listed->point.node;
    lost = lost || (failed && (!contacts || listed->shared));
  }
  return lost && trace->branch.level < MOST_RETRACES &&
         trace->branch.level + 2 < levels_of(batch)->count;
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
    if (joint->law != LAW_contact) {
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
static bool follow_branch(Batch *batch, Case *own, Trace *trace) {
  Branch *branch = &trace->branch;
  TRY(continue_branch(batch, own, branch));
  if (!branch->traced || branch->known) return true;
  if (branch->broken && !branch->marched) {
    return begin_branch(batch, own, branch, branch->level, false);
  }
  for (const Piece *piece = branch->piece; piece < branch->piece + branch->pieces; piece++) {
    if (!piece->brink) continue;
    TRY(add_caution(batch, own,
                    (Caution){CAUTION_FOLD, piece->brink[NODE_FREQUENCY] / TWO_PI,
                              height_of_probe(own->problem, piece->brink, 0)}));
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

bool begin_trace(Batch *batch, const Case *own, Trace *trace) {
  return begin_branch(batch, own, &trace->branch, 0, starts_by_arc(batch, own));
}

bool continue_trace(Batch *batch, Case *own, Trace *trace) {
  if (trace->refining) {
    TRY(continue_points(batch, own, &trace->points));
    TRY(continue_peaks(batch, own, &trace->peaks));
  } else {
    TRY(follow_branch(batch, own, trace));
    if (!trace->branch.traced) return true;
    trace->refining = true;
    TRY(begin_points(batch, own, &trace->branch, &trace->points));
    TRY(begin_peaks(batch, own, &trace->points, &trace->peaks));
  }
  if (is_busy(trace)) return true;

  // No job is pending: start again a level up, or finish.
  if (needs_retrace(batch, trace)) {
    const int level = trace->branch.level + 1;
    *trace = (Trace){0};
    return begin_branch(batch, own, &trace->branch, level, true);
  }
  if (!trace->rechecked) TRY(recheck_peaks(batch, own, &trace->peaks));
  trace->rechecked = true;
  trace->finished = !is_busy(trace);
  return true;
}
