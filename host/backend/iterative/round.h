// One Newton round of the iterative harmonic balance, for several jobs at once.
#ifndef SSW_HOST_BACKEND_ITERATIVE_ROUND_H
#define SSW_HOST_BACKEND_ITERATIVE_ROUND_H

#include "host/backend/iterative/job.h"

typedef struct {
  const KrylovBackend *backend;
  Workspace *workspace;
  const atomic_bool *stop;
  Error *error;
  Job **job;         // [count]
  KrylovSlot *slot;  // [count]
  int count;
} Round;

// Sets each job's merit, its step and whether it has converged, as a round of the dense solver
// does.
bool run_round(const Round *round);

#endif
