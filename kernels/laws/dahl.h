// Dahl's law: df/du = k (1 - sign(u') f / F).
#ifndef SSW_KERNELS_LAWS_DAHL_H
#define SSW_KERNELS_LAWS_DAHL_H

#include "kernels/laws/law.h"

enum { DAHL_STIFFNESS, DAHL_SLIP_FORCE, DAHL_CONSTANTS };

// The force after a straight `travel`, integrated exactly: it relaxes towards the limit in the
// direction of motion.
KERNEL_INLINE dual dahl_relax(dual force, dual travel, lane stiffness, dual limit) {
  const dual target = dual_scale(limit, sign_of(travel.value));
  const dual decay = dual_expm1(dual_divide(dual_scale(travel, -stiffness), target));
  return dual_add(force, dual_multiply(dual_subtract(force, target), decay));
}

KERNEL_INLINE void dahl_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                             cell *state, dual *force) {
  (void)joint;
  force[0] = dahl_relax(get_dual(state), motion->travel, get(constant + DAHL_STIFFNESS),
                        dual_constant(get(constant + DAHL_SLIP_FORCE)));
  put_dual(state, force[0]);
}

#ifdef LAW_DESCRIPTIONS
static const char *dahl_prepare(const LawSetup *setup) {
  setup->constant[DAHL_STIFFNESS] = *setup->value[0];
  setup->constant[DAHL_SLIP_FORCE] = fmax(*setup->value[1], LEAST_SLIP_FORCE);
  setup->stiffness[0] = 2 * *setup->value[0];  // the slope just after a reversal from gross slip
  return NULL;
}

static const LawDescription dahl_law = {
    .name = "dahl",
    .keys = {{"stiffness", KEY_POSITIVE, 0}, {"slip_force", KEY_NOT_NEGATIVE, 0}},
    .traits = LAW_AFFINE,
    .constants = DAHL_CONSTANTS,
    .states = 1,
    .prepare = dahl_prepare};
#endif

#endif
