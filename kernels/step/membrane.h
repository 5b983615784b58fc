// A membrane in time stepping.
#ifndef SSW_KERNELS_STEP_MEMBRANE_H
#define SSW_KERNELS_STEP_MEMBRANE_H

#include "kernels/membrane/membrane.h"

// A team never steps a membrane, because the mere call would spill its registers.
#ifdef LANES_TEAM
#define IS_STEPPED_MEMBRANE(joint) false
#define STEPPED_CLAMPS(plan) 0
#else
#define IS_STEPPED_MEMBRANE(joint) ((joint)->traits & LAW_MEMBRANE)
#define STEPPED_CLAMPS(plan) ((plan)->clamps)
#endif

// Tries the terms' travel, and sets the membrane's among their forces.
KERNEL_INLINE Membrane try_membrane_travel(const Plan *plan, cell *state, const cell *travel,
                                           cell *force) {
  const StepLayout *at = &plan->step.at;
  const MembranePlan *membrane = &plan->system.membrane;
  const Membrane own = view_membrane(membrane, state + at->constant,
                                     state + at->memory + membrane->memory, state + at->membrane);
  for (int i = 0, t = membrane->term; i < membrane->coordinates; i++, t++) {
    put(own.position + i, get(state + at->motion + t) + get(travel + t));
  }
  try_membrane(&own);
  copy_cells(force + membrane->term, own.force, membrane->coordinates);
  return own;
}

KERNEL_CALL void move_membrane(const Plan *plan, cell *state, const cell *travel, cell *force) {
  const Membrane own = try_membrane_travel(plan, state, travel, force);
  keep_membrane(&own);
}

// For Algorithm One: adds `a` times G df/dv to its matrix.
KERNEL_CALL void add_membrane_tangent(const Plan *plan, cell *state, const cell *travel,
                                      cell *force, double a) {
  const Membrane own = try_membrane_travel(plan, state, travel, force);
  const int terms = plan->system.terms;
  const int count = own.plan->coordinates;
  find_tangent(&own);
  for (int r = 0; r < terms; r++) {
    const cell *flexibility =
        state + plan->step.at.flexibility + r * (terms + plan->system.loads) + own.plan->term;
    cell *row = state + plan->step.at.newton + r * (terms + 1) + own.plan->term;
    for (int i = 0; i < count * count; i++) {
      add_to(row + i % count, get(flexibility + i / count) * get(own.tangent + i) * a);
    }
  }
}

// Before the terms are observed: gives each clamp's term the edge's motion, force and work.
KERNEL_INLINE void show_clamps(const Plan *plan, cell *state) {
  const StepLayout *at = &plan->step.at;
  const MembranePlan *membrane = &plan->system.membrane;
  const cell *clamp = state + at->memory + membrane->memory + SLIDER_MEMORY(membrane);
  for (int c = 0; c < STEPPED_CLAMPS(membrane); c++, clamp += CLAMP_MEMORY) {
    const int term = membrane->clamp[c].term;
    put(state + at->motion + term, get(clamp + CLAMP_MOTION));
    put(state + at->force + term, get(clamp + CLAMP_FORCE));
    add_to(state + at->term + term * TERM_CELLS + TERM_WORK, get(clamp + CLAMP_LOSS));
  }
}

#endif
