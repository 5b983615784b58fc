// The CUDA kernels of the iterative harmonic balance, as the host sees them.
//
// A slot's vector is [terms][size]. The slots that a kernel is to serve are listed, and each has
// its place in that list. What a GEMM reads or writes is [rows][places][size], so that one product
// applies a shared matrix to every harmonic of every job, and to no idle one.
#ifndef SSW_KERNELS_CUDA_KRYLOV_LAUNCH_H
#define SSW_KERNELS_CUDA_KRYLOV_LAUNCH_H

#include <cuda_runtime_api.h>

#include "kernels/krylov/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

// clang-format off
#define KRYLOV_KERNELS(ROW)                                              \
  ROW(set_contact_bins, "a team for each contact of each slot")          \
  ROW(march_contacts, "the same")                                        \
  ROW(take_contact_forces, "a thread for each harmonic of each signal")  \
  ROW(apply_joints, "a thread for each row of each joint's dF/dU")       \
  ROW(respond_modally, "a thread for each number of the modes")          \
  ROW(multiply_waves, "a thread for each harmonic of a product's rows")  \
  ROW(project_on_basis, "a team for each strip of each listed vector")   \
  ROW(combine_vectors, "the same")
// clang-format on

#define KRYLOV_KERNEL_NUMBER(name, threads) KRYLOV_##name,
typedef enum { KRYLOV_KERNELS(KRYLOV_KERNEL_NUMBER) KRYLOV_KERNEL_COUNT } KrylovKernel;

enum {
  MOST_SLOTS = 256,        // give a GEMM thousands of columns
  STRIP = 8 * WARP_LANES,  // numbers of a vector, which a team keeps in its registers
};

// Every kernel's one argument. All its pointers are the device's; the plans have only those that
// these kernels use.
typedef struct {
  BalancePlan plan;
  KrylovPlan krylov;
  const JointPlan *joint;
  int terms, constants, operator_numbers;
  int numbers, strips;  // of a vector
  int room, slots;      // the slots that there is room for; those of this round
  int places;
  unsigned char listed[MOST_SLOTS];
  // A sector's products, in which each harmonic of each slot has its own matrix.
  unsigned short engine_order[MOST_SLOTS];  // by place
  struct {
    const double *matrix, *in;
    double *out;
    int rows, inner, width;
  } product;
  int first, end;  // the columns of dF/dU that a march finds
  int last;        // the latest vector of the basis
  bool ending;     // the step's solution is wanted, and not a further vector
  // From the host, and to it
  double *constant;            // [slots][constants + 1], with the joint share last
  double *motion, *force;      // [slots][terms][size], [slots][terms][2 harmonics]
  double *others, *operators;  // [slots] of what a KrylovSlot has
  double *column;              // [places][last + 1 + strips]: weights, then each strip's square
  // The contacts. A signal is one direction of one contact of one slot.
  int march_cells;         // of a contact's dF/dU and its march's room
  bool marches_in_shared;  // else `march_room` is [slots][contacts] of those
  double *march_room;
  double *blocks;           // [slots][contacts][block_width][block_width]: scaled, and by columns
  int *dense;               // [slots][contacts]: whether the block has anything off its diagonal
  double *samples[2];       // [signals][samples]: of the motion, and of the force
  double *bins, *scale[2];  // [signals][samples / 2 + 1][2], [signals]
  // Vectors
  double *basis;                           // [MOST_KRYLOV_VECTORS + 2][room] of them
  double *squares;                         // [room][strips], of the latest
  double *products;                        // [places][last + 1][strips]
  double *excess, *in, *out, *modal_part;  // the middle two have room for every mode and harmonic
} KrylovLaunch;

// Which vector of the basis holds a step's solution.
enum { SOLUTION_VECTOR = MOST_KRYLOV_VECTORS + 1 };

// `count` is of teams or of threads, as the kernel has them.
cudaError_t launch_krylov_kernel(KrylovKernel kernel, const KrylovLaunch *launch, size_t count,
                                 cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif
