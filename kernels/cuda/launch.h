// The CUDA kernels as the host sees them. A thread is a lane, and a warp is a block of cells.
#ifndef SSW_KERNELS_CUDA_LAUNCH_H
#define SSW_KERNELS_CUDA_LAUNCH_H

#include <cuda_runtime_api.h>
#include <stddef.h>

#include "kernels/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

// clang-format off
#define CUDA_KERNELS(ROW)                                                                    \
  ROW(steer_spans)        /* between spans of time steps, */                                 \
  ROW(step_any)           /* a span that FEW_KERNELS cannot take */                                \
  ROW(steer_lanes)        /* judges the last round of harmonic balance and sets up the next */ \
  ROW(fold_lanes)         /* after the GEMM */                                               \
  ROW(cycle_lanes)        /* one joint's law */                                              \
  ROW(solve_lanes)        /* assembles, solves and judges a small system */                  \
  ROW(assemble_lanes)     /* assembles a large one, */                                       \
  ROW(pack_matrices)      /* which is repacked for cuBLAS, */                                \
  ROW(judge_lanes)        /* and judged afterwards */                                        \
  ROW(measure_lanes)                                                                         \
  ROW(pack_spectra)       /* before and after a synthesis by cuFFT */                        \
  ROW(unpack_samples)                                                                        \
  ROW(pack_samples)       /* before and after an analysis */                                 \
  ROW(unpack_spectra)

// The copies of few.h's loop, the most particular first: terms, room for modes, and law.
#define FEW_KERNELS(ROW)                              \
  ROW(step_one_jenkins, 1, FEW_MODES, LAW_jenkins)    \
  ROW(step_two_jenkins, 2, FEW_MODES, LAW_jenkins)    \
  ROW(step_one_ren, 1, FEW_MODES, LAW_ren)            \
  ROW(step_two_ren, 2, FEW_MODES, LAW_ren)            \
  ROW(step_one_term, 1, 0, ANY_LAW)                   \
  ROW(step_two_terms, 2, 0, ANY_LAW)
// clang-format on

#define CUDA_KERNEL_NUMBER(name) CUDA_##name,
#define FEW_KERNEL_NUMBER(name, terms, mode_room, law) CUDA_##name,
typedef enum {
  CUDA_KERNELS(CUDA_KERNEL_NUMBER) FEW_KERNELS(FEW_KERNEL_NUMBER) CUDA_KERNEL_COUNT
} CudaKernel;

// Every kernel's one argument. All its pointers, the plan's too, are the device's.
// A signal is one field of one lane: signal = (warp fields + field) 32 + lane.
typedef struct {
  Plan plan;
  Queue queue;
  int lanes;                            // a multiple of WARP_LANES
  int transform;                        // that the packing kernels serve
  int joint, first_column, end_column;  // that cycle_lanes serves
  double *state;                        // [warps][cells][32]
  void *control;                        // [lanes]
  double *weights, *receptance;         // [modes], [rows columns] of [warps][harmonics][2][32]
  double *samples[TRANSFORMS];          // [kept][signals]
  double *real, *spectrum,
      *scale;              // cuFFT's: [samples][signals], [samples / 2 + 1][signals][2], [signals]
  double *matrices;        // cuBLAS's: [lanes][unknowns + 2][unknowns], by columns
  double **pointers;       // [2][lanes]: to each matrix, and to its right-hand sides
  int *pivots, *singular;  // [lanes][unknowns], [lanes]
} Launch;

CudaKernel span_kernel(const Plan *plan);
size_t control_bytes(KernelKind kind);
cudaError_t launch_kernel(CudaKernel kernel, const Launch *launch, size_t threads,
                          cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif
