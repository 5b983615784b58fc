// A one-sided stop: f = k (u - gap) for u > gap.
#ifndef SSW_KERNELS_LAWS_GAP_H
#define SSW_KERNELS_LAWS_GAP_H

#include "kernels/laws/law.h"

enum { GAP_STIFFNESS, GAP_WIDTH, GAP_CONSTANTS };

KERNEL_INLINE void gap_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                            cell *state, dual *force) {
  (void)joint;
  (void)state;
  const dual overlap =
      dual_positive_part(dual_shift(motion->position[0], -get(constant + GAP_WIDTH)));
  force[0] = dual_scale(overlap, get(constant + GAP_STIFFNESS));
}

#ifdef LAW_DESCRIPTIONS
static const char *gap_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[0];
  setup->constant[GAP_STIFFNESS] = setup->stiffness[0];
  setup->constant[GAP_WIDTH] = *setup->value[1];
  return NULL;
}

static const LawDescription gap_law = {
    .name = "gap",
    .keys = {{"stiffness", KEY_NOT_NEGATIVE, 0}, {"gap", KEY_NOT_NEGATIVE, 0}},
    .traits = LAW_FOLDS | LAW_CONSERVATIVE | LAW_ASYMMETRIC,
    .constants = GAP_CONSTANTS,
    .prepare = gap_prepare};
#endif

#endif
