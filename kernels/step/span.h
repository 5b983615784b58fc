// The hot loop: a span of steps of Ren's Algorithm Two or One, as a diagonal plus one term for each joint.
#ifndef SSW_KERNELS_STEP_SPAN_H
#define SSW_KERNELS_STEP_SPAN_H

#include "kernels/step/observe.h"
#include "kernels/step/one.h"

// For a steady motion under one load, with one or two Masing or linear joints, copies of the loop are compiled that
// keep the terms in registers. A GPU has room for a dozen modes there too.
enum { FEW_TERMS = 2 };
#ifdef LANES_CUDA
enum { FEW_MODES = 12 };
#else
enum { FEW_MODES = 0 };
#endif

// Takes what the loads do out of `next`, which is then the travel that the terms would make if no joint force
// acted.
KERNEL_INLINE void load_travel(const Work *work) {
  const int terms = work->terms, columns = terms + work->loads;
  UNROLL for (int t = 0; t < terms; t++) {
    lane sum = get(work->next + t);
    UNROLL for (int c = terms; c < columns; c++) sum =
        mul_add(-get(work->flexibility + t * columns + c), get(work->applied + c), sum);
    put(work->next + t, sum);
  }
}

// Algorithm Two: g = inverse(I + B G) (f(u1) + lag (u1 - u0) + B free), and then travel = free - G g.
KERNEL_INLINE void hold_directly(const Work *work) {
  const int terms = work->terms;
  UNROLL for (int t = 0; t < terms; t++) {
    put(work->side + t, mul_add(get(work->lead + t), get(work->next + t),
                                mul_add(get(work->lag + t), get(work->travel + t), get(work->force + t))));
  }
  UNROLL for (int t = 0; t < terms; t++) {
    const cell *inverse = work->coupling + (2 * t + 1) * terms;
    lane sum = get(inverse) * get(work->side);
    UNROLL for (int c = 1; c < terms; c++) sum = mul_add(get(inverse + c), get(work->side + c), sum);
    put(work->applied + t, sum);
  }
  UNROLL for (int t = 0; t < terms; t++) {
    lane sum = get(work->next + t);
    UNROLL for (int c = 0; c < terms; c++) sum =
        mul_add(-get(work->flexibility + t * (terms + work->loads) + c), get(work->applied + c), sum);
    put(work->next + t, sum);
  }
}

// Algorithm One. A transient's first step has no step before it to average with (Ren 3.26).
KERNEL_CALL void hold_by_iteration(const Plan *plan, cell *state, bool first) {
  const Work work = work_in_state(plan, state);
  const bool still = plan->step.task == STEP_STATIC;
  for (int t = 0; t < work.terms; t++) {
    const lane force = get(work.force + t),
               average = force / 2 + get(work.force_before + t) / 4 + get(work.lag + t) * get(work.travel + t);
    put(guess_row(plan, state, GUESS_KNOWN) + t, still ? splat(0) : first ? force / 4 : average);
  }
  copy_cells(guess_row(plan, state, GUESS_FREE), work.next, work.terms);
  iterate_travel(plan, state, still ? 1 : 0.25);
  copy_cells(work.next, guess_row(plan, state, GUESS_TRAVEL), work.terms);
}

// With few terms, their next free travel is summed into `side` on the way.
KERNEL_INLINE void step_modes(const Work *work, const bool few) {
  const int last = work->terms + work->loads - 1;
  const int summed = few ? work->terms : 0;
  UNROLL for (int t = 0; t < summed; t++) put(work->side + t, splat(0));
  FOR_MODES(i, work) {
    const double *shape = work->shape + (ptrdiff_t)i * work->ports;
    cell *mode = mode_at(work, i);
    lane force = last < 0 ? splat(0) : shape[last] * get(work->applied + last), weight[FEW_TERMS];
    UNROLL for (int c = last - 1; c >= 0; c--) {
      if (few) weight[c] = splat(shape[c]);
      force = mul_add(splat(shape[c]), get(work->applied + c), force);
    }
    const lane moved = mul_add(-get(mode + MODE_COMPLY), force, get(mode + MODE_AHEAD)),
               x = get(mode + MODE_POSITION) + moved;
    const lane ahead = mul_add(-get(mode + MODE_RESTORE), x, get(mode + MODE_KEEP) * moved);
    put(mode + MODE_INCREMENT, moved), put(mode + MODE_POSITION, x), put(mode + MODE_AHEAD, ahead);
    UNROLL for (int t = 0; t < summed; t++) put(work->side + t, mul_add(weight[t], ahead, get(work->side + t)));
  }
}

// A joint of a small system, looked up once for the span. A linear one has no plan.
typedef struct {
  JointPlan plan;
  const cell *constant;
  cell *memory;
} FewJoint;

KERNEL_INLINE void move_few_terms(const Work *work, const FewJoint *joint) {
  UNROLL for (int t = 0; t < work->terms; t++) {
    const lane moved = get(work->next + t), u = get(work->motion + t) + moved, force = get(work->force + t);
    put(work->motion + t, u), put(work->travel + t, moved), put(work->force_before + t, force),
        put(work->next + t, get(work->side + t));
    if (joint[t].plan.law == LAW_jenkins) {
      put(work->force + t, jenkins_slide(joint[t].constant, force, moved).force);
    } else {
      put(work->force + t, joint[t].memory
                               ? masing_move(&joint[t].plan, joint[t].constant, joint[t].memory, u, 0).force
                               : get(joint[t].constant) * u);
    }
  }
}

// `joint` is NULL unless the system is a small one.
KERNEL_INLINE void step_span(const Plan *plan, cell *state, StepControl *control, int count, const bool observe,
                             const Work *work, const FewJoint *joint) {
  const StepPlan *step = &plan->step;
  const phasor rotation = turned(splat(1 / (double)step->steps));
  phasor turn = turned(splat((double)control->tick / (double)step->steps));
  UNROLL for (int t = 0; t < work->terms; t++) put(work->next + t, project(work, MODE_AHEAD, t));
  for (long long tick = control->tick, end = tick + count; tick < end; tick++) {
    for (int t = 0; !joint && t < work->terms; t++) put(work->next + t, project(work, MODE_AHEAD, t));
    UNROLL for (int p = 0; p < work->loads; p++) {
      put(work->applied + work->terms + p,
          -(joint || step->task == STEP_STEADY ? next_periodic_load(work->load + 4 * p)
                                               : next_transient_load(plan, state, p, tick)));
    }
    load_travel(work);
    if (!joint && step->iterate) {
      hold_by_iteration(plan, state, false);
    } else {
      hold_directly(work);
    }
    step_modes(work, joint);
    if (observe) {
      observe_terms(plan, state, work);
      observe_probes(plan, state, work, joint ? NULL : control, tick, turn);
      turn = times(turn, rotation);
      if ((tick & (SPEED_STRIDE(step->steps) - 1)) == 0) observe_modes(plan, state, work);
      if (!joint && step->records && tick % step->record_every == 0) record_instant(plan, state, control, tick);
    }
    if (joint) {
      move_few_terms(work, joint);
    } else {
      move_terms(plan, state);
    }
  }
}

KERNEL_INLINE void copy_few(cell *to, const cell *from, const int count) {
  UNROLL_ALL for (int i = 0; i < count; i++) put(to + i, get(from + i));
}

// Copies the arrays that a span changes, and with `all` those that it only reads.
KERNEL_INLINE void copy_work(const Work *to, const Work *from, const int terms, const int mode_room,
                             const bool all) {
  UNROLL_ALL for (int i = 0; i < mode_room; i++) {
    if (i < from->modes) copy_few(mode_at(to, i), mode_at(from, i), all ? MODE_CELLS : MODE_AHEAD);
  }
  copy_few(to->motion, from->motion, terms), copy_few(to->travel, from->travel, terms);
  copy_few(to->force, from->force, terms), copy_few(to->force_before, from->force_before, terms);
  if (!all) return;
  copy_few(to->lead, from->lead, terms), copy_few(to->lag, from->lag, terms), copy_few(to->load, from->load, 4);
  copy_few(to->flexibility, from->flexibility, terms * (terms + 1)),
      copy_few(to->coupling, from->coupling, 2 * terms * terms);
}

KERNEL_INLINE void span_of_few(const Plan *plan, cell *state, StepControl *control, int count, bool observe,
                               const int terms, const int mode_room) {
  const System *system = &plan->system;
  const Work kept = work_in_state(plan, state);
  cell mode[MODE_CELLS + 1], motion[FEW_TERMS], travel[FEW_TERMS], force[FEW_TERMS], force_before[FEW_TERMS],
      lead[FEW_TERMS], lag[FEW_TERMS];
  cell flexibility[FEW_TERMS * (FEW_TERMS + 1)], coupling[2 * FEW_TERMS * FEW_TERMS], load[4],
      applied[FEW_TERMS + 1], side[FEW_TERMS], next[FEW_TERMS];
  const Work work = {kept.modes, terms,  1,       kept.ports,   mode_room, kept.shape, mode_room ? mode : kept.mode,
                     motion,     travel, force,   force_before, lead,      lag,        flexibility,
                     coupling,   load,   applied, side,         next};
  FewJoint joint[FEW_TERMS];
  UNROLL for (int t = 0; t < terms; t++) {
    const JointPlan linear = {LAW_linear, LAW_LINEAR, t, 1, t, 1, 0, 0};
    joint[t].plan = t < system->joints ? system->joint[t] : linear;
    joint[t].constant = state + plan->step.at.constant + joint[t].plan.constant;
    joint[t].memory = t < system->joints ? state + plan->step.at.memory + joint[t].plan.memory : NULL;
  }
  copy_work(&work, &kept, terms, mode_room, true);
  if (observe) step_span(plan, state, control, count, true, &work, joint);
  if (!observe) step_span(plan, state, control, count, false, &work, joint);
  copy_work(&kept, &work, terms, mode_room, false);
  UNROLL for (int t = 0; t < terms; t++) {
    if (joint[t].plan.law == LAW_jenkins) put(joint[t].memory, get(force + t));
  }
}

KERNEL_CALL void span_of_one_term(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  if (FEW_MODES > 0 && plan->system.modes <= FEW_MODES)
    return span_of_few(plan, state, control, count, observe, 1, FEW_MODES);
  span_of_few(plan, state, control, count, observe, 1, 0);
}

KERNEL_CALL void span_of_two_terms(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  if (FEW_MODES > 0 && plan->system.modes <= FEW_MODES)
    return span_of_few(plan, state, control, count, observe, 2, FEW_MODES);
  span_of_few(plan, state, control, count, observe, 2, 0);
}

KERNEL_CALL void span_of_any_terms(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  const Work work = work_in_state(plan, state);
  step_span(plan, state, control, count, observe, &work, NULL);
}

KERNEL_INLINE void run_span(const Plan *plan, cell *state, StepControl *control, int count, bool observe) {
  const StepPlan *step = &plan->step;
  const Work work = work_in_state(plan, state);
  for (cell *mode = work.mode; mode < work.mode + work.modes * MODE_CELLS; mode += MODE_CELLS) {
    put(mode + MODE_AHEAD, mul_add(-get(mode + MODE_RESTORE), get(mode + MODE_POSITION),
                                   get(mode + MODE_KEEP) * get(mode + MODE_INCREMENT)));
  }
  if (observe) hold_probes(plan, state, &work);
  if (step->task == STEP_STEADY) seed_periodic_loads(plan, state, control->tick);
  const bool few = step->task == STEP_STEADY && step->plain && !step->iterate && !step->records && work.loads == 1;
  if (few && work.terms == 1) {
    span_of_one_term(plan, state, control, count, observe);
  } else if (few && work.terms == 2) {
    span_of_two_terms(plan, state, control, count, observe);
  } else {
    span_of_any_terms(plan, state, control, count, observe);
  }
  control->tick += count;
}

#endif
