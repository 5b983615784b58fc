// A spring beside a dashpot. The solvers take both implicitly, so the law has no kernel of its own.
#ifndef SSW_KERNELS_LAWS_LINEAR_H
#define SSW_KERNELS_LAWS_LINEAR_H

#include "kernels/laws/law.h"

#ifdef LAW_DESCRIPTIONS
static const char *linear_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[0];
  setup->damping[0] = *setup->value[1];
  return NULL;
}

static const LawDescription linear_law = {
    .name = "linear",
    .keys = {{"stiffness", KEY_OPTIONAL, 0}, {"damping", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_LINEAR,
    .prepare = linear_prepare};
#endif

#endif
