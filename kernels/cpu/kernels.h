// The kernels as compiled for one instruction set.
#ifndef SSW_KERNELS_CPU_KERNELS_H
#define SSW_KERNELS_CPU_KERNELS_H

#include <stddef.h>

#include "kernels/krylov/plan.h"

enum { CPU_ALIGNMENT = 64 };

typedef struct KrylovSpace KrylovSpace;

typedef struct {
  const char *name;
  int lanes;
  // The bytes that one block of lanes works in. They start as zeros, at CPU_ALIGNMENT.
  size_t (*block_bytes)(const Plan *plan);
  // Does a bounded piece of work; returns false once the queue is empty and every lane is done.
  bool (*advance)(const Plan *plan, void *memory, const Queue *queue);
  // The iterative harmonic balance of one job: see KrylovBackend. The space's memory starts as
  // zeros, at CPU_ALIGNMENT; with NULL, only its bytes are counted.
  size_t (*lay_out_krylov)(const Plan *plan, const KrylovPlan *krylov, int threads, void *memory);
  void (*cycle_contacts)(KrylovSpace *space, const KrylovSlot *slot);
  void (*project)(KrylovSpace *space, const KrylovSlot *slot, Projection way, int width);
  void (*begin_step)(KrylovSpace *space, const KrylovSlot *slot);
  void (*extend_step)(KrylovSpace *space, const KrylovSlot *slot, int last);
  void (*end_step)(KrylovSpace *space, const KrylovSlot *slot);
} CpuKernels;

extern const CpuKernels scalar_kernels, portable_kernels, avx2_kernels, avx512_kernels;

#endif
