// Which hardware a run uses.
#ifndef SSW_HOST_BACKEND_SELECT_H
#define SSW_HOST_BACKEND_SELECT_H

#include "host/backend/backend.h"

typedef enum { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA } BackendChoice;

typedef struct {
  const Backend *backend;
  int first_device, devices;  // the CPU has one: its instruction set
  int threads;
  DeviceFacts facts;  // of the first device
  // Under `auto`, the batches that are too small for a GPU go to this instruction set.
  bool shares_with_cpu;
  int cpu_device;
} Hardware;

// Honours SLIPSWEEP_ISA. `threads` 0 means as many as the affinity mask and the cgroup allow.
bool choose_cpu(int threads, Hardware *hardware, Error *error);

// Loads the plug-in, if there is a driver; else says why not. SLIPSWEEP_CUDA_PLUGIN names another
// plug-in to load.
bool choose_cuda(Hardware *hardware, Error *error);

// Whether there is a driver, or a plug-in has been named.
bool may_have_gpu(void);

// Leaves a rank one GPU and, unless `threads` were asked for, its share of the machine's cores.
void share_machine(const ssw_team *team, int threads, Hardware *hardware);

// Lists the CPU's instruction sets, and the GPUs or why there are none.
bool describe_devices(Buffer *text, Error *error);

#endif
