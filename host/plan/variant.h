// A case's own structure, where that is swept or mistuned. It is the central problem with other
// modes: those of a small eigenproblem in the central ones.
#ifndef SSW_HOST_PLAN_VARIANT_H
#define SSW_HOST_PLAN_VARIANT_H

#include "host/plan/problem.h"

static inline bool has_variants(const Spec *spec) {
  return structure_parameters(spec) || spec->wheel.mistuning.node;
}

// Gives a copy of the central problem the case's modes, shapes and damping, but no stuck structure.
// If `tuned`, it leaves out the mistuning. Sets *why if the structure is impossible.
bool shape_variant(Arena *arena, const double *parameters, bool tuned, Problem *problem,
                   const char **why);

#endif
