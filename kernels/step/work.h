// The arrays that a span of steps works on. They are the block's cells or, for a small system,
// local copies of them that the compiler can keep in registers.
#ifndef SSW_KERNELS_STEP_WORK_H
#define SSW_KERNELS_STEP_WORK_H

#include "kernels/lane_math.h"

typedef struct {
  int modes, terms, loads, ports;
  int mode_room;  // if the modes are local copies, a constant that bounds them; else 0
  const double *shape;
  cell *mode;  // [modes][MODE_CELLS]
  // As in StepLayout
  cell *motion, *travel, *force, *force_before, *lead, *lag, *flexibility, *coupling, *load,
      *applied;
  cell *side, *next;  // [terms]: scratch; the travel of the coming step
  const cell
      *probed;  // [probes]: where a team has taken the modes, what probe_ahead gives; else NULL
} Work;

// Runs a statement for each mode i.
#define FOR_MODES(i, work, ...)                              \
  if ((work)->mode_room) {                                   \
    UNROLL_ALL for (int i = 0; i < (work)->mode_room; i++) { \
      if (i >= (work)->modes) break;                         \
      __VA_ARGS__;                                           \
    }                                                        \
  } else {                                                   \
    for (int i = 0; i < (work)->modes; i++) __VA_ARGS__;     \
  }

KERNEL_INLINE Work work_in_state(const Plan *plan, cell *state) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const Work work = {system->modes,
                     system->terms,
                     system->loads,
                     system->ports,
                     0,
                     system->shape,
                     state + at->mode,
                     state + at->motion,
                     state + at->travel,
                     state + at->force,
                     state + at->force_before,
                     state + at->lead,
                     state + at->lag,
                     state + at->flexibility,
                     state + at->coupling,
                     state + at->load,
                     state + at->applied,
                     state + at->side,
                     state + at->side + system->terms,
                     NULL};
  return work;
}

// A GPU thread's cells are a warp wide. Its local copy gives each mode one column of a single set
// of cells, because the compiler keeps a larger array on the stack.
KERNEL_INLINE cell *mode_at(const Work *work, int i) {
  return ON_GPU && work->mode_room ? (cell *)(work->mode->at + i) : work->mode + i * MODE_CELLS;
}

// The motion of a port, from one of the modes' cells. Even and odd modes are summed apart, which
// halves the wait.
KERNEL_INLINE lane project(const Work *work, int which, int port) {
  const double *shape = work->shape + port;
  const ptrdiff_t ports = work->ports;
  lane even = splat(0);
  lane odd = splat(0);
  if (work->mode_room) {
    UNROLL_ALL for (int i = 0; i < work->mode_room; i++) {
      if (i >= work->modes) break;
      lane *sum = i % 2 ? &odd : &even;
      *sum = mul_add(splat(shape[i * ports]), get(mode_at(work, i) + which), *sum);
    }
    return even + odd;
  }
  const cell *mode = work->mode + which;
  for (int pairs = work->modes / 2; pairs > 0;
       pairs--, shape += 2 * ports, mode += 2 * MODE_CELLS) {
    even = mul_add(splat(shape[0]), get(mode), even);
    odd = mul_add(splat(shape[ports]), get(mode + MODE_CELLS), odd);
  }
  return (work->modes % 2 ? mul_add(splat(shape[0]), get(mode), even) : even) + odd;
}

// Between spans the positions and increments are kept in arrays of their own, which are carried and
// compared.
KERNEL_INLINE void take_up_modes(const Plan *plan, cell *state) {
  const StepLayout *at = &plan->step.at;
  for (int i = 0; i < plan->system.modes; i++) {
    put(state + at->mode + i * MODE_CELLS + MODE_POSITION, get(state + at->position + i));
    put(state + at->mode + i * MODE_CELLS + MODE_INCREMENT, get(state + at->increment + i));
  }
}

KERNEL_INLINE void put_down_modes(const Plan *plan, cell *state) {
  const StepLayout *at = &plan->step.at;
  for (int i = 0; i < plan->system.modes; i++) {
    put(state + at->position + i, get(state + at->mode + i * MODE_CELLS + MODE_POSITION));
    put(state + at->increment + i, get(state + at->mode + i * MODE_CELLS + MODE_INCREMENT));
  }
}

#endif
