// Moves the joints of time stepping, whatever their laws.
#ifndef SSW_KERNELS_STEP_JOINTS_H
#define SSW_KERNELS_STEP_JOINTS_H

#include "kernels/laws/masing.h"

// Moves a joint on by `travel`. If `tangent` is given, it receives the derivative of each force along `direction`.
// The velocity is the backward difference of second order, which is dissipative at every frequency.
KERNEL_CALL void move_joint(const Plan *plan, const cell *state, const JointPlan *joint, cell *memory,
                            const cell *travel, cell *force, int direction, lane *tangent) {
  const StepLayout *at = &plan->step.at;
  const cell *constant = state + at->constant + joint->constant, *from = state + at->motion + joint->term;
  const lane first = get(travel + joint->term);
  if (joint->traits & LAW_MASING) {
    const Response response = masing_response(joint, constant, memory + joint->memory, get(from) + first, first);
    put(force + joint->term, response.force);
    if (tangent) tangent[0] = response.slope;
    return;
  }
  Motion motion;
  dual result[MAX_DIRECTIONS];
  for (int d = 0; d < joint->directions; d++) {
    motion.position[d] = make_dual(get(from + d) + get(travel + joint->term + d), splat(d == direction));
  }
  motion.step = get(state + at->step);
  motion.travel = make_dual(first, splat(direction == 0));
  motion.velocity =
      dual_scale(dual_shift(motion.travel, get(state + at->travel + joint->term) / -3), 1.5 / motion.step);
  step_law(joint, constant, &motion, memory + joint->memory, result);
  for (int d = 0; d < joint->directions; d++) {
    put(force + joint->term + d, result[d].value);
    if (tangent) tangent[d] = result[d].slope;
  }
}

// Moves every term on by `travel`, for good.
KERNEL_INLINE void move_terms(const Plan *plan, cell *state, const cell *travel, const int terms,
                              const bool plain) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  UNROLL for (int t = 0; t < terms; t++) put(state + at->force_before + t, get(state + at->force + t));
  for (int j = 0; !plain && j < system->joints; j++) {
    move_joint(plan, state, system->joint + j, state + at->memory, travel, state + at->force, -1, NULL);
  }
  UNROLL for (int t = 0; t < terms; t++) {
    const lane moved = get(travel + t), u = get(state + at->motion + t) + moved;
    put(state + at->motion + t, u);
    put(state + at->travel + t, moved);
    if (t >= system->nonlinear_terms) {
      put(state + at->force + t, get(state + at->constant + t) * u);
    } else if (plain) {
      const JointPlan *joint = system->joint + t;
      const cell *constant = state + at->constant + joint->constant;
      put(state + at->force + t,
          masing_response(joint, constant, state + at->memory + joint->memory, u, moved).force);
    }
  }
}

#endif
