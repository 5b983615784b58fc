// Masing memory by Ren's Algorithm B (3.5.2): a stack of corner points, the latest on top.
//
// The current branch leaves the top corner, as the first-loading curve magnified twice. It closes
// its loop at the corner below, or at the mirror image of the only one. With no corner, the joint
// is on the curve itself. Memory that is all zeros up to the stack is a joint that has never moved.
#ifndef SSW_KERNELS_LAWS_MASING_H
#define SSW_KERNELS_LAWS_MASING_H

#include "kernels/laws/table.h"

// A corner's sample number lets harmonic balance find where a branch began.
enum { CORNER_POSITION, CORNER_FORCE, CORNER_SAMPLE, CORNER_CELLS };

enum {
  MASING_POSITION,
  MASING_FORCE,
  MASING_SHRINK,   // the direction of motion over the magnification
  MASING_MAGNIFY,  // the direction times the magnification
  MASING_CLOSURE,  // the position at which the branch ends
  MASING_DEPTH,
  MASING_TOP,                                 // a copy of the top corner, or zeros
  MASING_CORNERS = MASING_TOP + CORNER_CELLS  // [depth][CORNER_CELLS], the oldest first
};

#define MASING_MEMORY(capacity) (MASING_CORNERS + (capacity)*CORNER_CELLS)

KERNEL_INLINE double corner_position(const cell *corner, int l, int index) {
  return corner[index * CORNER_CELLS + CORNER_POSITION].at[l];
}

// A full stack drops the nested loop that lies closest inside its neighbour. Forces stay exact
// unless the motion grows back into the gap between the two, and there they err by less than the
// stiffness times that gap.
KERNEL_INLINE void forget_loop(cell *corner, int l, int capacity) {
  int chosen = capacity - 4;
  double least = INFINITY;
  for (int i = capacity - 4; i >= 2; i--) {
    const double gap = fabs(corner_position(corner, l, i + 1) - corner_position(corner, l, i - 1)) +
                       fabs(corner_position(corner, l, i) - corner_position(corner, l, i - 2));
    if (gap < least) {
      least = gap;
      chosen = i;
    }
  }
  copy_lane(corner + chosen * CORNER_CELLS, l, corner + (chosen + 2) * CORNER_CELLS,
            (capacity - chosen - 2) * CORNER_CELLS);
}

KERNEL_INLINE int corner_capacity(const JointPlan *joint) {
  return (joint->memory_size - MASING_MEMORY(0)) / CORNER_CELLS;
}

KERNEL_INLINE void make_room_for_corner(const JointPlan *joint, cell *memory) {
  const int capacity = corner_capacity(joint);
  FOR_LANES(l, at_most(splat(capacity), get(memory + MASING_DEPTH))) {
    forget_loop(memory + MASING_CORNERS, l, capacity);
    memory[MASING_DEPTH].at[l] -= 2;
  }
}

// One lane has reversed, or has closed a loop. Scalar code.
KERNEL_INLINE void change_own_branch(cell *memory, int l, int capacity, double u,
                                     double previous_sample) {
  cell *corner = memory + MASING_CORNERS;
  const double travel = u - memory[MASING_POSITION].at[l];
  const double shrink = memory[MASING_SHRINK].at[l];
  const double direction = (travel != 0 ? travel : shrink) < 0 ? -1 : 1;
  int depth = (int)memory[MASING_DEPTH].at[l];
  if (travel * shrink < 0) {
    if (depth == capacity) {
      forget_loop(corner, l, capacity);
      depth -= 2;
    }
    cell *top = corner + depth++ * CORNER_CELLS;
    top[CORNER_POSITION].at[l] = memory[MASING_POSITION].at[l];
    top[CORNER_FORCE].at[l] = memory[MASING_FORCE].at[l];
    top[CORNER_SAMPLE].at[l] = previous_sample;
  }
  double end = 0;
  for (; depth > 0; depth = depth > 2 ? depth - 2 : 0) {
    end = depth > 1 ? corner_position(corner, l, depth - 2) : -corner_position(corner, l, 0);
    if (!((u - end) * direction >= 0)) break;
  }
  memory[MASING_DEPTH].at[l] = depth;
  memory[MASING_SHRINK].at[l] = depth ? direction / 2 : direction;
  memory[MASING_MAGNIFY].at[l] = depth ? 2 * direction : direction;
  memory[MASING_CLOSURE].at[l] = depth ? end : direction * 1e300;
  UNROLL for (int i = 0; i < CORNER_CELLS; i++) {
    memory[MASING_TOP + i].at[l] = depth ? corner[(depth - 1) * CORNER_CELLS + i].at[l] : 0;
  }
}

// The rare path.
CPU_CALL void change_branch(const JointPlan *joint, cell *memory, mask leaving, lane u,
                            double previous_sample) {
  FOR_LANES(l, leaving) {
    change_own_branch(memory, l, corner_capacity(joint), element(u, l), previous_sample);
  }
}

KERNEL_INLINE mask leaves_branch(const cell *memory, lane u) {
  const lane shrink = get(memory + MASING_SHRINK);
  return either(less((u - get(memory + MASING_POSITION)) * shrink, splat(0)),
                at_most(splat(0), (u - get(memory + MASING_CLOSURE)) * shrink));
}

KERNEL_INLINE Response follow_branch(const JointPlan *joint, const cell *constant, cell *memory,
                                     lane u) {
  const cell *corner = memory + MASING_TOP;
  Response response = first_loading(
      joint, constant, (u - get(corner + CORNER_POSITION)) * get(memory + MASING_SHRINK));
  response.force =
      mul_add(get(memory + MASING_MAGNIFY), response.force, get(corner + CORNER_FORCE));
  put(memory + MASING_POSITION, u);
  put(memory + MASING_FORCE, response.force);
  return response;
}

// Moves the joint straight to u.
KERNEL_INLINE Response masing_move(const JointPlan *joint, const cell *constant, cell *memory,
                                   lane u, double previous_sample) {
  const mask leaving = leaves_branch(memory, u);
  if (RARELY(any_lane(leaving))) change_branch(joint, memory, leaving, u, previous_sample);
  return follow_branch(joint, constant, memory, u);
}

// Any Masing law at u, after `travel`.
KERNEL_INLINE Response masing_response(const JointPlan *joint, const cell *constant, cell *memory,
                                       lane u, lane travel) {
  if (joint->law != LAW_jenkins) return masing_move(joint, constant, memory, u, 0);
  const Response response = jenkins_slide(constant, get(memory), travel);
  put(memory, response.force);
  return response;
}

#endif
