// The hot loop: a span of steps of Ren's Algorithm Two or One, as a diagonal plus one term for each joint.
#ifndef SSW_KERNELS_STEP_SPAN_H
#define SSW_KERNELS_STEP_SPAN_H

#include "kernels/step/observe.h"
#include "kernels/step/one.h"

// Up to so many terms, with one load and Masing laws, a copy of the loop is compiled that keeps them in registers.
enum { FEW_TERMS = 2 };

// The travel that the terms would make if no joint force acted.
KERNEL_INLINE void unheld_travel(const Plan *plan, const cell *state, const cell *applied, cell *travel,
                                 const int terms, const int loads) {
  const StepLayout *at = &plan->step.at;
  UNROLL for (int t = 0; t < terms; t++) {
    const cell *flexibility = state + at->flexibility + t * (terms + loads);
    lane loaded = splat(0);
    UNROLL for (int c = terms; c < terms + loads; c++) loaded =
        mul_add(get(flexibility + c), get(applied + c), loaded);
    put(travel + t, project(&plan->system, state + at->ahead, t) - loaded);
  }
}

// Algorithm Two: g = inverse(I + B G) (f(u1) + lag (u1 - u0) + B free), and then travel = free - G g.
KERNEL_INLINE void hold_directly(const Plan *plan, const cell *state, cell *applied, cell *travel, cell *side,
                                 const int terms, const int loads) {
  const StepLayout *at = &plan->step.at;
  UNROLL for (int t = 0; t < terms; t++) {
    const lane known = mul_add(get(state + at->lag + t), get(state + at->travel + t), get(state + at->force + t));
    put(side + t, mul_add(get(state + at->lead + t), get(travel + t), known));
  }
  UNROLL for (int t = 0; t < terms; t++) {
    const cell *inverse = state + at->coupling + (2 * t + 1) * terms;
    lane sum = get(inverse) * get(side);
    UNROLL for (int c = 1; c < terms; c++) sum = mul_add(get(inverse + c), get(side + c), sum);
    put(applied + t, sum);
  }
  UNROLL for (int t = 0; t < terms; t++) {
    const cell *flexibility = state + at->flexibility + t * (terms + loads);
    lane sum = get(travel + t);
    UNROLL for (int c = 0; c < terms; c++) sum = mul_add(-get(flexibility + c), get(applied + c), sum);
    put(travel + t, sum);
  }
}

// Algorithm One. A transient's first step has no step before it to average with (Ren 3.26).
KERNEL_CALL void hold_by_iteration(const Plan *plan, cell *state, cell *travel, bool first) {
  const StepLayout *at = &plan->step.at;
  const int terms = plan->system.terms;
  const bool still = plan->step.task == STEP_STATIC;
  for (int t = 0; t < terms; t++) {
    const lane force = get(state + at->force + t);
    const lane average =
        force / 2 + get(state + at->force_before + t) / 4 + get(state + at->lag + t) * get(state + at->travel + t);
    put(guess_row(plan, state, GUESS_KNOWN) + t, still ? splat(0) : first ? force / 4 : average);
  }
  copy_cells(guess_row(plan, state, GUESS_FREE), travel, terms);
  iterate_travel(plan, state, still ? 1 : 0.25);
  copy_cells(travel, guess_row(plan, state, GUESS_TRAVEL), terms);
}

KERNEL_INLINE void step_modes(const Plan *plan, cell *state, const cell *applied, const int columns) {
  const StepLayout *at = &plan->step.at;
  const double *shape = plan->system.shape;
  cell *position = state + at->position, *increment = state + at->increment, *ahead = state + at->ahead;
  const cell *keep = state + at->keep, *restore = state + at->restore, *comply = state + at->comply;
  for (int i = 0; i < plan->system.modes; i++, shape += plan->system.ports) {
    lane force = splat(0);
    UNROLL for (int c = columns - 1; c >= 0; c--) {
      force = c == columns - 1 ? shape[c] * get(applied + c) : mul_add(splat(shape[c]), get(applied + c), force);
    }
    const lane moved = mul_add(-get(comply + i), force, get(ahead + i)), x = get(position + i) + moved;
    put(increment + i, moved);
    put(position + i, x);
    put(ahead + i, mul_add(-get(restore + i), x, get(keep + i) * moved));
  }
}

// `few` promises the case of FEW_TERMS, with `terms` and `loads` known to the compiler.
KERNEL_INLINE void step_span(const Plan *plan, cell *state, StepControl *control, int count, bool observe,
                             const int terms, const int loads, const bool few) {
  const StepPlan *step = &plan->step;
  cell own_applied[FEW_TERMS + 1], own_travel[FEW_TERMS], own_side[FEW_TERMS];
  cell *applied = few ? own_applied : state + step->at.applied, *side = few ? own_side : state + step->at.side;
  cell *travel = few ? own_travel : state + step->at.side + terms;
  const phasor rotation = turned(splat(1 / (double)step->steps));
  phasor turn = turned(splat((double)control->tick / (double)step->steps));
  for (long long tick = control->tick, end = tick + count; tick < end; tick++) {
    UNROLL for (int p = 0; p < loads; p++) put(applied + terms + p, -next_load(plan, state, p, tick));
    unheld_travel(plan, state, applied, travel, terms, loads);
    if (!few && step->iterate) {
      hold_by_iteration(plan, state, travel, false);
    } else {
      hold_directly(plan, state, applied, travel, side, terms, loads);
    }
    step_modes(plan, state, applied, terms + loads);
    if (observe) {
      observe_terms(plan, state, terms);
      observe_probes(plan, state, control, tick, turn);
      turn = times(turn, rotation);
      if ((tick & (SPEED_STRIDE(step->steps) - 1)) == 0) observe_modes(plan, state);
      if (!few && step->records && tick % step->record_every == 0)
        record_instant(plan, state, control, tick, travel);
    }
    move_terms(plan, state, travel, terms, few || step->plain);
  }
}

KERNEL_CALL void span_of_one_term(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  step_span(plan, state, control, count, observe, 1, 1, true);
}

KERNEL_CALL void span_of_two_terms(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  step_span(plan, state, control, count, observe, 2, 1, true);
}

KERNEL_CALL void span_of_any_terms(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  step_span(plan, state, control, count, observe, plan->system.terms, plan->system.loads, false);
}

KERNEL_INLINE void run_span(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  const StepPlan *step = &plan->step;
  const StepLayout *at = &step->at;
  for (int i = 0; i < plan->system.modes; i++) {
    put(state + at->ahead + i, mul_add(-get(state + at->restore + i), get(state + at->position + i),
                                       get(state + at->keep + i) * get(state + at->increment + i)));
  }
  for (int p = 0; p < plan->system.probes; p++)
    put(state + at->probe + p * PROBE_CELLS + PROBE_NEXT, probe_ahead(plan, state, p));
  if (step->task == STEP_STEADY) seed_periodic_loads(plan, state, control->tick);
  const bool few = step->plain && !step->iterate && !step->records && plan->system.loads == 1;
  if (few && plan->system.terms == 1) {
    span_of_one_term(plan, state, control, count, observe);
  } else if (few && plan->system.terms == 2) {
    span_of_two_terms(plan, state, control, count, observe);
  } else {
    span_of_any_terms(plan, state, control, count, observe);
  }
  control->tick += count;
}

#endif
