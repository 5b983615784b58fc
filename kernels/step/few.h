// The span of the commonest system: a steady motion under one load, with one or two Masing or
// linear joints. Its terms stay in registers, and with AVX-512 or on a GPU so do up to FEW_MODES
// modes.
#ifndef SSW_KERNELS_STEP_FEW_H
#define SSW_KERNELS_STEP_FEW_H

#include "kernels/laws/masing.h"
#include "kernels/step/observe.h"
#include "kernels/step/scheme.h"

// A joint, looked up once for the span. A linear one has no memory.
typedef struct {
  JointPlan plan;
  const cell *constant;
  cell *memory;
} FewJoint;

// Moves the terms, and finds the forces of the laws that take long: the modes' step then fills that
// time.
KERNEL_INLINE void move_few_terms(const Work *work, const FewJoint *joint) {
  UNROLL for (int t = 0; t < work->terms; t++) {
    const lane u = get(work->motion + t) + get(work->next + t);
    put(work->motion + t, u);
    put(work->travel + t, get(work->next + t));
    put(work->force_before + t, get(work->force + t));
    if (joint[t].plan.law == LAW_jenkins) continue;
    put(work->force + t,
        joint[t].memory
            ? masing_move(&joint[t].plan, joint[t].constant, joint[t].memory, u, 0).force
            : get(joint[t].constant) * u);
  }
}

KERNEL_INLINE void slide_few_terms(const Work *work, const FewJoint *joint) {
  UNROLL for (int t = 0; t < work->terms; t++) {
    if (joint[t].plan.law == LAW_jenkins) {
      put(work->force + t,
          jenkins_slide(joint[t].constant, get(work->force + t), get(work->travel + t)).force);
    }
  }
}

// For a local mode on the CPU, the compiler finds the products of shape and compliance once, before
// the loop. A GPU has no registers to keep them in.
KERNEL_INLINE lane few_increment(const Work *work, const double *shape, const cell *mode) {
  const cell *applied = work->applied;
  if (work->mode_room && !ON_GPU) {
    const lane comply = -get(mode + MODE_COMPLY);
    lane moved =
        mul_add(comply * shape[work->terms], get(applied + work->terms), get(mode + MODE_AHEAD));
    UNROLL for (int t = 0; t < work->terms; t++) {
      moved = mul_add(comply * shape[t], get(applied + t), moved);
    }
    return moved;
  }
  lane force = shape[work->terms] * get(applied + work->terms);
  UNROLL for (int t = 0; t < work->terms; t++) {
    force = mul_add(splat(shape[t]), get(applied + t), force);
  }
  return increment_under(mode, force);
}

KERNEL_INLINE void step_and_project(const Work *work, const double *shape, cell *mode, lane *sum) {
  const lane ahead = move_mode(mode, few_increment(work, shape, mode));
  UNROLL for (int t = 0; t < work->terms; t++) sum[t] = mul_add(splat(shape[t]), ahead, sum[t]);
}

// Hides from the compiler that a number is the same in every step. A GPU then spends a product in
// each step on what it would otherwise keep in registers, and so spill.
KERNEL_INLINE double afresh(double x) {
#ifdef __CUDACC__
  asm volatile("" : "+d"(x));
#endif
  return x;
}

// One pass steps the modes and sums the terms' next free travel, the even and the odd modes' apart.
KERNEL_INLINE void step_few_modes(const Work *work, const FewShapes *own) {
  const double *shape = work->shape;
  const ptrdiff_t ports = work->ports;
  lane even[FEW_TERMS] = {splat(0), splat(0)};
  lane odd[FEW_TERMS] = {splat(0), splat(0)};
  if (work->mode_room) {
    UNROLL_ALL for (int i = 0; i < work->mode_room; i++) {
      if (ON_GPU && i >= work->modes) break;
      if (ON_GPU) {
        put(mode_at(work, i) + MODE_RESTORE,
            get(mode_at(work, i) + MODE_COMPLY) * afresh(own->stiffness[i]));
      }
      step_and_project(work, own->of[i], mode_at(work, i), i % 2 ? odd : even);
    }
  } else {
    cell *mode = work->mode;
    for (const cell *end = mode + work->modes / 2 * 2 * MODE_CELLS; mode < end;
         mode += 2 * MODE_CELLS, shape += 2 * ports) {
      step_and_project(work, shape, mode, even);
      step_and_project(work, shape + ports, mode + MODE_CELLS, odd);
    }
    if (work->modes % 2) step_and_project(work, shape, mode, even);
  }
  UNROLL for (int t = 0; t < work->terms; t++) put(work->next + t, even[t] + odd[t]);
}

KERNEL_INLINE void step_few(const Plan *plan, cell *state, const StepControl *control,
                            const bool observe, const Work *work, const FewJoint *joint) {
  const phasor rotation = turned(splat(1 / (double)plan->step.steps));
  phasor turn = turned(splat((double)control->tick / (double)plan->step.steps));
  const FewShapes copy = plan->step.shapes;  // which no store can change, as the compiler can see
  UNROLL for (int t = 0; t < work->terms; t++) put(work->next + t, project(work, MODE_AHEAD, t));
  for (long long tick = control->tick, end = tick + control->span; tick < end; tick++) {
    put(work->applied + work->terms, -next_periodic_load(work->load));
    load_travel(work);
    hold_directly(work);
    if (observe) observe_terms(plan, state, work);
    move_few_terms(work, joint);
    step_few_modes(work, ON_GPU ? &plan->step.shapes : &copy);
    slide_few_terms(work, joint);
    if (observe) {
      observe_motion(plan, state, work, NULL, tick, turn);
      turn = times(turn, rotation);
    }
  }
}

KERNEL_INLINE void copy_few(cell *to, const cell *from, const int count) {
  UNROLL_ALL for (int i = 0; i < count; i++) put(to + i, get(from + i));
}

// Copies the arrays that a span changes, and with `all` those that it only reads. Spare room for
// modes is filled with zeros, which stay at rest.
KERNEL_INLINE void copy_work(const Work *to, const Work *from, const int terms, const int mode_room,
                             const bool all) {
  UNROLL_ALL for (int i = 0; i < mode_room; i++) {
    if (all) {
      UNROLL_ALL for (int c = 0; c < MODE_CELLS; c++) {
        put(mode_at(to, i) + c, i < from->modes ? get(mode_at(from, i) + c) : splat(0));
      }
    } else if (i < from->modes) {
      copy_few(mode_at(to, i), mode_at(from, i), MODE_AHEAD);
    }
  }
  copy_few(to->motion, from->motion, terms);
  copy_few(to->travel, from->travel, terms);
  copy_few(to->force, from->force, terms);
  copy_few(to->force_before, from->force_before, terms);
  if (!all) return;
  copy_few(to->lead, from->lead, terms);
  copy_few(to->lag, from->lag, terms);
  copy_few(to->load, from->load, 4);
  copy_few(to->flexibility, from->flexibility, terms * (terms + 1));
  copy_few(to->coupling, from->coupling, 2 * terms * terms);
}

// If `mode_room` is not 0, it bounds the modes, which are then copied too. `law` is that of every
// term, or ANY_LAW. `modes` are as for span_of_any.
KERNEL_INLINE void span_of_few(const Plan *plan, cell *state, cell *modes,
                               const StepControl *control, const int terms, const int mode_room,
                               const int law) {
  const System *system = &plan->system;
  const Work kept = work_in_state(plan, state);
  cell mode[ON_GPU ? MODE_CELLS + 1 : FEW_MODES * MODE_CELLS], motion[FEW_TERMS], travel[FEW_TERMS],
      force[FEW_TERMS], force_before[FEW_TERMS], lead[FEW_TERMS], lag[FEW_TERMS];
  cell flexibility[FEW_TERMS * (FEW_TERMS + 1)], coupling[2 * FEW_TERMS * FEW_TERMS], load[4],
      applied[FEW_TERMS + 1], side[FEW_TERMS], next[FEW_TERMS];
  const Work work = {
      kept.modes, terms,  1,       kept.ports,   mode_room, kept.shape, mode_room ? mode : modes,
      motion,     travel, force,   force_before, lead,      lag,        flexibility,
      coupling,   load,   applied, side,         next,      NULL};

  // Look the joints up once.
  FewJoint joint[FEW_TERMS];
  UNROLL for (int t = 0; t < terms; t++) {
    const JointPlan linear = {LAW_linear, LAW_LINEAR, t, 1, t, 1, 0, 0};
    joint[t].plan = t < system->joints ? system->joint[t] : linear;
    if (law != ANY_LAW) joint[t].plan.law = law;
    joint[t].constant = state + plan->step.at.constant + joint[t].plan.constant;
    joint[t].memory =
        t < system->joints ? state + plan->step.at.memory + joint[t].plan.memory : NULL;
  }

  // Step on the local copies, and write back what changed.
  copy_work(&work, &kept, terms, mode_room, true);
  if (control->observe) step_few(plan, state, control, true, &work, joint);
  if (!control->observe) step_few(plan, state, control, false, &work, joint);
  copy_work(&kept, &work, terms, mode_room, false);
  UNROLL for (int t = 0; t < terms; t++) {
    if (joint[t].plan.law == LAW_jenkins) put(joint[t].memory, get(force + t));
  }
}

#endif
