// The Jenkins element: a spring in series with a Coulomb slider (Ren 2.61).
#ifndef SSW_KERNELS_LAWS_JENKINS_H
#define SSW_KERNELS_LAWS_JENKINS_H

#include "kernels/laws/law.h"

enum { JENKINS_STIFFNESS, JENKINS_SLIP_FORCE, JENKINS_CONSTANTS };
enum { JENKINS_MEMORY = 1 };  // its force is all that it has to remember

// From `force`, after a further `travel`. This is Masing's rule for the element, with no corner
// points to keep.
KERNEL_INLINE Response jenkins_slide(const cell *constant, lane force, lane travel) {
  const lane stiffness = get(constant + JENKINS_STIFFNESS);
  const lane limit = get(constant + JENKINS_SLIP_FORCE);
  const lane trial = mul_add(stiffness, travel, force);
  return make_response(lane_clamp(trial, -limit, limit),
                       pick(less(lane_abs(trial), limit), stiffness, splat(0)));
}

KERNEL_INLINE Response jenkins_curve(const cell *constant, int constants, lane u) {
  (void)constants;
  return jenkins_slide(constant, splat(0), u);
}

#ifdef LAW_DESCRIPTIONS
static const char *jenkins_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[0];
  setup->constant[JENKINS_STIFFNESS] = setup->stiffness[0];
  setup->constant[JENKINS_SLIP_FORCE] = *setup->value[1];
  return NULL;
}

static const LawDescription jenkins_law = {
    .name = "jenkins",
    .keys = {{"stiffness", KEY_POSITIVE, 0}, {"slip_force", KEY_NOT_NEGATIVE, 0}},
    .traits = LAW_MASING,
    .constants = JENKINS_CONSTANTS,
    .prepare = jenkins_prepare};
#endif

#endif
