// What a back end is asked to solve: jobs, which are flat records of doubles, under one plan.
#ifndef SSW_KERNELS_PLAN_H
#define SSW_KERNELS_PLAN_H

#include "kernels/balance/plan.h"
#include "kernels/step/plan.h"
#include "kernels/system.h"

typedef enum { KERNEL_STEP, KERNEL_BALANCE } KernelKind;

typedef struct {
  KernelKind kind;
  int job_size, result_size;  // doubles in a record
  int cells;                  // of state in a block
  System system;
  union {
    StepPlan step;
    BalancePlan balance;
  };
} Plan;

// Whether a copy of few.h's loop that was compiled with these constants can take the plan.
static inline bool fits_span(const Plan *plan, int terms, int mode_room, int law) {
  return plan->step.few && plan->system.terms == terms &&
         (!mode_room || plan->system.modes <= mode_room) &&
         (law == ANY_LAW || law == plan->step.law);
}

// A round is one call of a kernel's state machine: a span of steps, or a Newton iteration.
enum {
  QUEUE_TAKEN,
  QUEUE_FINISHED,
  QUEUE_ROUNDS /* that the finished jobs took */,
  QUEUE_COUNTERS
};

typedef struct {
  const double *jobs;  // [count][job_size]
  double *results;     // [count][result_size]
  unsigned long long count;
  unsigned long long *counters;  // [QUEUE_COUNTERS], zero at the start
  unsigned long long dealt;      // the first so many jobs are dealt to the lanes, and not counted
} Queue;

// Whether an unknown of harmonic balance is a preload's deflection, which may dwarf the motion
// about it.
#ifdef __CUDACC__
__host__ __device__
#endif
    static inline bool
    is_preload(const Plan *plan, int unknown) {
  return plan->system.rest && plan->balance.order[unknown % plan->balance.size / 2] == 0;
}

#endif
