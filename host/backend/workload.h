// Roughly how many multiplications the kernels take. It bounds a launch, and is what `auto`
// projects from.
#ifndef SSW_HOST_BACKEND_WORKLOAD_H
#define SSW_HOST_BACKEND_WORKLOAD_H

#include "kernels/plan.h"

// Of one joint's period in harmonic balance, with its dF/dU.
double joint_multiplications(const Plan *whole, const JointPlan *joint);
// Of one job's Newton round in the dense harmonic balance.
double round_multiplications(const Plan *plan);
// SLIPSWEEP_FUSED=0 keeps every job out of shared memory, for comparison.
bool may_share_memory(void);
// Whether a dense harmonic balance will probably fit a team's shared memory.
bool is_likely_fused(int unknowns);
// Whether a GPU's thread keeps a job of time stepping in its registers.
bool steps_in_registers(const Plan *plan);
// Whether a team steps each job, when `few_jobs` says that threads would leave the GPU empty.
bool steps_in_teams(const Plan *plan, bool few_jobs);
// Of one job's time step.
double step_multiplications(const Plan *plan);

#endif
