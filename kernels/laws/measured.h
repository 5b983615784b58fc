// A measured first-loading curve, straight between its points: one Jenkins element for each change
// of slope.
#ifndef SSW_KERNELS_LAWS_MEASURED_H
#define SSW_KERNELS_LAWS_MEASURED_H

#include "kernels/laws/bilinear.h"

KERNEL_INLINE Response table_curve(const cell *constant, int constants, lane u) {
  return bilinear_curve(constant, constants, u);
}

#ifdef LAW_DESCRIPTIONS
// A loop's area is 8 (integral of f) - 4 u f, by Ren 2.10. Where the curve stiffens it shrinks, and
// soon it is negative.
static bool table_stiffens(const LawSetup *setup) {
  const double rounding = 1e-4;  // of u f
  const double *u = setup->value[0];
  const double *f = setup->value[1];
  const int last = setup->items - 1;
  double integral = 0;
  for (int i = 0; i <= last; i++) {
    integral += (f[i] + (i ? f[i - 1] : 0)) / 2 * (u[i] - (i ? u[i - 1] : 0));
    if (2 * integral < (1 - rounding) * u[i] * f[i]) return true;
  }
  const double last_secant = f[last] * *setup->value[3] / (u[last] * *setup->value[2]);
  return *setup->value[3] > 0 && *setup->value[4] > last_secant * (1 + rounding);
}

static const char *table_prepare(const LawSetup *setup) {
  const double *u = setup->value[0];
  const double *f = setup->value[1];
  const double u_scale = *setup->value[2];
  const double f_scale = *setup->value[3];
  double slope_after = setup->constant[0] = setup->stiffness[0] = *setup->value[4];
  if (u[0] == 0 && (f[0] != 0 || setup->items == 1)) {
    return "the curve must start at the origin and leave it";
  }
  for (int i = setup->items - 1; i >= 0; i--) {
    const double run = u[i] - (i ? u[i - 1] : 0);
    const double rise = f[i] - (i ? f[i - 1] : 0);
    if (i && run <= 0) return "the displacements must increase";
    if (rise < 0) return "the forces must not fall";
    const double slope = run > 0 ? rise * f_scale / (run * u_scale) : slope_after;
    setup->constant[1 + 2 * i] = slope - slope_after;
    setup->constant[2 + 2 * i] = u[i] * u_scale;
    setup->stiffness[0] = fmax(setup->stiffness[0], slope);
    slope_after = slope;
  }
  return table_stiffens(setup) ? STIFFENING_CURVE : NULL;
}

static const LawDescription table_law = {
    .name = "table",
    .keys = {{"displacement", KEY_NOT_NEGATIVE | KEY_LIST, 0},
             {"force", KEY_NOT_NEGATIVE | KEY_LIST, 0},
             {"displacement_scale", KEY_POSITIVE | KEY_OPTIONAL, 1},
             {"force_scale", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 1},
             {"residual_stiffness", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_MASING,
    .constants = 1,
    .constants_per_item = 2,
    .prepare = table_prepare};
#endif

#endif
