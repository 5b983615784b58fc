// A membrane in a problem: its place among the terms, each case's constants, and its slopes at
// rest.
#ifndef SSW_HOST_PLAN_MEMBRANE_H
#define SSW_HOST_PLAN_MEMBRANE_H

#include "host/plan/problem.h"

int membrane_coordinates(const Problem *problem);

// Makes it the last nonlinear joint, from that term on.
void place_membrane(Problem *problem, int term, JointPlan *plan);
// Once the linear joints have their terms too.
bool place_clamps(Arena *arena, Problem *problem);

// `reason` has REASON_BYTES.
bool set_membrane_constants(const Problem *problem, const double *parameters, double *constants,
                            char *reason);

// Loads it from nothing straight to a position, as load_joint does, and returns its tangent there.
// `work` has MEMBRANE_WORK numbers.
const double *load_membrane(const MembranePlan *plan, const double *constants,
                            const double *position, double *memory, double *force, double *work);
// After that: the tangent for a small vibration, in which the sliders stick.
void stuck_tangent(const MembranePlan *plan, const double *constants, double *memory, double *work,
                   double *tangent);

#endif
