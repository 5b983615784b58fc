// The cuts across which a probe's response is traced. The first lies round the probe's own part.
// Each further one takes in the joints of the last, and the parts that they reach. The parts that
// wet a cavity always come together.
#ifndef SSW_HOST_PLAN_CUTS_H
#define SSW_HOST_PLAN_CUTS_H

#include "host/plan/problem.h"

// Cuts count from 1. The model's own terms are inside every one, and what cannot reach the probe is
// beyond them all.
enum { INSIDE_CUTS = 0, BEYOND_CUTS = 1 << 30 };

typedef struct {
  int count;
  int *of_part, *of_term;  // the cut that first takes in a part; the one that severs a term
} Cuts;

bool make_cuts(Arena *arena, const Problem *problem, Cuts *cuts);

// -1 for one of a cavity's coordinates.
static inline int part_of_mode(const Condensed *model, ptrdiff_t mode) {
  return mode < model->cavity.coordinates ? -1 : model->part_of[mode - model->cavity.coordinates];
}

static inline int traced_port(const Problem *problem) {
  return problem->system.terms + problem->system.loads + problem->spec->analysis.traced_probe;
}

#endif
