// Segalman's four-parameter Iwan element in closed form:
// f = k u (1 - (u / gross)^(chi + 1) / ((chi + 2) (1 + beta))) until gross slip.
#ifndef SSW_KERNELS_LAWS_IWAN4_H
#define SSW_KERNELS_LAWS_IWAN4_H

#include "kernels/laws/law.h"

enum {
  IWAN4_STIFFNESS,
  IWAN4_GROSS,
  IWAN4_INVERSE_GROSS,
  IWAN4_EXPONENT,    // chi + 1
  IWAN4_SLOPE_LOSS,  // 1 / (1 + beta)
  IWAN4_FORCE_LOSS,  // 1 / ((1 + beta) (chi + 2))
  IWAN4_CONSTANTS
};

KERNEL_INLINE Response iwan4_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  const lane stiffness = get(constant + IWAN4_STIFFNESS);
  const lane gross = get(constant + IWAN4_GROSS);
  const lane capped = lane_min(gross, u);
  const lane ratio = lane_max(splat(TINY), capped * get(constant + IWAN4_INVERSE_GROSS));
  const lane power = lane_exp(get(constant + IWAN4_EXPONENT) * lane_log(ratio));
  return make_response(
      stiffness * capped * (1 - power * get(constant + IWAN4_FORCE_LOSS)),
      pick(less(u, gross), stiffness * (1 - power * get(constant + IWAN4_SLOPE_LOSS)), splat(0)));
}

#ifdef LAW_DESCRIPTIONS
static const char *iwan4_prepare(const LawSetup *setup) {
  const double stiffness = *setup->value[0];
  const double limit = fmax(*setup->value[1], LEAST_SLIP_FORCE);
  const double chi = *setup->value[2];
  const double beta = *setup->value[3];
  if (chi <= -1) return "chi must be greater than -1";
  const double gross = limit * (1 + beta) / (stiffness * (beta + (chi + 1) / (chi + 2)));
  setup->stiffness[0] = stiffness;
  setup->constant[IWAN4_STIFFNESS] = setup->stiffness[0];
  setup->constant[IWAN4_GROSS] = gross;
  setup->constant[IWAN4_INVERSE_GROSS] = 1 / gross;
  setup->constant[IWAN4_EXPONENT] = chi + 1;
  setup->constant[IWAN4_SLOPE_LOSS] = 1 / (1 + beta);
  setup->constant[IWAN4_FORCE_LOSS] = 1 / ((1 + beta) * (chi + 2));
  return NULL;
}

static const LawDescription iwan4_law = {.name = "iwan4",
                                         .keys = {{"stiffness", KEY_POSITIVE, 0},
                                                  {"slip_force", KEY_NOT_NEGATIVE, 0},
                                                  {"chi", 0, 0},
                                                  {"beta", KEY_NOT_NEGATIVE, 0}},
                                         .traits = LAW_MASING,
                                         .constants = IWAN4_CONSTANTS,
                                         .prepare = iwan4_prepare};
#endif

#endif
