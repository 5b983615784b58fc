// The CUDA kernels of the iterative harmonic balance, as the host sees them.
//
// A vector is [terms][slots][size], so that one GEMM applies a shared matrix to every harmonic of
// every job. A lane is one contact of one slot, and a signal one direction of a lane: signal =
// direction lanes + lane.
#ifndef SSW_KERNELS_CUDA_KRYLOV_LAUNCH_H
#define SSW_KERNELS_CUDA_KRYLOV_LAUNCH_H

#include <cuda_runtime_api.h>

#include "kernels/krylov/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

// clang-format off
#define KRYLOV_KERNELS(ROW)                                              \
  ROW(pack_motions)       /* a thread for each signal */                 \
  ROW(unscale_motions)                                                   \
  ROW(march_contacts)     /* for each lane */                            \
  ROW(scale_forces)       /* for each signal */                          \
  ROW(unpack_forces)                                                     \
  ROW(apply_contacts)     /* for each row of each lane's dF/dU */        \
  ROW(apply_others)       /* the same for the other joints */            \
  ROW(respond_modally)    /* for each number of the modes */             \
  ROW(add_response)       /* for each number of a vector */              \
  ROW(multiply_vectors)   /* for each column of each strip of each */    \
  ROW(sum_products)       /* for each slot of each vector */             \
  ROW(combine_vectors)    /* for each number of a vector */              \
  ROW(normalise_vector)
// clang-format on

#define KRYLOV_KERNEL_NUMBER(name) KRYLOV_##name,
typedef enum { KRYLOV_KERNELS(KRYLOV_KERNEL_NUMBER) KRYLOV_KERNEL_COUNT } KrylovKernel;

enum { STRIP_TERMS = 32 };  // that one thread sums of a scalar product

// Every kernel's one argument. All its pointers are the device's; the plans have only those that
// these kernels use.
typedef struct {
  BalancePlan plan;
  KrylovPlan krylov;
  const JointPlan *joint;
  int terms, constants;
  int slots;  // in this round
  int lanes;  // a power of two, at least a warp, with room for every contact of those
  int lane_cells, operator_numbers;
  int first, end;  // the columns of dF/dU, or the vectors, that a kernel serves
  double sign;     // with which combine_vectors adds
  // From the host, and to it
  double *constant;            // [slots][constants + 1], with the joint share last
  double *motion, *force;      // [slots][terms][size], [slots][terms][2 harmonics]
  double *others, *operators;  // [slots] of what a KrylovSlot has
  double *column;              // [MOST_KRYLOV_VECTORS + 1][slots]
  // The contacts
  double *state;             // [warps][lane_cells][32]: dF/dU, the march's room, and the constants
  double *samples[2];        // [samples][signals]: of the motion, and of the force
  double *spectrum, *scale;  // cuFFT's [samples / 2 + 1][signals][2], and [signals]
  // Vectors
  double *basis;              // [MOST_KRYLOV_VECTORS + 2]
  double *excess, *in, *out;  // the last two have room for every mode and harmonic
  double *products;           // [MOST_KRYLOV_VECTORS + 1][strips][slots][size]
  double *from, *to;          // that a kernel serves
} KrylovLaunch;

cudaError_t launch_krylov_kernel(KrylovKernel kernel, const KrylovLaunch *launch, size_t threads,
                                 cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif
