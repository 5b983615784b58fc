// Ren's rotary joint (2.72): his microslip element over a ring, twisted by an angle. Radii are in
// outer radii.
#ifndef SSW_KERNELS_LAWS_ROTARY_H
#define SSW_KERNELS_LAWS_ROTARY_H

#include "kernels/laws/ren.h"

// The element's constants come first, with its stiffness per area multiplied by 2 pi.
enum { ROTARY_INNER = REN_CONSTANTS, ROTARY_SLIP_STRESS /* times 2 pi */, ROTARY_CONSTANTS };

// The antiderivative, at `radius`, of what microslip takes from the elastic torque and its slope,
// per k / b.
KERNEL_INLINE Response rotary_band(const cell *constant, lane radius, lane angle) {
  const lane cube = radius * radius * radius;
  const lane quartic = cube * radius / 4;
  const lane logarithm =
      lane_log(lane_max(splat(TINY), radius * angle * get(constant + REN_INVERSE_ONSET)));
  return make_response(angle * quartic * (1.25 - logarithm) - get(constant + REN_ONSET) * cube / 3,
                       quartic * (0.25 - logarithm));
}

KERNEL_INLINE Response rotary_curve(const cell *constant, int constants, lane angle) {
  (void)constants;
  const lane inner = get(constant + ROTARY_INNER);
  const lane inverse = 1 / lane_max(splat(TINY), angle);
  const lane micro = lane_clamp(get(constant + REN_ONSET) * inverse, inner, splat(1));  // 2.73
  const lane gross = lane_clamp(get(constant + REN_GROSS) * inverse, inner, splat(1));
  const Response from = rotary_band(constant, micro, angle);
  const Response to = rotary_band(constant, gross, angle);
  const lane elastic = (gross * gross * gross * gross - inner * inner * inner * inner) / 4;
  const lane stiffness = get(constant + REN_STIFFNESS);
  const lane inverse_spread = get(constant + REN_INVERSE_SPREAD);
  const lane sliding = get(constant + ROTARY_SLIP_STRESS) * (1 - gross * gross * gross) / 3;
  return make_response(
      stiffness * (elastic * angle + (to.force - from.force) * inverse_spread) + sliding,
      stiffness * (elastic + (to.slope - from.slope) * inverse_spread));
}

#ifdef LAW_DESCRIPTIONS
static const char *rotary_prepare(const LawSetup *setup) {
  const double inner = *setup->value[3];
  if (inner >= 1) return "radius_ratio must be less than 1";
  const double stress = 3 * fmax(*setup->value[1], LEAST_SLIP_FORCE) / (1 - pow(inner, 3));
  setup->stiffness[0] = *setup->value[0];
  ren_constants(setup->constant, 4 * *setup->value[0] / (1 - pow(inner, 4)), stress,
                *setup->value[2]);
  setup->constant[ROTARY_INNER] = inner;
  setup->constant[ROTARY_SLIP_STRESS] = stress;
  return NULL;
}

static const LawDescription rotary_law = {
    .name = "rotary",
    .keys = {{"stiffness", KEY_POSITIVE, 0},
             {"slip_force", KEY_NOT_NEGATIVE, 0},
             {"spread", KEY_NOT_NEGATIVE, 0},
             {"radius_ratio", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_MASING,
    .constants = ROTARY_CONSTANTS,
    .prepare = rotary_prepare};
#endif

#endif
