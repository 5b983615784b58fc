// The kernels as compiled for one instruction set.
#ifndef SSW_KERNELS_CPU_KERNELS_H
#define SSW_KERNELS_CPU_KERNELS_H

#include <stddef.h>

#include "kernels/plan.h"

enum { CPU_ALIGNMENT = 64 };

typedef struct {
  const char *name;
  int lanes;
  // The bytes that one block of lanes works in. They start as zeros, at CPU_ALIGNMENT.
  size_t (*block_bytes)(const Plan *plan);
  // Does a bounded piece of work; returns false once the queue is empty and every lane is done.
  bool (*advance)(const Plan *plan, void *memory, const Queue *queue);
} CpuKernels;

extern const CpuKernels scalar_kernels, portable_kernels, avx2_kernels, avx512_kernels;

#endif
