// What the two files of the CPU back end share.
#ifndef SSW_HOST_BACKEND_CPU_H
#define SSW_HOST_BACKEND_CPU_H

#include "host/backend/backend.h"
#include "kernels/cpu/kernels.h"

struct Engine {
  const CpuKernels *kernels;
  int threads;
};

extern const KrylovBackend cpu_krylov;

#endif
