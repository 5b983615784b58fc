// The device's memory for the iterative harmonic balance.
#ifndef SSW_HOST_BACKEND_CUDA_WORKSPACE_H
#define SSW_HOST_BACKEND_CUDA_WORKSPACE_H

#include "host/backend/cuda/stream.h"
#include "kernels/cuda/krylov_launch.h"

struct Workspace {
  Stream *stream;
  KrylovLaunch launch;
  double *pinned;  // with room for all the transfers of one call
  size_t staged;   // the numbers of it that are in use
};

// workspace.c
bool open_workspace(Engine *engine, const Rung *rung, size_t jobs, Workspace **made, int *slots,
                    Error *error);
void close_workspace(Workspace *workspace);
void release_residents(Engine *engine);
// Sizes the launch for a round of so many slots.
void take_slots(KrylovLaunch *launch, int slots);

// krylov.c
extern const KrylovBackend cuda_krylov;

#endif
