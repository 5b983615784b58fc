// What a lane of harmonic balance keeps about its job.
#ifndef SSW_KERNELS_BALANCE_JOB_H
#define SSW_KERNELS_BALANCE_JOB_H

#include "kernels/balance/arc.h"
#include "kernels/balance/newton.h"
#include "kernels/queue.h"

typedef enum { STAGE_DIRECT, STAGE_RELAX, STAGE_LOAD_RAMP, STAGE_JOINT_RAMP, STAGE_FOLLOW } Stage;

typedef struct {
  Ticket ticket;
  Stage stage;
  int ramp_rounds, failures;
  int nodes, stop;  // written so far; the next stop to reach

  bool ramped;                   // the ramps have been tried at this frequency
  double frequency;              // that the first solution is sought at
  double reached, target, step;  // of the ramp or the branch
  double largest_square;         // the square of the probes' largest motion so far
  Newton newton;

  Arc arc;
} BalanceLane;

typedef struct {
  BalanceLane lane[LANES];
} BalanceControl;

KERNEL_INLINE const double *job_fields(const Block *block, const BalanceLane *own) {
  return own->ticket.job + block->plan->system.constants;
}

KERNEL_INLINE const double *job_direction(const Block *block, const BalanceLane *own) {
  return job_fields(block, own) + BALANCE_JOB_FIELDS + block->plan->balance.unknowns;
}

KERNEL_INLINE const double *job_stops(const Block *block, const BalanceLane *own) {
  return own->ticket.job + block->plan->job_size - MOST_STOPS;
}

KERNEL_INLINE double *next_node(const Block *block, BalanceLane *own) {
  double *node =
      own->ticket.result + BALANCE_RESULT_FIELDS + own->nodes * block->plan->balance.node_size;
  own->nodes++;
  return node;
}

KERNEL_INLINE void end_job(BalanceLane *own, const Queue *queue, BranchOutcome outcome) {
  double *result = own->ticket.result;
  result[RESULT_NODES] = own->nodes;
  result[RESULT_OUTCOME] = outcome;
  result[RESULT_STEP] = own->step;

  finish_job(queue, &own->ticket);
}

// After a node at `frequency`, solved or not: passes the stop there. Returns false if that ends the
// job.
KERNEL_INLINE bool march_goes_on(const Block *block, BalanceLane *own, const Queue *queue,
                                 double frequency) {
  const int stops = (int)job_fields(block, own)[JOB_STOPS];
  while (own->stop < stops && job_stops(block, own)[own->stop] <= frequency) own->stop++;
  if (own->stop < stops && own->nodes < block->plan->balance.nodes) return true;
  end_job(own, queue, own->stop < stops ? BRANCH_GOES_ON : BRANCH_ENDED);
  return false;
}

#endif
