// Moves the joints of time stepping, whatever their laws.
#ifndef SSW_KERNELS_STEP_JOINTS_H
#define SSW_KERNELS_STEP_JOINTS_H

#include "kernels/laws/masing.h"
#include "kernels/step/membrane.h"
#include "kernels/step/work.h"

// Moves a joint on by `travel`. If `tangent` is given, it receives the derivative of each force
// along `direction`. The velocity is the backward difference of second order, which is dissipative
// at every frequency.
KERNEL_CALL void move_joint(const Plan *plan, const cell *state, const JointPlan *joint,
                            cell *memory, const cell *travel, cell *force, int direction,
                            lane *tangent) {
  const StepLayout *at = &plan->step.at;
  const cell *constant = state + at->constant + joint->constant;
  const cell *from = state + at->motion + joint->term;
  const lane first = get(travel + joint->term);
  if (joint->traits & LAW_MASING) {
    const Response response =
        masing_response(joint, constant, memory + joint->memory, get(from) + first, first);
    put(force + joint->term, response.force);
    if (tangent) tangent[0] = response.slope;
    return;
  }
  Motion motion;
  dual result[MAX_DIRECTIONS];
  for (int d = 0; d < joint->directions; d++) {
    motion.position[d] =
        make_dual(get(from + d) + get(travel + joint->term + d), splat(d == direction));
  }
  motion.step = get(state + at->step);
  motion.travel = make_dual(first, splat(direction == 0));
  motion.velocity = dual_scale(
      dual_shift(motion.travel, get(state + at->travel + joint->term) / -3), 1.5 / motion.step);
  step_law(joint, constant, &motion, memory + joint->memory, result);
  for (int d = 0; d < joint->directions; d++) {
    put(force + joint->term + d, result[d].value);
    if (tangent) tangent[d] = result[d].slope;
  }
}

// Moves every term on by its next travel, for good.
KERNEL_INLINE void move_terms(const Plan *plan, cell *state) {
  const System *system = &plan->system;
  const Work work = work_in_state(plan, state);
  const cell *constant = state + plan->step.at.constant;
  cell *memory = state + plan->step.at.memory;
  copy_cells(work.force_before, work.force, work.terms);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    const int t = joint->term;
    if (joint->traits & LAW_MASING) {
      put(work.force + t,
          masing_response(joint, constant + joint->constant, memory + joint->memory,
                          get(work.motion + t) + get(work.next + t), get(work.next + t))
              .force);
    } else if (IS_STEPPED_MEMBRANE(joint)) {
      move_membrane(plan, state, work.next, work.force);
    } else {
      move_joint(plan, state, joint, memory, work.next, work.force, -1, NULL);
    }
  }
  for (int t = 0; t < work.terms; t++) {
    add_to(work.motion + t, get(work.next + t));
    put(work.travel + t, get(work.next + t));
    if (t >= system->nonlinear_terms) put(work.force + t, get(constant + t) * get(work.motion + t));
  }
}

#endif
