// What a back end needs for the iterative harmonic balance, which host/backend/iterative steers.
//
// Each term has a spring Z folded into the structure, and is scaled by sqrt(Z). A Newton step
// solves
//
//   x + H E x = b,   E = dF/dU - c I,   H = G / c + P' D P.
//
// G and P are real, and the same for every harmonic, frequency and case; only a sector has complex
// ones for each nodal diameter, and P' is then P's conjugate transpose. D is a job's own small
// matrix, and c its factor for stiffness-proportional damping, each for one harmonic. E is block
// diagonal, and zero at a contact that stays closed and stuck; the other joints are active.
// Vectors are [terms][size].
#ifndef SSW_KERNELS_KRYLOV_PLAN_H
#define SSW_KERNELS_KRYLOV_PLAN_H

#include <stddef.h>

#include "kernels/plan.h"

enum { MOST_KRYLOV_VECTORS = 240 };  // enough for 23 harmonics on hundreds of contacts

// Which way the stuck structure's modes are applied.
typedef enum { TERMS_TO_MODES, MODES_TO_TERMS } Projection;

typedef struct {
  int modes;             // of the stuck structure
  int dynamic, coupled;  // the rows of P; the first of them, among which D is a full matrix
  int contacts, others;  // joints with three directions, which the back end marches; and the rest
  int most_sliders;
  const int *joint;           // [contacts + others]: their places in System.joint
  const double *scale;        // [terms]: sqrt(Z)
  const double *shape[2];     // by Projection: [modes][terms], and its transpose
  const double *modal[2];     // P likewise
  const double *flexibility;  // G, [terms][terms]
  // Each of a sector's matrices is [tables][columns][2][padded rows], with the real parts first.
  int sectors, tables;  // 0 for any other structure
  const int *table;     // [sectors / 2 + 1]: each nodal diameter's
} KrylovPlan;

enum { ROW_PADDING = 8 };  // the widest vectors' lanes

#ifdef __CUDACC__
__host__ __device__
#endif
    static inline int
    padded_rows(int rows) {
  // An odd count of cache lines keeps a row's entries from all falling into a few of the sets.
  return ((rows + ROW_PADDING - 1) / ROW_PADDING | 1) * ROW_PADDING;
}

static inline size_t matrix_numbers(const KrylovPlan *plan, int rows, int columns) {
  return (size_t)(plan->sectors ? 2 * plan->tables * padded_rows(rows) : rows) * (size_t)columns;
}

// The complex numbers of one harmonic's operator: these, the diagonal of D [dynamic], of which the
// first `coupled` are unused, and its full part [coupled][coupled].
enum { OPERATOR_FACTOR, OPERATOR_INVERSE, OPERATOR_FIELDS };

static inline int operator_size(const KrylovPlan *plan) {
  return 2 * (OPERATOR_FIELDS + plan->dynamic + plan->coupled * plan->coupled);
}

// One job in one Newton round. The arrays are the host's.
typedef struct {
  const double *constants;     // the job's
  int engine_order;            // of a sector
  double share;                // of the joint ramp
  bool all_active;             // because c or the share is not one
  const double *motion;        // [terms][size], as the laws see it, not scaled
  double *force;               // [terms][2 harmonics], not scaled
  const double *other_blocks;  // [others][block_width][block_width]: their scaled dF/dU
  const double *operators;     // [solved] of operator_size
  // A product, or a Newton step: from b to x, with E x.
  const double *input;
  double *output, *excess;
  // GMRES: the latest column of the Hessenberg matrix, or lastly the weights of the vectors.
  double *column;
  int vectors;     // that the solution is made of
  bool searching;  // it wants another
} KrylovSlot;

#endif
