// What the files of CUDA kernels share. They are also valid C, which is how the test double runs
// them.
#ifndef SSW_KERNELS_CUDA_ENTRY_H
#define SSW_KERNELS_CUDA_ENTRY_H

#include <cuda_runtime_api.h>

#include "kernels/lane.h"

enum { BLOCK_THREADS = 128 };

// A kernel, whose one argument is `launch`.
#ifdef __CUDACC__
#define ENTRY(name, Argument)                                    \
  extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 1) \
      name(const __grid_constant__ Argument launch)
#else
#define ENTRY(name, Argument) DOUBLE_KERNEL(name, Argument, launch)
#endif

KERNEL_INLINE size_t thread_index(void) { return (size_t)blockIdx.x * blockDim.x + threadIdx.x; }

KERNEL_INLINE cell *lane_cells(double *array, size_t lane_index, size_t cells) {
  return (cell *)(array + lane_index / WARP_LANES * cells * WARP_LANES + lane_index % WARP_LANES);
}

// One of cuFFT's complex numbers, which a thread moves in one access.
typedef struct {
  double re, im;
} __attribute__((aligned(16))) Bin;

// cuFFT may combine the members of a batch, so that one's NaN or great size would spoil its
// neighbour. Each signal is therefore divided by this power of two. It is 0 or NaN for one that is
// to be sent as zeros.
KERNEL_INLINE double signal_scale(double size) {
  if (size <= 1e-290) return 0;
  return size < 1e290 ? ldexp(1., ilogb(size)) : NAN;
}

static inline cudaError_t launch_entry(const void *entry, const void *argument, size_t threads,
                                       cudaStream_t stream) {
  const dim3 grid = {(unsigned)((threads + BLOCK_THREADS - 1) / BLOCK_THREADS), 1, 1};
  const dim3 block = {BLOCK_THREADS, 1, 1};
  void *arguments[] = {(void *)argument};
  return threads ? cudaLaunchKernel(entry, grid, block, arguments, 0, stream) : cudaSuccess;
}

#endif
