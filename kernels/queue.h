// How a lane takes its next job. Any lane of any thread may take any job: results do not depend on
// which.
#ifndef SSW_KERNELS_QUEUE_H
#define SSW_KERNELS_QUEUE_H

#include "kernels/lane.h"

// The records of the job that a lane is solving; NULL while it has none.
typedef struct {
  const double *job;
  double *result;
  int rounds;
  int dealt;  // one more than the number of a job that waits for this lane; else 0
} Ticket;

KERNEL_INLINE unsigned long long count_up(unsigned long long *counter, unsigned long long by) {
#ifdef __CUDACC__
  return atomicAdd(counter, by);
#else
  return __atomic_fetch_add(counter, by, __ATOMIC_RELAXED);
#endif
}

// Returns false if the lane is busy or the queue is empty.
KERNEL_INLINE bool take_job(const Plan *plan, const Queue *queue, Ticket *ticket) {
  if (ticket->job) return false;
  const unsigned long long index = ticket->dealt
                                       ? (unsigned long long)ticket->dealt - 1
                                       : queue->dealt + count_up(&queue->counters[QUEUE_TAKEN], 1);
  ticket->dealt = 0;
  if (index >= queue->count) return false;
  ticket->job = queue->jobs + index * plan->job_size;
  ticket->result = queue->results + index * plan->result_size;
  ticket->rounds = 0;
  return true;
}

KERNEL_INLINE void finish_job(const Queue *queue, Ticket *ticket) {
  count_up(&queue->counters[QUEUE_ROUNDS], (unsigned long long)ticket->rounds);
  count_up(&queue->counters[QUEUE_FINISHED], 1);
  ticket->job = NULL;
}

#endif
