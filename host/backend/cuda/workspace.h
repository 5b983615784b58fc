// The device's memory for the iterative harmonic balance.
#ifndef SSW_HOST_BACKEND_CUDA_WORKSPACE_H
#define SSW_HOST_BACKEND_CUDA_WORKSPACE_H

#include "host/backend/cuda/engine.h"
#include "kernels/cuda/krylov_launch.h"

// It has a turn at the engine for as long as it has a stream. That stream's staging has room for
// all the transfers of one call.
struct Workspace {
  Engine *engine;
  const Rung *rung;
  Stream *stream;
  KrylovLaunch launch;
  void *fft_area;
  size_t staged;  // the numbers of the staging that are in use
};

// workspace.c
bool open_workspace(Engine *engine, const Rung *rung, size_t jobs, Workspace **made, int *slots,
                    Error *error);
void close_workspace(Workspace *workspace);
// The transform of so many slots' contacts, rounded up to a batch that has been planned.
FftShape contact_transform(const KrylovLaunch *launch, cufftType type, int slots);

// krylov.c
extern const KrylovBackend cuda_krylov;

#endif
