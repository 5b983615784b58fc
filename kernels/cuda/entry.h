// What the files of CUDA kernels share. They are also valid C, which is how the test double runs
// them.
#ifndef SSW_KERNELS_CUDA_ENTRY_H
#define SSW_KERNELS_CUDA_ENTRY_H

#include <cuda_runtime_api.h>

#include "kernels/lane.h"

// A block is one warp, so that even a few jobs spread over all the multiprocessors. A kernel with a
// thread for each number of a long array has wider ones.
enum { WIDE_BLOCK = 128 };

// A kernel, whose one argument is `launch`. It gets few enough registers for `blocks` to be
// resident.
#ifdef __CUDACC__
#define ENTRY(name, Argument, threads, blocks)                  \
  extern "C" __global__ void __launch_bounds__(threads, blocks) \
      name(const __grid_constant__ Argument launch)
#else
#define ENTRY(name, Argument, threads, blocks) DOUBLE_KERNEL(name, Argument, launch)
#endif

// A row of a file's table of its kernels.
#define KERNEL_ADDRESS(name, ...) (const void *)name,

KERNEL_INLINE size_t thread_index(void) { return (size_t)blockIdx.x * blockDim.x + threadIdx.x; }

// Kernel symbols are hidden from other libraries, so each file launches its own.
static inline cudaError_t launch_entry(const void *entry, const void *argument, size_t threads,
                                       unsigned block_threads, size_t shared_bytes,
                                       cudaStream_t stream) {
  const dim3 grid = {(unsigned)((threads + block_threads - 1) / block_threads), 1, 1};
  const dim3 block = {block_threads, 1, 1};
  void *arguments[] = {(void *)argument};
  return threads ? cudaLaunchKernel(entry, grid, block, arguments, shared_bytes, stream)
                 : cudaSuccess;
}

#endif
