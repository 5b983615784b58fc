// Ren's bending root (2.7.2): a beam that slides sideways in its clamp, as felt at its free end.
//
// A force F at the distance L from the clamp makes two zones slip in opposite senses, each under
// the shear limit t. Equilibrium gives their lengths: a^2 = F L / t + (F / t)^2 / 2 for the inner
// one, and b = a + F / t for the outer. From the stuck point on, the beam then bends by
//
//   24 EI u(x) = t (x^4 - 2 (x - a)^4),   with the second part beyond a.
//
// The tip follows the clamp's mouth and its slope, and bends as a cantilever. Below, lengths are in
// L, the force in t L and the motion in t L^4 / EI.
#ifndef SSW_KERNELS_LAWS_ROOT_H
#define SSW_KERNELS_LAWS_ROOT_H

#include "kernels/laws/law.h"

enum { ROOT_FORCE_UNIT, ROOT_INVERSE_MOTION_UNIT, ROOT_CONSTANTS };
enum { ROOT_ITERATIONS = 7 };  // reach rounding from a guess that is at most twice too large
#define ROOT_QUARTIC 0.7       // the motion is more than this times the fourth power of the force

// The tip's motion under a force, and its slope.
KERNEL_INLINE dual root_motion(lane force) {
  const lane inner = lane_sqrt(force + force * force / 2);
  const lane inner_rate = (1 + force) / (2 * inner);
  const lane outer = inner + force;
  const lane whole = inner + outer;
  const lane outer_square = outer * outer;
  const lane whole_square = whole * whole;
  const lane of_whole = whole_square * whole * (whole + 4) / 24;
  const lane of_outer = outer_square * outer * (outer + 4) / 12;
  const lane whole_rate = whole_square * (whole + 3) / 6 * (2 * inner_rate + 1);
  const lane outer_rate = outer_square * (outer + 3) / 3 * (inner_rate + 1);
  return make_dual(force / 3 + of_whole - of_outer, 1. / 3 + whole_rate - outer_rate);
}

// The motion is convex in the force, so Newton's method comes down to it from any force above.
KERNEL_INLINE Response root_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  const lane unit = get(constant + ROOT_FORCE_UNIT);
  const lane inverse = get(constant + ROOT_INVERSE_MOTION_UNIT);
  const lane motion = lane_max(u * inverse, splat(TINY));
  lane force = lane_min(3 * motion, lane_sqrt(lane_sqrt(motion * (1 / ROOT_QUARTIC))));
  lane flexibility = splat(1);
  ROLLED for (int i = 0; i < ROOT_ITERATIONS; i++) {
    const dual reached = root_motion(force);
    flexibility = reached.slope;
    force -= (reached.value - motion) / flexibility;
  }
  return make_response(pick(positive(u), unit * force, splat(0)), unit * inverse / flexibility);
}

#ifdef LAW_DESCRIPTIONS
static const char *root_prepare(const LawSetup *setup) {
  const double bending_stiffness = *setup->value[0];
  const double length = *setup->value[1];
  const double shear_limit = *setup->value[2];
  setup->stiffness[0] = 3 * bending_stiffness / pow(length, 3);
  setup->constant[ROOT_FORCE_UNIT] = shear_limit * length;
  setup->constant[ROOT_INVERSE_MOTION_UNIT] = bending_stiffness / (shear_limit * pow(length, 4));
  return NULL;
}

static const LawDescription root_law = {.name = "root",
                                        .keys = {{"bending_stiffness", KEY_POSITIVE, 0},
                                                 {"length", KEY_POSITIVE, 0},
                                                 {"shear_limit", KEY_POSITIVE, 0}},
                                        .traits = LAW_MASING,
                                        .constants = ROOT_CONSTANTS,
                                        .prepare = root_prepare};
#endif

#endif
