// What `auto` expects of a sweep on the CPU and on a GPU, before any of it is solved. The GPU's
// time is projection.h's, for a demand that is estimated from the kernels' multiplications.
#ifndef SSW_HOST_BACKEND_FORECAST_H
#define SSW_HOST_BACKEND_FORECAST_H

#include "host/backend/backend.h"

#define GPU_START_SECONDS 1.  // for the driver's context and the libraries

typedef struct {
  const Plan *plan;      // of the commonest rung
  double jobs;           // in all
  double at_once;        // on the GPUs, as far as the design and the host's memory allow
  double rounds;         // of each: Newton rounds, or time steps
  bool refined;          // a tolerance takes some jobs on through higher rungs
  int threads, workers;  // of the host; those that would feed the GPUs
} Outlook;

double forecast_cpu_seconds(const Outlook *outlook, const DeviceFacts *cpu);
// Without GPU_START_SECONDS.
double forecast_gpu_seconds(const Outlook *outlook, const DeviceFacts *cpu, const DeviceFacts *gpu,
                            int devices);

#endif
