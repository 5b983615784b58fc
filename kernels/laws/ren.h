// Ren's microslip element (2.60): sliders of equal stiffness whose slip distances run from a to a
// e^b.
#ifndef SSW_KERNELS_LAWS_REN_H
#define SSW_KERNELS_LAWS_REN_H

#include "kernels/laws/law.h"

#define LEAST_SPREAD 1e-7  // below it the law is a Jenkins element

enum {
  REN_STIFFNESS,       // k
  REN_ONSET,           // a, where the first slider slips
  REN_INVERSE_ONSET,   // 1 / a
  REN_GROSS,           // a e^b, where the last one does
  REN_INVERSE_SPREAD,  // 1 / b, or 0 for the Jenkins limit
  REN_CONSTANTS
};

KERNEL_INLINE Response ren_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  const lane stiffness = get(constant + REN_STIFFNESS);
  const lane onset = get(constant + REN_ONSET);
  const lane gross = get(constant + REN_GROSS);
  const lane inverse_spread = get(constant + REN_INVERSE_SPREAD);
  const lane capped = lane_min(gross, u);
  const lane micro = lane_max(onset, capped);
  const lane slipped =
      lane_log(micro * get(constant + REN_INVERSE_ONSET)) * inverse_spread;  // Ren's h
  const lane elastic = mul_add(micro - onset, inverse_spread, capped);
  return make_response(stiffness * mul_add(-micro, slipped, elastic),
                       pick(less(u, gross), stiffness * (1 - slipped), splat(0)));
}

#ifdef LAW_DESCRIPTIONS
// a follows from the slip force k a (e^b - 1) / b (2.62). Below b = 1e-7 the formula loses more
// than the limit does.
static void ren_constants(double *constant, double stiffness, double slip_force, double spread) {
  const bool jenkins = spread < LEAST_SPREAD;
  const double onset =
      fmax(slip_force, LEAST_SLIP_FORCE) / stiffness * (jenkins ? 1 : spread / expm1(spread));
  constant[REN_STIFFNESS] = stiffness;
  constant[REN_ONSET] = onset;
  constant[REN_INVERSE_ONSET] = 1 / onset;
  constant[REN_GROSS] = jenkins ? onset : onset * exp(spread);
  constant[REN_INVERSE_SPREAD] = jenkins ? 0 : 1 / spread;
}

static const char *ren_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[0];
  ren_constants(setup->constant, *setup->value[0], *setup->value[1], *setup->value[2]);
  return NULL;
}

static const LawDescription ren_law = {.name = "ren",
                                       .keys = {{"stiffness", KEY_POSITIVE, 0},
                                                {"slip_force", KEY_NOT_NEGATIVE, 0},
                                                {"spread", KEY_NOT_NEGATIVE, 0}},
                                       .traits = LAW_MASING,
                                       .constants = REN_CONSTANTS,
                                       .prepare = ren_prepare};
#endif

#endif
