// Smoothed Coulomb friction: f = F tanh(u' / velocity).
#ifndef SSW_KERNELS_LAWS_TANH_H
#define SSW_KERNELS_LAWS_TANH_H

#include "kernels/laws/law.h"

enum { TANH_SLIP_FORCE, TANH_INVERSE_VELOCITY, TANH_CONSTANTS };

KERNEL_INLINE void tanh_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                             cell *state, dual *force) {
  (void)joint;
  (void)state;
  const lane sign = sign_of(motion->velocity.value);
  const dual decay =
      dual_expm1(dual_scale(motion->velocity, -2 * sign * get(constant + TANH_INVERSE_VELOCITY)));
  force[0] = dual_scale(dual_divide(decay, dual_shift(decay, splat(2))),
                        -sign * get(constant + TANH_SLIP_FORCE));
}

#ifdef LAW_DESCRIPTIONS
static const char *tanh_prepare(const LawSetup *setup) {
  setup->constant[TANH_SLIP_FORCE] = *setup->value[0];
  setup->constant[TANH_INVERSE_VELOCITY] = 1 / *setup->value[1];
  return NULL;
}

static const LawDescription tanh_law = {
    .name = "tanh",
    .keys = {{"slip_force", KEY_NOT_NEGATIVE, 0}, {"velocity", KEY_POSITIVE, 0}},
    .traits = LAW_RATE,
    .constants = TANH_CONSTANTS,
    .prepare = tanh_prepare};
#endif

#endif
