// Huang's generalised Masing law (5.18): a1 u + a2 u^3 + a3 u^5 + ... up to a limit, then a
// straight line.
#ifndef SSW_KERNELS_LAWS_POLYNOMIAL_H
#define SSW_KERNELS_LAWS_POLYNOMIAL_H

#include "kernels/laws/law.h"

#define CURVE_ROUNDING 1e-9  // relative: a straight curve does not stiffen

enum { POLYNOMIAL_LIMIT, POLYNOMIAL_RESIDUAL, POLYNOMIAL_COEFFICIENTS };

KERNEL_INLINE Response polynomial_curve(const cell *constant, int constants, lane u) {
  const lane limit = get(constant + POLYNOMIAL_LIMIT);
  const lane residual = get(constant + POLYNOMIAL_RESIDUAL);
  const lane capped = lane_min(limit, u);
  const lane square = capped * capped;
  lane secant = splat(0);
  lane slope = splat(0);
  for (int i = constants - POLYNOMIAL_COEFFICIENTS - 1; i >= 0; i--) {
    const lane coefficient = get(constant + POLYNOMIAL_COEFFICIENTS + i);
    secant = mul_add(secant, square, coefficient);
    slope = mul_add(slope, square, (2. * i + 1) * coefficient);
  }
  return make_response(mul_add(secant, capped, residual * (u - capped)),
                       pick(less(u, limit), slope, residual));
}

#ifdef LAW_DESCRIPTIONS
static const char *polynomial_prepare(const LawSetup *setup) {
  enum { CHECKS = 64 };
  const double limit = *setup->value[1];
  const int constants = POLYNOMIAL_COEFFICIENTS + setup->items;
  setup->constant[POLYNOMIAL_LIMIT] = limit;
  setup->constant[POLYNOMIAL_RESIDUAL] = *setup->value[2];
  for (int i = 0; i < setup->items; i++) {
    setup->constant[POLYNOMIAL_COEFFICIENTS + i] = setup->value[0][i];
  }

  // By Ren 2.10 a loop has the area 8 (integral of f) - 4 u f, which must not be negative at any
  // amplitude.
  double integral = 0;
  double before = 0;
  for (int i = 0; i <= 2 * CHECKS; i++) {
    const double u = limit * i / CHECKS;
    const Response at = polynomial_curve((const cell *)setup->constant, constants, u);
    integral += (at.force + before) / 2 * limit / CHECKS;
    if (2 * integral < u * at.force * (1 - CURVE_ROUNDING)) {
      return STIFFENING_CURVE;
    }
    setup->stiffness[0] = fmax(setup->stiffness[0], at.slope);
    before = at.force;
  }
  return setup->value[0][0] > 0 ? NULL : "the first coefficient must be positive";
}

static const LawDescription polynomial_law = {
    .name = "polynomial",
    .keys = {{"coefficients", KEY_LIST, 0},
             {"limit", KEY_POSITIVE, 0},
             {"residual_stiffness", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_MASING | LAW_FOLDS,
    .constants = POLYNOMIAL_COEFFICIENTS,
    .constants_per_item = 1,
    .prepare = polynomial_prepare};
#endif

#endif
