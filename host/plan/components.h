// The components of Huang's double modal synthesis (1.2), as vectors over the condensed modes: each
// part's modes with the joints' ends and the loads' places held, and the static shapes of those.
#ifndef SSW_HOST_PLAN_COMPONENTS_H
#define SSW_HOST_PLAN_COMPONENTS_H

#include "host/model/eigen.h"
#include "host/plan/cuts.h"

typedef struct {
  Basis *held;     // [parts], of unit mass
  Basis junction;  // of unit stiffness without the joints; its modes with them are the branch modes
  Basis loads;     // of unit mass
} Components;

bool make_components(Arena *arena, const Problem *problem, Components *components);

#endif
