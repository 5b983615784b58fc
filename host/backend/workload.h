// Roughly how many multiplications the kernels take. It bounds a launch, and is what `auto`
// projects from.
#ifndef SSW_HOST_BACKEND_WORKLOAD_H
#define SSW_HOST_BACKEND_WORKLOAD_H

#include "kernels/plan.h"

// Of one joint's period in harmonic balance, with its dF/dU.
double joint_multiplications(const BalancePlan *plan, const JointPlan *joint);
// Of one job's Newton round in the dense harmonic balance.
double round_multiplications(const Plan *plan);
// Whether a GPU's thread keeps a job of time stepping in its registers.
bool steps_in_registers(const Plan *plan);
// Of one job's time step.
double step_multiplications(const Plan *plan);

#endif
