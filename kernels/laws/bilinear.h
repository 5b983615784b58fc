// Jenkins elements in parallel with a spring (Huang 5.17).
#ifndef SSW_KERNELS_LAWS_BILINEAR_H
#define SSW_KERNELS_LAWS_BILINEAR_H

#include "kernels/laws/law.h"

// The constants are the spring's stiffness, then each element's stiffness and slip distance.
KERNEL_INLINE Response bilinear_curve(const cell *constant, int constants, lane u) {
  Response sum = make_response(get(constant) * u, get(constant));
  for (int i = 1; i < constants; i += 2) {
    const lane stiffness = get(constant + i);
    const lane distance = get(constant + i + 1);
    sum.force = mul_add(stiffness, lane_min(distance, u), sum.force);
    sum.slope += pick(less(u, distance), stiffness, splat(0));
  }
  return sum;
}

#ifdef LAW_DESCRIPTIONS
static const char *bilinear_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[2];
  setup->constant[0] = setup->stiffness[0];
  for (int i = 0; i < setup->items; i++) {
    setup->constant[1 + 2 * i] = setup->value[0][i];
    setup->constant[2 + 2 * i] = setup->value[1][i] / setup->value[0][i];
    setup->stiffness[0] += setup->value[0][i];
  }
  return NULL;
}

static const LawDescription bilinear_law = {
    .name = "bilinear",
    .keys = {{"stiffness", KEY_POSITIVE | KEY_LIST, 0},
             {"slip_force", KEY_NOT_NEGATIVE | KEY_LIST, 0},
             {"residual_stiffness", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_MASING,
    .constants = 1,
    .constants_per_item = 2,
    .prepare = bilinear_prepare};
#endif

#endif
