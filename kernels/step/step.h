// Time stepping as a state machine: between bounded spans of steps, it refills the lanes that
// finish.
#ifndef SSW_KERNELS_STEP_STEP_H
#define SSW_KERNELS_STEP_STEP_H

#include "kernels/step/span.h"
#include "kernels/step/subharmonic.h"

#define MOST_SUPPORT_SHARE 1e-3
#define MOST_FOLDED_FORCE \
  1e10  // of a folded spring, against the real forces, which then keep six digits

// The state of a coarser rung, at this one's step. The correction takes the motion to be mostly its
// first harmonic.
KERNEL_INLINE void refine_carried_state(const Plan *plan, cell *state, int l,
                                        double carried_steps) {
  const StepLayout *at = &plan->step.at;
  const double ratio = carried_steps / (double)plan->step.steps;
  const double turn = TWO_PI / carried_steps;
  for (int i = 0; i < plan->system.modes; i++) {
    double *increment = &state[at->increment + i].at[l];
    *increment =
        ratio * (*increment - (1 - ratio) / 2 * turn * turn * state[at->position + i].at[l]);
  }
  for (int t = 0; t < plan->system.terms; t++) {
    const double force = state[at->force + t].at[l];
    state[at->force_before + t].at[l] = force + ratio * (state[at->force_before + t].at[l] - force);
  }
}

KERNEL_INLINE void begin_step_job(const Plan *plan, cell *state, int l, StepLane *own) {
  const StepPlan *step = &plan->step;
  const StepLane fresh = {own->ticket, 0, 1, 0, 0, {0, 0, 0, 0, 0, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0}};
  const double *fields = own->ticket.job + plan->system.constants;
  *own = fresh;
  read_lane(state + step->at.constant, l, own->ticket.job, plan->system.constants);
  fill_lane(state + step->at.position, l, step->at.mode - step->at.position, 0);
  read_lane(state + step->at.position, l, fields + STEP_JOB_FIELDS, step->carried);
  state[step->at.failed].at[l] = 0;
  state[step->at.step].at[l] =
      (step->task == STEP_STEADY ? 1 / fields[STEP_JOB_FREQUENCY] : step->duration) /
      (double)step->steps;
  if (fields[STEP_JOB_CARRIED_STEPS] > 0) {
    refine_carried_state(plan, state, l, fields[STEP_JOB_CARRIED_STEPS]);
  }
  for (int i = 0; i < STEP_RESULT_FIELDS; i++) own->ticket.result[i] = 0;
}

// The terms' motion is summed step by step; this ties it to the modes again.
KERNEL_INLINE void follow_modes(const Work *work) {
  for (int t = 0; t < work->terms; t++) {
    put(work->motion + t, project(work, MODE_POSITION, t));
    put(work->travel + t, project(work, MODE_INCREMENT, t));
  }
}

// After a jump a Jenkins element takes the extrapolated force, and other laws meet the new position
// in their next step. Either way the force before the jump is gone, so the one a step earlier keeps
// its distance from it.
KERNEL_INLINE void follow_jump(const Plan *plan, cell *state, int l) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const cell *old_force = snapshot(plan, state, SNAPSHOTS - 1) + 2 * system->modes;
  for (int t = 0; t < system->terms; t++) {
    state[at->force_before + t].at[l] += state[at->force + t].at[l] - old_force[t].at[l];
  }
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->law == LAW_jenkins) {
      state[at->memory + joint->memory].at[l] = state[at->force + joint->term].at[l];
    }
  }
}

KERNEL_INLINE void finish_step_job(const Plan *plan, const cell *state, int l, StepLane *own,
                                   const Queue *queue, StepOutcome outcome) {
  double *result = own->ticket.result;
  result[STEP_OUTCOME] = outcome;
  result[STEP_PERIODS] = own->periods;
  write_observations(plan, state, l, own->cycle - 1, result);
  if (plan->step.carried_at) {
    write_lane(result + plan->step.carried_at, state + plan->step.at.position, l,
               plan->step.carried);
  }
  finish_job(queue, &own->ticket);
}

KERNEL_CALL void end_period(const Plan *plan, cell *state, int l, StepLane *own, const Queue *queue,
                            double change) {
  const StepPlan *step = &plan->step;
  const bool may_cycle = !step->unique && !step->periods;
  own->periods++;
  if (own->cycle == 1) own->path += smaller(change, 1);
  if (may_cycle) remember_period(plan, state, l, own);
  if (own->phase + 1 < own->cycle) {
    write_observations(plan, state, l, own->phase, own->ticket.result);
    own->phase++;
    return;
  }
  own->phase = 0;
  if (own->periods >= step->periods) {
    own->settling.cycles++;
    const double contracts = contraction(plan, state, l, own, change);
    const double distance = change < ROUNDING_CHANGE ? change : change / contracts;
    const bool periodic = distance <= step->tolerance;
    const bool broken = !isfinite(change) || state[step->at.failed].at[l] > 0;
    if (periodic || broken || own->periods >= step->most_periods ||
        stalled(own, change, contracts)) {
      own->ticket.result[STEP_DISTANCE] = distance;
      if (step->path_at) own->ticket.result[step->path_at] = own->path;
      own->ticket.result[STEP_CYCLE] = shortest_cycle(plan, state, l, own);
      finish_step_job(plan, state, l, own, queue,
                      broken     ? STEP_FAILED
                      : periodic ? STEP_DONE
                                 : STEP_NOT_PERIODIC);
      return;
    }
    // With several solutions a jump could land on one that no motion reaches.
    if (step->unique && extrapolate(plan, state, l, &own->settling, change)) {
      follow_jump(plan, state, l);
    }
    if (may_cycle) look_for_cycle(plan, state, l, own);
  }
  if (own->periods + 1 >= step->periods) take_snapshot(plan, state, l, SNAPSHOTS);
}

// Observes the initial instant, from the velocities that the increments hold at first.
KERNEL_INLINE void observe_start(const Plan *plan, cell *state, StepControl *control,
                                 const Work *work) {
  const StepLayout *at = &plan->step.at;
  const lane step = get(state + at->step);
  show_clamps(plan, state);
  observe_terms(plan, state, work);
  for (int t = 0; t < plan->system.terms; t++) {
    cell *term = state + at->term + t * TERM_CELLS;
    put(term + TERM_WORK, splat(0));
    put(term + TERM_FIRST_FORCE, get(term + TERM_FORCE));
  }
  for (int p = 0; p < plan->system.probes; p++) {
    cell *probe = state + at->probe + p * PROBE_CELLS;
    const lane held = get(probe + PROBE_NEXT);
    const int derivative = plan->system.derivative[p];
    const lane value = derivative == 0   ? held
                       : derivative == 1 ? held / step
                                         : 2 * (probe_ahead(plan, work, p) - held) / (step * step);
    add_sample(probe, value, make_phasor(splat(0), splat(0)));
    put(probe + PROBE_SUM, value / 2);
    put(probe + PROBE_SQUARES, value * value / 2);
  }
  if (plan->step.records) record_instant(plan, state, control, 0);
}

// Loads the joints straight to their initial positions, and takes the first step by Algorithm One
// (Ren 3.3.3.2).
KERNEL_CALL void start_transient(const Plan *plan, cell *state, StepControl *control) {
  const Work work = work_in_state(plan, state);
  const bool still = plan->step.task == STEP_STATIC;
  const lane step = get(state + plan->step.at.step);
  cell *const end = work.mode + work.modes * MODE_CELLS;
  for (cell *mode = work.mode; mode < end; mode += MODE_CELLS) {
    put(mode + MODE_INCREMENT, get(mode + MODE_INCREMENT) * step);
  }
  for (int t = 0; t < work.terms; t++) {
    // This earlier travel makes the backward difference equal to the initial velocity.
    put(work.next + t, project(&work, MODE_POSITION, t));
    put(work.travel + t, 3 * get(work.next + t) - 2 * project(&work, MODE_INCREMENT, t));
    put(work.motion + t, splat(0));
  }
  move_terms(plan, state);
  follow_modes(&work);
  hold_probes(plan, state, &work);

  prepare_scheme(plan, state, still ? 1 : TRAPEZOIDAL, true);
  for (cell *mode = work.mode; mode < end; mode += MODE_CELLS) {
    put(mode + MODE_AHEAD, get(mode + MODE_COMPLY) * get(mode + MODE_INCREMENT) / (step * step) -
                               get(mode + MODE_RESTORE) * get(mode + MODE_POSITION) / 2);
  }
  for (int p = 0; p < work.loads; p++) {
    const lane now = transient_load(plan, state, p, 0);
    const lane next = transient_load(plan, state, p, 1);
    put(work.load + 4 * p, next);
    put(work.load + 4 * p + 1, now);
    put(work.applied + work.terms + p, still ? -next : -(next + now) / 4);
  }
  project_terms(&work);
  load_travel(&work);
  hold_by_iteration(plan, state, true);
  step_modes(&work);
  observe_start(plan, state, control, &work);
  move_terms(plan, state);
  control->tick = 1;
}

// When the joints let a body go, it runs away until only the rounding of the folded springs holds
// it.
KERNEL_INLINE void check_grip(const Plan *plan, cell *state) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  lane real = splat(0);
  lane folded = splat(0);
  for (int p = 0; p < system->loads; p++) {
    real += lane_abs(get(state + at->constant + system->load[p].constant + LOAD_AMPLITUDE));
  }
  for (int t = 0; t < system->terms; t++) {
    real += lane_abs(get(state + at->force + t));
    folded += plan->step.folded[t] * lane_abs(get(state + at->motion + t));
  }
  put_where(state + at->failed, less(MOST_FOLDED_FORCE * real, folded), splat(1));
}

// Fails a static solution in which the spring that holds the whole assembly carries
// MOST_SUPPORT_SHARE of the load.
KERNEL_INLINE void check_support(const Plan *plan, cell *state) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  for (int i = 0; i < system->modes && system->stiffness[i] == 0; i++) {
    lane load = splat(0);
    for (int p = 0; p < system->loads; p++) {
      load += lane_abs(get(state + at->constant + system->load[p].constant + LOAD_AMPLITUDE) *
                       system->shape[i * system->ports + system->terms + p]);
    }
    const lane held = plan->step.least_stiffness *
                      lane_abs(get(state + at->mode + i * MODE_CELLS + MODE_POSITION));
    put_where(state + at->failed, both(positive(load), less(MOST_SUPPORT_SHARE * load, held)),
              splat(1));
  }
}

// Returns false when no lane has work.
KERNEL_INLINE bool begin_cycle(const Plan *plan, cell *state, StepControl *control,
                               const Queue *queue) {
  bool busy = false;
  bool refilled = false;
  for (int l = 0; l < LANES; l++) {
    StepLane *own = control->lane + l;
    if (take_job(plan, queue, &own->ticket)) {
      begin_step_job(plan, state, l, own);
      if (plan->step.task == STEP_STEADY) take_snapshot(plan, state, l, SNAPSHOTS);
      refilled = true;
    }
    busy = busy || own->ticket.job;
  }
  if (!busy) return false;
  const Work work = work_in_state(plan, state);
  clear_observations(plan, state);
  take_up_modes(plan, state);
  if (plan->step.task != STEP_STEADY) start_transient(plan, state, control);
  if (refilled) prepare_scheme(plan, state, averaging(&plan->step), plan->step.iterate);
  follow_modes(&work);
  return true;
}

KERNEL_INLINE long long last_tick(const StepPlan *step) {
  return step->steps + (step->task != STEP_STEADY);
}

KERNEL_INLINE void end_span(const Plan *plan, cell *state, StepControl *control,
                            const Queue *queue) {
  const StepPlan *step = &plan->step;
  control->tick += control->span;
  control->span = 0;
  if (step->folded) {
    check_grip(plan, state);
    check_support(plan, state);
  }
  if (control->tick < last_tick(step)) return;
  control->tick = 0;
  put_down_modes(plan, state);
  const lane change =
      step->task == STEP_STEADY && control->observe ? change_of_state(plan, state) : splat(0);
  for (int l = 0; l < LANES; l++) {
    if (!control->lane[l].ticket.job) continue;
    if (step->task == STEP_STEADY) {
      end_period(plan, state, l, control->lane + l, queue, element(change, l));
    } else {
      finish_step_job(plan, state, l, control->lane + l, queue, STEP_DONE);
    }
  }
}

KERNEL_INLINE void begin_span(const Plan *plan, cell *state, StepControl *control) {
  const StepPlan *step = &plan->step;
  const Work work = work_in_state(plan, state);
  const long long left = last_tick(step) - control->tick;
  control->span = (int)(left < step->span ? left : step->span);
  control->observe = false;
  for (StepLane *own = control->lane; own < control->lane + LANES; own++) {
    own->ticket.rounds += own->ticket.job != NULL;
    control->observe = control->observe || (own->ticket.job && own->periods + 1 >= step->periods);
  }
  for (cell *mode = work.mode; mode < work.mode + work.modes * MODE_CELLS; mode += MODE_CELLS) {
    put(mode + MODE_AHEAD, mul_add(-get(mode + MODE_RESTORE), get(mode + MODE_POSITION),
                                   get(mode + MODE_KEEP) * get(mode + MODE_INCREMENT)));
  }
  if (control->observe) hold_probes(plan, state, &work);
  if (step->task == STEP_STEADY) seed_periodic_loads(plan, state, control->tick);
}

// Takes stock of the span that has just ended, if there was one, and sets up the next, which the
// back end then runs. `state` and `control` start as zeros. Returns false once the queue is empty
// and every lane is done.
KERNEL_INLINE bool steer_steps(const Plan *plan, cell *state, StepControl *control,
                               const Queue *queue) {
  if (control->span) end_span(plan, state, control, queue);
  if (control->tick == 0 && !begin_cycle(plan, state, control, queue)) return false;
  begin_span(plan, state, control);
  return true;
}

#endif
