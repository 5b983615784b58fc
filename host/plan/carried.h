// In the dense harmonic balance a job may carry its modes among its constants. Cases then run in
// lockstep, whatever their structures and engine orders.
#ifndef SSW_HOST_PLAN_CARRIED_H
#define SSW_HOST_PLAN_CARRIED_H

#include "host/plan/problem.h"

// Makes room among the system's constants, if the problem needs it.
bool place_carried(Arena *arena, Problem *problem);
// `problem` is the case's own.
void carry_structure(const Problem *problem, int engine_order, double *constants);
// As BalancePlan.table has it.
int carried_table(const Problem *problem, int order);

// Whether the harmonics of a problem include the static one.
bool has_static_harmonic(const Spec *spec);

#endif
