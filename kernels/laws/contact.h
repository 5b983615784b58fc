// A contact whose normal load varies: Ren's Algorithm A (3.5.1), in which each slider's limit
// follows the load. Direction 0 is the normal, positive when closing; one or two coupled tangential
// directions follow.
#ifndef SSW_KERNELS_LAWS_CONTACT_H
#define SSW_KERNELS_LAWS_CONTACT_H

#include "kernels/laws/law.h"

enum {
  CONTACT_NORMAL_STIFFNESS,
  CONTACT_OFFSET,   // the normal load at u = 0; negative while there is a gap
  CONTACT_PRELOAD,  // the part of the normal load that the clamp carries, and the structure does
                    // not
  CONTACT_SLIDER_STIFFNESS,  // of each slider
  CONTACT_SLIDERS            // each slider's slip distance per unit of normal load
};

enum { CONTACT_GAP_KEY = 4 };  // its place among the law's keys

// Drags a slider so that its spring stretches no further than `reach`, and adds the stretch to
// `sum`.
KERNEL_INLINE void contact_drag(const dual *position, const int tangents, dual reach, cell *slider,
                                dual *sum) {
  dual stretch[2];
  dual square = dual_constant(splat(0));
  UNROLL for (int d = 0; d < tangents; d++) {
    stretch[d] = dual_subtract(position[d], get_dual(slider + 2 * d));
    square = dual_add(square, dual_multiply(stretch[d], stretch[d]));
  }
  const mask slips = less(reach.value * reach.value, square.value);
  const lane root =
      lane_sqrt(pick(slips, square.value, splat(1)));  // no division by a stretch of zero
  const dual share = dual_divide(reach, make_dual(root, square.slope / (2 * root)));
  UNROLL for (int d = 0; d < tangents; d++) {
    const dual held = dual_pick(slips, dual_multiply(share, stretch[d]), stretch[d]);
    put_dual(slider + 2 * d,
             dual_pick(slips, dual_subtract(position[d], held), get_dual(slider + 2 * d)));
    sum[d] = dual_add(sum[d], held);
  }
}

// The same drag, with its derivative by every input at once. If it slips, the slider moves by
//
//   dz <- M dz + (I - M) du - along dreach,   with M = share across across'.
typedef struct {
  mask slips;
  lane held[2];   // the spring's stretch afterwards
  lane along[2];  // the direction of slip; `across` is at right angles to it
  lane share;     // of the stretch that is left
} Drag;

// An open contact's slider follows freely, even where nothing stretches it.
KERNEL_INLINE Drag linearised_drag(lane first, lane second, lane reach) {
  const lane square = first * first + second * second;
  const mask stretched = less(reach * reach, square);
  const lane inverse = 1 / lane_sqrt(pick(stretched, square, splat(1)));
  Drag drag;
  drag.slips = either(stretched, at_most(reach, splat(0)));
  drag.share = pick(drag.slips, reach * inverse, splat(1));
  drag.along[0] = first * inverse;
  drag.along[1] = second * inverse;
  drag.held[0] = drag.share * first;
  drag.held[1] = drag.share * second;
  return drag;
}

// What presses the faces together; negative while they are apart.
KERNEL_INLINE lane contact_pressing(const cell *constant, lane closure) {
  return closure * get(constant + CONTACT_NORMAL_STIFFNESS) + get(constant + CONTACT_OFFSET);
}

// While closed, a preloaded contact is its spring: adding and removing the preload would only lose
// digits.
KERNEL_INLINE lane contact_normal_force(const cell *constant, lane closure) {
  const lane preload = get(constant + CONTACT_PRELOAD);
  const lane interference = get(constant + CONTACT_OFFSET) - preload;
  const lane spring = closure * get(constant + CONTACT_NORMAL_STIFFNESS) + interference;
  return pick(positive(contact_pressing(constant, closure)), spring, -preload);
}

// The state is each slider's position.
KERNEL_INLINE void contact_step(const JointPlan *joint, const cell *constant, const Motion *motion,
                                cell *state, dual *force) {
  const dual squeeze = dual_scale(motion->position[0], get(constant + CONTACT_NORMAL_STIFFNESS));
  const dual normal = dual_positive_part(dual_shift(squeeze, get(constant + CONTACT_OFFSET)));
  dual sum[2] = {dual_constant(splat(0)), dual_constant(splat(0))};
  for (int i = 0; i < joint->constants - CONTACT_SLIDERS; i++) {
    const dual reach = dual_scale(normal, get(constant + CONTACT_SLIDERS + i));
    if (joint->directions == 2) {
      contact_drag(motion->position + 1, 1, reach, state + 2 * i, sum);
    } else {
      contact_drag(motion->position + 1, 2, reach, state + 4 * i, sum);
    }
  }

  force[0] = make_dual(contact_normal_force(constant, motion->position[0].value), normal.slope);
  force[1] = dual_scale(sum[0], get(constant + CONTACT_SLIDER_STIFFNESS));
  force[2] = dual_scale(sum[1], get(constant + CONTACT_SLIDER_STIFFNESS));
}

#ifdef LAW_DESCRIPTIONS
static const char *contact_prepare(const LawSetup *setup) {
  const double stiffness = *setup->value[0];
  const double normal_stiffness = *setup->value[1];
  const double friction = *setup->value[2];
  const double preload = *setup->value[3];
  const double gap = *setup->value[CONTACT_GAP_KEY];
  const double spread = *setup->value[5];
  const int sliders = setup->items;
  if (preload > 0 && gap > 0) return "a contact has a preload or a gap, not both";
  setup->stiffness[0] = normal_stiffness;
  setup->constant[CONTACT_NORMAL_STIFFNESS] = setup->stiffness[0];
  setup->constant[CONTACT_OFFSET] = preload - normal_stiffness * gap;
  setup->constant[CONTACT_PRELOAD] = preload;
  setup->constant[CONTACT_SLIDER_STIFFNESS] = stiffness / sliders;
  for (int d = 1; d < setup->directions; d++) setup->stiffness[d] = stiffness;

  // Each slider takes the mean of a e^(b h) over its strip of h, so that together they slip at
  // exactly mu N.
  for (int i = 0; i < sliders; i++) {
    const double share = spread > 0
                             ? exp(spread * i / sliders) * expm1(spread / sliders) / expm1(spread)
                             : 1. / sliders;
    setup->constant[CONTACT_SLIDERS + i] = friction * share * sliders / stiffness;
  }
  return NULL;
}

static const LawDescription contact_law = {.name = "contact",
                                           .keys = {{"stiffness", KEY_POSITIVE, 0},
                                                    {"normal_stiffness", KEY_POSITIVE, 0},
                                                    {"friction", KEY_NOT_NEGATIVE, 0},
                                                    {"preload", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0},
                                                    {"gap", KEY_OPTIONAL, 0},
                                                    {"spread", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0},
                                                    {"sliders", KEY_COUNT | KEY_OPTIONAL, 16}},
                                           .traits = LAW_FOLDS | LAW_ASYMMETRIC,
                                           .constants = CONTACT_SLIDERS,
                                           .constants_per_item = 1,
                                           .states_per_item = 1,
                                           .prepare = contact_prepare};
#endif

#endif
