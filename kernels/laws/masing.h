// Masing memory by Ren's Algorithm B (3.5.2): a stack of corner points, the latest on top.
//
// The current branch leaves the top corner, as the first-loading curve magnified twice. It closes its loop at the
// corner below, or at the mirror image of the only one. With no corner, the joint is on the curve itself.
// Memory that is all zeros is a joint that has never moved.
#ifndef SSW_KERNELS_LAWS_MASING_H
#define SSW_KERNELS_LAWS_MASING_H

#include "kernels/laws/table.h"

enum {
  MASING_POSITION,
  MASING_FORCE,
  MASING_SHRINK,   // the direction of motion over the magnification
  MASING_MAGNIFY,  // the direction times the magnification
  MASING_CLOSURE,  // the position at which the branch ends
  MASING_DEPTH,
  MASING_CORNERS  // [depth][CORNER_CELLS], then zeros
};

// A corner's sample number lets harmonic balance find where a branch began.
enum { CORNER_POSITION, CORNER_FORCE, CORNER_SAMPLE, CORNER_CELLS };

// Two spare corners of zeros move up when a loop closes.
#define MASING_MEMORY(capacity) (MASING_CORNERS + ((capacity) + 2) * CORNER_CELLS)

// A full stack drops the nested loop that lies closest inside its neighbour. Forces stay exact unless the motion
// grows back into the gap between the two, and there they err by less than the stiffness times that gap.
KERNEL_INLINE void forget_loop(cell *corner, int l, int capacity) {
  int chosen = 2;
  double least = INFINITY;
  for (int i = 2; i + 3 < capacity; i++) {
    const cell *at = corner + i * CORNER_CELLS;
    const double gap =
        fabs(at[0].at[l] - at[2 * CORNER_CELLS].at[l]) + fabs(at[CORNER_CELLS].at[l] - at[3 * CORNER_CELLS].at[l]);
    if (gap < least) least = gap, chosen = i;
  }
  copy_lane(corner + chosen * CORNER_CELLS, l, corner + (chosen + 2) * CORNER_CELLS,
            (capacity - chosen) * CORNER_CELLS);
}

KERNEL_INLINE void push_corner(cell *memory, int capacity, mask reversed, double sample) {
  cell *corner = memory + MASING_CORNERS;
  const mask full = both(reversed, at_most(splat(capacity), get(memory + MASING_DEPTH)));
  for (int l = 0; any_lane(full) && l < LANES; l++) {
    if (has_lane(full, l)) forget_loop(corner, l, capacity), memory[MASING_DEPTH].at[l] -= 2;
  }
  const lane depth = get(memory + MASING_DEPTH);
  for (int i = (int)largest_element(pick(reversed, depth, splat(0))) * CORNER_CELLS - 1; i >= 0; i--) {
    put_where(corner + i + CORNER_CELLS, reversed, get(corner + i));
  }
  put_where(corner + CORNER_POSITION, reversed, get(memory + MASING_POSITION));
  put_where(corner + CORNER_FORCE, reversed, get(memory + MASING_FORCE));
  put_where(corner + CORNER_SAMPLE, reversed, splat(sample));
  put_where(memory + MASING_DEPTH, reversed, depth + 1);
}

// The rare path: some lane has reversed, or has closed a loop.
KERNEL_CALL void change_branch(const JointPlan *joint, cell *memory, lane u, double previous_sample) {
  const int capacity = (joint->memory_size - MASING_MEMORY(0)) / CORNER_CELLS;
  cell *corner = memory + MASING_CORNERS;
  const lane travel = u - get(memory + MASING_POSITION), shrink = get(memory + MASING_SHRINK);
  const mask reversed = less(travel * shrink, splat(0));
  if (any_lane(reversed)) push_corner(memory, capacity, reversed, previous_sample);
  const lane direction = sign_of(pick(differs(travel, splat(0)), travel, shrink));
  for (;;) {
    const lane depth = get(memory + MASING_DEPTH);
    const lane loop_end = pick(less(splat(1), depth), get(corner + CORNER_CELLS), -get(corner));
    const mask closed = both(positive(depth), at_most(splat(0), (u - loop_end) * direction));
    if (!any_lane(closed)) {
      put(memory + MASING_SHRINK, direction * pick(positive(depth), splat(0.5), splat(1)));
      put(memory + MASING_MAGNIFY, direction * pick(positive(depth), splat(2), splat(1)));
      put(memory + MASING_CLOSURE, pick(positive(depth), loop_end, direction * 1e300));
      return;
    }
    const int cells = (int)largest_element(pick(closed, depth, splat(0))) * CORNER_CELLS;
    for (int i = 0; i < cells; i++) put_where(corner + i, closed, get(corner + i + 2 * CORNER_CELLS));
    put_where(memory + MASING_DEPTH, closed, lane_max(depth - 2, splat(0)));
  }
}

KERNEL_INLINE bool leaves_branch(const cell *memory, lane u) {
  const lane shrink = get(memory + MASING_SHRINK);
  return any_lane(either(less((u - get(memory + MASING_POSITION)) * shrink, splat(0)),
                         at_most(splat(0), (u - get(memory + MASING_CLOSURE)) * shrink)));
}

KERNEL_INLINE Response follow_branch(const JointPlan *joint, const cell *constant, cell *memory, lane u) {
  const cell *corner = memory + MASING_CORNERS;
  Response response =
      first_loading(joint, constant, (u - get(corner + CORNER_POSITION)) * get(memory + MASING_SHRINK));
  response.force = mul_add(get(memory + MASING_MAGNIFY), response.force, get(corner + CORNER_FORCE));
  put(memory + MASING_POSITION, u);
  put(memory + MASING_FORCE, response.force);
  return response;
}

// Moves the joint straight to u.
KERNEL_INLINE Response masing_move(const JointPlan *joint, const cell *constant, cell *memory, lane u,
                                   double previous_sample) {
  if (leaves_branch(memory, u)) change_branch(joint, memory, u, previous_sample);
  return follow_branch(joint, constant, memory, u);
}

// Any Masing law at u, after `travel`.
KERNEL_INLINE Response masing_response(const JointPlan *joint, const cell *constant, cell *memory, lane u,
                                       lane travel) {
  if (joint->law != LAW_jenkins) return masing_move(joint, constant, memory, u, 0);
  const Response response = jenkins_slide(constant, get(memory), travel);
  put(memory, response.force);
  return response;
}

#endif
