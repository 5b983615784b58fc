// Motions that repeat only after several periods of the load, which make a cycle. Where a law can
// fold the period map is not extrapolated, so its snapshots keep the last few periods instead.
#ifndef SSW_KERNELS_STEP_SUBHARMONIC_H
#define SSW_KERNELS_STEP_SUBHARMONIC_H

#include "kernels/step/settle.h"

enum { LONGEST_CYCLE = SNAPSHOTS - 1 };
#define FAR_NEARER 0.02   // the share of the present change, at which another cycle is taken up
#define NOT_SETTLING 0.1  // the fall of the change over a block, below which one is looked for
#define SAME_STATE 4      // times the tolerance: what a settled motion may still ripple by

KERNEL_INLINE void remember_period(const Plan *plan, cell *state, int l, const StepLane *own) {
  take_snapshot(plan, state, l, own->periods % SNAPSHOTS);
}

// Relative, and in energy.
KERNEL_CALL double change_over(const Plan *plan, cell *state, int l, const StepLane *own,
                               int periods) {
  const cell *now = snapshot(plan, state, own->periods % SNAPSHOTS);
  const cell *then = snapshot(plan, state, (own->periods - periods) % SNAPSHOTS);
  double changed = 0;
  double held = 0;
  for (int e = 0; e < 2 * plan->system.modes; e++) {
    const double weight = energy_weight(plan, state, l, e);
    const double change = now[e].at[l] - then[e].at[l];
    changed += weight * change * change;
    held += weight * now[e].at[l] * now[e].at[l];
  }
  return sqrt(changed / held);
}

// At the end of a block in which the motion has hardly settled.
KERNEL_CALL void look_for_cycle(const Plan *plan, cell *state, int l, StepLane *own) {
  const Settling *settling = &own->settling;
  if (settling->cycles % CONTRACTION_BLOCK || settling->cycles < 2 * CONTRACTION_BLOCK) return;
  if (settling->contraction * CONTRACTION_BLOCK > NOT_SETTLING) return;
  const double present = change_over(plan, state, l, own, own->cycle);
  for (int periods = 2; periods <= LONGEST_CYCLE; periods++) {
    if (!(change_over(plan, state, l, own, periods) < FAR_NEARER * present)) continue;
    const Settling fresh = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    own->settling = fresh;
    own->cycle = periods;
    return;
  }
}

// A slow decay can look like a subharmonic for a while, and then settle on a shorter cycle.
KERNEL_CALL int shortest_cycle(const Plan *plan, cell *state, int l, const StepLane *own) {
  for (int periods = 1; periods < own->cycle; periods++) {
    if (own->cycle % periods) continue;
    if (change_over(plan, state, l, own, periods) <= SAME_STATE * plan->step.tolerance) {
      return periods;
    }
  }
  return own->cycle;
}

#endif
