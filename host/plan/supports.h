// Gives a problem its stuck structure, where it needs one.
#ifndef SSW_HOST_PLAN_SUPPORTS_H
#define SSW_HOST_PLAN_SUPPORTS_H

#include "host/plan/problem.h"

// With the springs of problem->central, at each nodal diameter that needs them.
bool add_stuck(Arena *arena, Problem *problem);

// In rad/s: of the band, or a bound on that of the nonlinear mode. The latter needs problem->stuck.
double highest_frequency(const Problem *problem);

// Each term's flexibility, as if the structure had this much more eigenvalue in every mode. A
// sector has that of the nodal diameter at which it is greatest.
double term_flexibility(const Problem *problem, int term, double shift);

#endif
