// Shoukry's element (Ren 2.46): f = F (1 - exp(-k u / F)).
#ifndef SSW_KERNELS_LAWS_SHOUKRY_H
#define SSW_KERNELS_LAWS_SHOUKRY_H

#include "kernels/laws/law.h"

enum { SHOUKRY_SLIP_FORCE, SHOUKRY_RATE /* k / F */, SHOUKRY_CONSTANTS };

KERNEL_INLINE Response shoukry_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  const lane limit = get(constant + SHOUKRY_SLIP_FORCE);
  const lane rate = get(constant + SHOUKRY_RATE);
  const lane share = -lane_expm1(-rate * u);
  return make_response(limit * share, limit * rate * (1 - share));
}

#ifdef LAW_DESCRIPTIONS
static const char *shoukry_prepare(const LawSetup *setup) {
  const double limit = fmax(*setup->value[1], LEAST_SLIP_FORCE);
  setup->stiffness[0] = *setup->value[0];
  setup->constant[SHOUKRY_SLIP_FORCE] = limit;
  setup->constant[SHOUKRY_RATE] = *setup->value[0] / limit;
  return NULL;
}

static const LawDescription shoukry_law = {
    .name = "shoukry",
    .keys = {{"stiffness", KEY_POSITIVE, 0}, {"slip_force", KEY_NOT_NEGATIVE, 0}},
    .traits = LAW_MASING,
    .constants = SHOUKRY_CONSTANTS,
    .prepare = shoukry_prepare};
#endif

#endif
