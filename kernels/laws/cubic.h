// A cubic spring, f = k u^3. A negative k softens.
#ifndef SSW_KERNELS_LAWS_CUBIC_H
#define SSW_KERNELS_LAWS_CUBIC_H

#include "kernels/laws/law.h"

KERNEL_INLINE void cubic_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                              cell *state, dual *force) {
  (void)joint;
  (void)state;
  const dual u = motion->position[0];
  force[0] = dual_scale(dual_multiply(u, dual_multiply(u, u)), get(constant));
}

#ifdef LAW_DESCRIPTIONS
static const char *cubic_prepare(const LawSetup *setup) {
  setup->constant[0] = *setup->value[0];
  return NULL;
}

static const LawDescription cubic_law = {.name = "cubic",
                                         .keys = {{"stiffness", 0, 0}},
                                         .traits = LAW_FOLDS | LAW_CONSERVATIVE,
                                         .constants = 1,
                                         .prepare = cubic_prepare};
#endif

#endif
