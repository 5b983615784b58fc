// Lets a C compiler build a .cu file for the test double. It is included before the file.
#ifndef SSW_DOUBLE_KERNEL_AS_C_H
#define SSW_DOUBLE_KERNEL_AS_C_H

#include <cuda_runtime_api.h>

// In C, abs(-1.5) is 1.
#pragma GCC diagnostic error "-Wabsolute-value"
// As C the threads run one after another, so a team is its first thread, and has none of these.
#pragma GCC poison __shared__ __syncthreads __syncwarp __shfl_sync __ballot_sync __any_sync \
    __all_sync

extern dim3 threadIdx, blockIdx, blockDim, gridDim;

extern double *double_shared_memory;  // of the block that is running
extern long double_launches;          // so far

void double_register_kernel(const char *name, void (*kernel)(void),
                            void (*call)(const void *argument), size_t argument_bytes);

// Declares a kernel of one argument, and tells the double how to call it.
#define DOUBLE_KERNEL(name, Type, argument)                                           \
  static void name(Type argument);                                                    \
  static void call_##name(const void *copy) { name(*(const Type *)copy); }            \
  __attribute__((constructor)) static void register_##name(void) {                    \
    double_register_kernel(#name, (void (*)(void))(name), call_##name, sizeof(Type)); \
  }                                                                                   \
  static void name(const Type argument)

#endif
