// Burdekin's element (Ren 2.44): the parabola f = k u - (k u)^2 / 4F, up to its top at u = 2F / k.
#ifndef SSW_KERNELS_LAWS_BURDEKIN_H
#define SSW_KERNELS_LAWS_BURDEKIN_H

#include "kernels/laws/law.h"

enum { BURDEKIN_SLIP_FORCE, BURDEKIN_INVERSE_GROSS /* k / 2F */, BURDEKIN_CONSTANTS };

KERNEL_INLINE Response burdekin_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  const lane limit = get(constant + BURDEKIN_SLIP_FORCE);
  const lane inverse_gross = get(constant + BURDEKIN_INVERSE_GROSS);
  const lane slipped = lane_min(splat(1), u * inverse_gross);
  return make_response(limit * slipped * (2 - slipped), 2 * limit * inverse_gross * (1 - slipped));
}

#ifdef LAW_DESCRIPTIONS
static const char *burdekin_prepare(const LawSetup *setup) {
  const double limit = fmax(*setup->value[1], LEAST_SLIP_FORCE);
  setup->stiffness[0] = *setup->value[0];
  setup->constant[BURDEKIN_SLIP_FORCE] = limit;
  setup->constant[BURDEKIN_INVERSE_GROSS] = *setup->value[0] / (2 * limit);
  return NULL;
}

static const LawDescription burdekin_law = {
    .name = "burdekin",
    .keys = {{"stiffness", KEY_POSITIVE, 0}, {"slip_force", KEY_NOT_NEGATIVE, 0}},
    .traits = LAW_MASING,
    .constants = BURDEKIN_CONSTANTS,
    .prepare = burdekin_prepare};
#endif

#endif
