// A span of steps of Ren's Algorithm Two or One, for any system.
#ifndef SSW_KERNELS_STEP_SPAN_H
#define SSW_KERNELS_STEP_SPAN_H

#include "kernels/step/observe.h"
#include "kernels/step/one.h"
#include "kernels/step/scheme.h"

// Algorithm One. A transient's first step has no step before it to average with (Ren 3.26).
KERNEL_CALL void hold_by_iteration(const Plan *plan, cell *state, bool first) {
  const Work work = work_in_state(plan, state);
  const bool still = plan->step.task == STEP_STATIC;
  for (int t = 0; t < work.terms; t++) {
    const lane force = get(work.force + t);
    const lane average =
        force / 2 + get(work.force_before + t) / 4 + get(work.lag + t) * get(work.travel + t);
    const lane unfolded =
        plan->step.folded ? -plan->step.folded[t] * get(work.motion + t) : splat(0);
    put(guess_row(plan, state, GUESS_KNOWN) + t, still ? unfolded : first ? force / 4 : average);
  }
  copy_cells(guess_row(plan, state, GUESS_FREE), work.next, work.terms);
  iterate_travel(plan, state, still ? 1 : TRAPEZOIDAL);
  copy_cells(work.next, guess_row(plan, state, GUESS_TRAVEL), work.terms);
}

// After the terms have been projected: the forces that act over the step.
KERNEL_INLINE void hold_forces(const Plan *plan, cell *state, const Work *work, long long tick) {
  for (int p = 0; p < work->loads; p++) {
    put(work->applied + work->terms + p,
        -(plan->step.task == STEP_STEADY ? next_periodic_load(work->load + 4 * p)
                                         : next_transient_load(plan, state, p, tick)));
  }
  load_travel(work);
  if (plan->step.iterate) {
    hold_by_iteration(plan, state, false);
  } else {
    hold_directly(work);
  }
}

// After the modes have stepped.
KERNEL_INLINE void observe_step(const Plan *plan, cell *state, const Work *work,
                                StepControl *control, long long tick, phasor turn) {
  show_clamps(plan, state);
  observe_terms(plan, state, work);
  observe_motion(plan, state, work, control, tick, turn);
  if (plan->step.records && tick % plan->step.record_every == 0) {
    record_instant(plan, state, control, tick);
  }
}

KERNEL_INLINE phasor turn_at_tick(const Plan *plan, long long tick) {
  return turned(splat((double)tick / (double)plan->step.steps));
}

// `modes` are the state's own, or a copy of them that is nearer.
KERNEL_INLINE void span_of_any(const Plan *plan, cell *state, cell *modes, StepControl *control) {
  Work work = work_in_state(plan, state);
  work.mode = modes;
  const phasor rotation = turn_at_tick(plan, 1);
  phasor turn = turn_at_tick(plan, control->tick);
  for (long long tick = control->tick, end = tick + control->span; tick < end; tick++) {
    project_terms(&work);
    hold_forces(plan, state, &work, tick);
    step_modes(&work);
    if (control->observe) {
      observe_step(plan, state, &work, control, tick, turn);
      turn = times(turn, rotation);
    }
    move_terms(plan, state);
  }
}

#endif
