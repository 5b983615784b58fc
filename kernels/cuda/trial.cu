// A kernel that shows whether the device runs this build's code at all.
#define LANES_CUDA
#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"

typedef struct {
  double *numbers;
} Trial;

ENTRY(try_device, Trial, WARP_LANES, 1) { launch.numbers[threadIdx.x] = 1 / (1. + threadIdx.x); }

cudaError_t launch_trial(double *numbers, cudaStream_t stream) {
  const Trial trial = {numbers};
  return launch_entry((const void *)try_device, &trial, WARP_LANES, WARP_LANES, 0, stream);
}
