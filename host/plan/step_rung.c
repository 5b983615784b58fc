// The plans of time stepping.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/plan/rung.h"

#define SUPPORT_SHARE 1e-8  // of the softest real stiffness, so that the support changes no digit
enum {
  LAW_WORK = 20,        // multiplications for each constant of a law, roughly
  LONGEST_SPAN = 1024,  // steps; lanes that finish wait for the end of a span
  // Bounds on the periods of one job, whatever STEP_BUDGET allows.
  LEAST_PERIOD_BUDGET = 100,
  MOST_PERIOD_BUDGET = 200000,
};

#define STEP_BUDGET 3e8  // of one job
#define SPAN_WORK 5e5    // multiplications in one call of the kernel, roughly

static void lay_out(Rung *rung) {
  const System *system = &rung->plan.system;
  StepPlan *step = &rung->plan.step;
  StepLayout *at = &step->at;
  const int modes = system->modes;
  const int terms = system->terms;
  at->constant = take_cells(rung, system->constants);
  at->step = take_cells(rung, 1);
  at->position = take_cells(rung, modes);
  at->increment = take_cells(rung, modes);
  at->force = take_cells(rung, terms);
  at->force_before = take_cells(rung, terms);
  at->memory = take_cells(rung, system->memory_size);
  at->mode = take_cells(rung, modes * MODE_CELLS);
  at->motion = take_cells(rung, terms);
  at->travel = take_cells(rung, terms);
  at->flexibility = take_cells(rung, terms * (terms + system->loads));
  at->coupling = take_cells(rung, 2 * terms * terms);
  at->lead = take_cells(rung, terms);
  at->lag = take_cells(rung, terms);
  at->applied = take_cells(rung, terms + system->loads);
  at->side = take_cells(rung, 2 * terms);
  at->load = take_cells(rung, 4 * system->loads);
  at->membrane =
      take_cells(rung, system->membrane.coordinates ? MEMBRANE_WORK(&system->membrane) : 0);
  at->speed = take_cells(rung, modes);
  at->failed = take_cells(rung, 1);
  at->probe = take_cells(rung, system->probes * PROBE_CELLS);
  at->term = take_cells(rung, terms * TERM_CELLS);
  if (step->task != STEP_STEADY || step->iterate) {
    at->trial = take_cells(rung, system->memory_size);
    at->newton = take_cells(rung, terms * (terms + 1));
    at->guess = take_cells(rung, GUESS_ROWS * terms);
  }
  at->snapshot =
      take_cells(rung, step->task == STEP_STEADY ? (SNAPSHOTS + 1) * (2 * modes + terms) : 0);
}

// With any springs added, no mode decays more slowly than at half the least modal damping, unless
// it is overdamped.
static double slowest_decay(const System *system) {
  double slowest = INFINITY;
  for (int i = 0; i < system->modes; i++) {
    const double half = system->damping[i] / 2;
    const double stiffness = system->stiffness[i];
    slowest =
        fmin(slowest,
             half * half > stiffness ? stiffness / (half + sqrt(half * half - stiffness)) : half);
  }
  return slowest;
}

// A static analysis of floating bodies is in the modes of the stuck structure. What then remains
// free is held far more softly than by the softest elastic mode.
static void fold_joints(const Stuck *stuck, Rung *rung) {
  const double softest = stuck->rigid < stuck->modes ? stuck->stiffness[stuck->rigid] : 1;
  rung->plan.system.stiffness = stuck->stiffness;
  rung->plan.system.shape = stuck->plain_shape;
  rung->plan.step.least_stiffness = stuck->rigid ? SUPPORT_SHARE * softest : 0;
  rung->plan.step.folded = stuck->spring;
  SHARE(rung, step.folded, rung->plan.system.terms);
}

static void size_records(const Problem *problem, StepChoice choice, Plan *plan) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const System *system = &plan->system;
  StepPlan *step = &plan->step;
  // Where history matters, a coarse rung's state would choose the motion for all the finer ones.
  const bool carries =
      step->task == STEP_STEADY && step->unique && analysis->tolerance && !analysis->periods;
  if (step->task == STEP_STEADY) {
    step->carried = carries || system->rest ? step->at.mode - step->at.position : 0;
  } else {
    step->carried = analysis->initials || system->rest ? 2 * system->modes : 0;
  }
  plan->job_size = system->constants + STEP_JOB_FIELDS + step->carried;
  plan->result_size =
      STEP_RESULT_FIELDS + system->probes * STEP_PROBE_FIELDS + system->terms * STEP_TERM_FIELDS;
  if (carries) {
    step->carried_at = plan->result_size;
    plan->result_size += step->carried;
  }
  if (step->task == STEP_STEADY && !step->unique && analysis->tolerance) {
    step->path_at = plan->result_size;
    plan->result_size++;
  }
  if (analysis->ring_down) {
    step->marks_at = plan->result_size;
    plan->result_size += RING_DOWN_MARKS * MARK_FIELDS;
  }
  if (!choice.record) return;
  step->record_every =
      step->task == STEP_STATIC
          ? 1
          : (int)fmax(1, floor((double)step->steps / problem->spec->output.samples));
  if (step->task == STEP_TRANSIENT && analysis->tolerance) {
    step->record_every = 1 << ilogb(step->record_every);  // so that the rungs share their instants
  }
  step->records = (int)((step->steps - (step->task == STEP_STEADY)) / step->record_every) + 1;
  step->records_at = plan->result_size;
  plan->result_size += step->records * (system->probes + 2 * system->terms);
}

void make_step_rung(const Problem *problem, StepChoice choice, Rung *rung) {
  const AnalysisSpec *analysis = &problem->spec->analysis;
  const System *system = &problem->system;
  StepPlan *step = &rung->plan.step;
  begin_rung(problem, KERNEL_STEP, rung);
  step->task = analysis->type == ANALYSIS_STEADY   ? STEP_STEADY
               : analysis->type == ANALYSIS_STATIC ? STEP_STATIC
                                                   : STEP_TRANSIENT;
  step->iterate = analysis->iterate;
  step->unique = !(problem->spec->traits & LAW_FOLDS);

  // One or two Masing joints under one load have a loop of their own.
  step->few = step->task == STEP_STEADY && !step->iterate && !choice.record && system->loads == 1 &&
              system->terms > 0 && system->terms <= FEW_TERMS;
  step->law = system->terms > 0 && system->joints == system->terms ? system->joint->law : ANY_LAW;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    step->few = step->few && joint->traits & LAW_MASING;
    if (joint->law != step->law) step->law = ANY_LAW;
  }
  for (int i = 0; step->few && i < system->modes && i < FEW_MODES; i++) {
    memcpy(step->shapes.of[i], system->shape + (ptrdiff_t)i * system->ports,
           ((size_t)system->terms + 1) * sizeof(double));
    step->shapes.stiffness[i] = system->stiffness[i];
  }

  // The steps, and how many of them one call of the kernel takes.
  step->steps = choice.steps;
  step->duration = analysis->duration;
  step->reference_share = analysis->reference_share;
  const double work = system->modes * (3. + system->ports) + 4. * system->terms * system->terms +
                      (double)LAW_WORK * system->constants;
  step->span = (int)fmax(
      1, fmin(LONGEST_SPAN, SPAN_WORK / (step->iterate ? 4 * work + pow(system->terms, 3) : work)));
  if (step->task == STEP_STATIC) step->span = 1;  // so that every step's support is checked
  if (problem->stuck && problem->stuck->plain_shape) fold_joints(problem->stuck, rung);

  // When a periodic motion is over.
  step->periods = analysis->periods;
  step->most_periods =
      analysis->periods ? analysis->periods
                        : (int)fmin(MOST_PERIOD_BUDGET,
                                    fmax(LEAST_PERIOD_BUDGET, STEP_BUDGET / (double)choice.steps));
  step->tolerance = analysis->periodic_tolerance;
  step->slowest_decay = slowest_decay(system);
  lay_out(rung);
  size_records(problem, choice, &rung->plan);
}
