// The LuGre law (Jaumouille 41-42): Dahl's bristle with a limit that falls with speed, and two
// viscous terms.
#ifndef SSW_KERNELS_LAWS_LUGRE_H
#define SSW_KERNELS_LAWS_LUGRE_H

#include "kernels/laws/dahl.h"

enum {
  LUGRE_STIFFNESS,         // sigma0
  LUGRE_SLIP_FORCE,        // alpha0
  LUGRE_STICTION,          // alpha1, by which the limit at rest is higher
  LUGRE_INVERSE_VELOCITY,  // 1 / v0
  LUGRE_BRISTLE_TIME,      // sigma1 / sigma0
  LUGRE_VISCOUS,           // alpha2
  LUGRE_CONSTANTS
};

KERNEL_INLINE dual lugre_limit(const cell *constant, dual velocity) {
  const dual ratio = dual_scale(velocity, get(constant + LUGRE_INVERSE_VELOCITY));
  const dual stribeck =
      dual_shift(dual_expm1(dual_scale(dual_multiply(ratio, ratio), splat(-1))), splat(1));
  return dual_shift(dual_scale(stribeck, get(constant + LUGRE_STICTION)),
                    get(constant + LUGRE_SLIP_FORCE));
}

// The state is the bristle's force, sigma0 z. Over a step the limit is that of the step's mean
// velocity.
KERNEL_INLINE void lugre_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                              cell *state, dual *force) {
  (void)joint;
  const lane stiffness = get(constant + LUGRE_STIFFNESS);
  const dual velocity = motion->velocity;
  const dual mean_velocity = dual_scale(motion->travel, 1 / motion->step);
  const dual bristle =
      dahl_relax(get_dual(state), motion->travel, stiffness, lugre_limit(constant, mean_velocity));
  put_dual(state, bristle);
  const dual loaded =
      dual_divide(dual_scale(bristle, sign_of(velocity.value)), lugre_limit(constant, velocity));
  const dual rate = dual_scale(dual_subtract(velocity, dual_multiply(velocity, loaded)), stiffness);
  force[0] = dual_add(dual_add(bristle, dual_scale(rate, get(constant + LUGRE_BRISTLE_TIME))),
                      dual_scale(velocity, get(constant + LUGRE_VISCOUS)));
}

#ifdef LAW_DESCRIPTIONS
static const char *lugre_prepare(const LawSetup *setup) {
  const double stiffness = *setup->value[0];
  const double stiction = *setup->value[2];
  const double velocity = *setup->value[3];
  if (stiction > 0 && velocity == 0) return "stiction needs a positive velocity";
  setup->constant[LUGRE_STIFFNESS] = stiffness;
  setup->constant[LUGRE_SLIP_FORCE] = fmax(*setup->value[1], LEAST_SLIP_FORCE);
  setup->constant[LUGRE_STICTION] = stiction;
  setup->constant[LUGRE_INVERSE_VELOCITY] = velocity > 0 ? 1 / velocity : 0;
  setup->constant[LUGRE_BRISTLE_TIME] = *setup->value[4] / stiffness;
  setup->constant[LUGRE_VISCOUS] = *setup->value[5];
  setup->stiffness[0] = 2 * stiffness;
  return NULL;
}

static const LawDescription lugre_law = {
    .name = "lugre",
    .keys = {{"stiffness", KEY_POSITIVE, 0},
             {"slip_force", KEY_NOT_NEGATIVE, 0},
             {"stiction", KEY_NOT_NEGATIVE | KEY_OPTIONAL | KEY_FOLDS, 0},
             {"velocity", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0},
             {"bristle_damping", KEY_NOT_NEGATIVE | KEY_OPTIONAL | KEY_FOLDS, 0},
             {"damping", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_AFFINE | LAW_RATE,
    .constants = LUGRE_CONSTANTS,
    .states = 1,
    .prepare = lugre_prepare};
#endif

#endif
