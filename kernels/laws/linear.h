// A spring beside a dashpot. The solvers take both implicitly, so the law has no kernel of its own.
#ifndef SSW_KERNELS_LAWS_LINEAR_H
#define SSW_KERNELS_LAWS_LINEAR_H

#include "kernels/laws/law.h"

enum { LINEAR_LOSS /* the imaginary stiffness */, LINEAR_CONSTANTS };
enum { LINEAR_LOSS_KEY = 2 };  // the loss factor's place among the law's keys

#ifdef LAW_DESCRIPTIONS
static const char *linear_prepare(const LawSetup *setup) {
  setup->stiffness[0] = *setup->value[0];
  setup->damping[0] = *setup->value[1];
  setup->constant[LINEAR_LOSS] = fabs(*setup->value[0]) * *setup->value[LINEAR_LOSS_KEY];
  return NULL;
}

static const LawDescription linear_law = {
    .name = "linear",
    .keys = {{"stiffness", KEY_OPTIONAL, 0},
             {"damping", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0},
             {"loss_factor", KEY_NOT_NEGATIVE | KEY_OPTIONAL, 0}},
    .traits = LAW_LINEAR,
    .constants = LINEAR_CONSTANTS,
    .prepare = linear_prepare};
#endif

#endif
