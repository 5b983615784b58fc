// Whether a structure stays stable under negative springs.
#ifndef SSW_HOST_PLAN_BUCKLING_H
#define SSW_HOST_PLAN_BUCKLING_H

#include "host/plan/problem.h"

// Only the linear joints count, since the others may slide or open. Sets *why if it does not.
bool check_buckling(const Problem *problem, const double *constants, const char **why,
                    Error *error);

#endif
