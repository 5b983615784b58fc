// The lane type: one double in a CUDA thread, a vector of doubles on the CPU. Each element belongs
// to another job.
//
// Before including this file, define LANES (1, 2, 4 or 8); or for device code LANES_CUDA, where a
// thread has a job, or LANES_TEAM, where a warp shares one. Harmonic balance also defines
// PAIRED_CELLS with that, because every phasor of its layout begins at an even cell.
// No lane's result may depend on its neighbours: `any_lane` only skips work that would leave every
// lane as it is.
#ifndef SSW_KERNELS_LANE_H
#define SSW_KERNELS_LANE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernels/plan.h"

#ifdef LANES_CUDA
#define LANES 1
#define CELL_WIDTH WARP_LANES
#define ON_GPU true
#elif defined(LANES_TEAM)
#define LANES 1
#define CELL_WIDTH 1
#define ON_GPU true
#else
#ifndef LANES
#define LANES 1
#endif
#define CELL_WIDTH LANES
#define ON_GPU false
#endif

#if defined(__CUDACC__) && defined(PAIRED_CELLS)
// Across a call the compiler would not know that a team's cells are in shared memory.
#define KERNEL_INLINE static __device__ __forceinline__ __attribute__((unused))
#define KERNEL_CALL KERNEL_INLINE
#elif defined(__CUDACC__)
#define KERNEL_INLINE static __device__ __forceinline__
#define KERNEL_CALL static __device__ __noinline__ __attribute__((unused))
#else
#define KERNEL_INLINE static inline __attribute__((always_inline, unused))
#define KERNEL_CALL static __attribute__((noinline, unused))
#endif

// For a rare path in a hot loop. On a GPU a call would push the loop's registers onto the stack.
#ifdef __CUDACC__
#define CPU_CALL KERNEL_INLINE
#define RARELY(condition) (condition)
#else
#define CPU_CALL KERNEL_CALL
#define RARELY(condition) __builtin_expect_with_probability(condition, 1, 0.001)
#endif

// For a team's loop of a few turns, on which nvcc would spend more instructions than it saved.
#if defined(__CUDACC__) && defined(LANES_TEAM)
#define ROLLED _Pragma("unroll 1")
#else
#define ROLLED
#endif

// UNROLL is for a count that may be a small constant; UNROLL_ALL for one that is a constant.
#if defined(__CUDACC__)
#define UNROLL _Pragma("unroll")
#define UNROLL_ALL UNROLL
#elif defined(__SANITIZE_ADDRESS__) || defined(__clang__) || ON_GPU
#define UNROLL
#define UNROLL_ALL
#else
#define UNROLL _Pragma("GCC unroll 4")
#define UNROLL_ALL _Pragma("GCC unroll 16")
#endif

// One stored number for each job of a block. A CUDA thread points at its own element of the first
// cell, so that its lane is number 0 and the loads of a warp are coalesced.
typedef struct {
  double at[CELL_WIDTH];
} __attribute__((aligned(8 * LANES))) cell;

// The shared memory that a GPU's launch has asked for.
#if defined(__CUDACC__)
KERNEL_INLINE cell *shared_cells(void) {
  extern __shared__ __align__(16) double block_memory[];
  return (cell *)block_memory;
}
#elif defined(LANES_CUDA) || defined(LANES_TEAM)
KERNEL_INLINE cell *shared_cells(void) { return (cell *)double_shared_memory; }
#endif

#if LANES == 1
typedef double lane;
typedef bool mask;
KERNEL_INLINE lane splat(double x) { return x; }
#if defined(__CUDACC__) && defined(LANES_TEAM)
KERNEL_INLINE lane mul_add(lane a, lane b, lane c) { return fma(a, b, c); }
#else
KERNEL_INLINE lane mul_add(lane a, lane b, lane c) { return a * b + c; }
#endif
KERNEL_INLINE mask less(lane a, lane b) { return a < b; }
KERNEL_INLINE mask at_most(lane a, lane b) { return a <= b; }
KERNEL_INLINE mask both(mask a, mask b) { return a && b; }
KERNEL_INLINE mask either(mask a, mask b) { return a || b; }
KERNEL_INLINE mask invert(mask a) { return !a; }
KERNEL_INLINE unsigned mask_bits(mask a) { return a; }
KERNEL_INLINE lane pick(mask m, lane a, lane b) { return m ? a : b; }
KERNEL_INLINE lane lane_min(lane a, lane b) { return a < b ? a : b; }
KERNEL_INLINE lane lane_max(lane a, lane b) { return a > b ? a : b; }
KERNEL_INLINE lane lane_abs(lane a) { return fabs(a); }
KERNEL_INLINE lane lane_sqrt(lane a) { return sqrt(a); }
KERNEL_INLINE double element(lane a, int l) {
  (void)l;
  return a;
}
#else
#include "kernels/cpu/vector.h"
#endif

KERNEL_INLINE lane get(const cell *c) { return *(const lane *)c; }
KERNEL_INLINE void put(cell *c, lane x) { *(lane *)c = x; }
#if LANES == 8
KERNEL_INLINE void put_where(cell *c, mask m, lane x) { _mm512_mask_store_pd(c, m, x); }
#else
KERNEL_INLINE void put_where(cell *c, mask m, lane x) { put(c, pick(m, x, get(c))); }
#endif
// Each lane's own element of the cell that its index names.  Gather instructions are no faster.
KERNEL_INLINE lane get_each(const cell *first, size_t stride, lane index) {
#if LANES == 1
  return get(first + stride * (size_t)(int)index);
#else
  lane each = splat(0);
  UNROLL_ALL for (int l = 0; l < LANES; l++) each[l] = first[stride * (size_t)(int)index[l]].at[l];
  return each;
#endif
}

KERNEL_INLINE mask no_lanes(void) { return less(splat(0), splat(0)); }
KERNEL_INLINE void add_to(cell *c, lane x) { put(c, get(c) + x); }
KERNEL_INLINE bool any_lane(mask m) { return mask_bits(m) != 0; }
KERNEL_INLINE bool has_lane(mask m, int l) { return (mask_bits(m) >> l) & 1U; }
KERNEL_INLINE mask differs(lane a, lane b) { return either(less(a, b), less(b, a)); }
KERNEL_INLINE mask positive(lane a) { return less(splat(0), a); }
KERNEL_INLINE lane lane_clamp(lane x, lane low, lane high) {
  return lane_min(high, lane_max(low, x));
}

#if LANES == 1
#define FOR_LANES(l, m) for (int l = 0, chosen = (m); l < chosen; l++)
#else
#define FOR_LANES(l, m)                                           \
  for (int rest = (int)mask_bits(m), l = lowest_lane(rest); rest; \
       rest &= rest - 1, l = lowest_lane(rest))
KERNEL_INLINE int lowest_lane(int bits) { return __builtin_ctz(bits | 1 << LANES); }
#endif

KERNEL_INLINE void fill_cells(cell *to, int count, double value) {
  for (int i = 0; i < count; i++) put(to + i, splat(value));
}

KERNEL_INLINE void copy_cells(cell *to, const cell *from, int count) {
  for (int i = 0; i < count; i++) put(to + i, get(from + i));
}

// Control code is scalar: these act on lane l alone.
KERNEL_INLINE void fill_lane(cell *to, int l, int count, double value) {
  ROLLED for (int i = 0; i < count; i++) to[i].at[l] = value;
}

KERNEL_INLINE void copy_lane(cell *to, int l, const cell *from, int count) {
  ROLLED for (int i = 0; i < count; i++) to[i].at[l] = from[i].at[l];
}

KERNEL_INLINE void read_lane(cell *to, int l, const double *from, int count) {
  ROLLED for (int i = 0; i < count; i++) to[i].at[l] = from[i];
}

KERNEL_INLINE void write_lane(double *to, const cell *from, int l, int count) {
  ROLLED for (int i = 0; i < count; i++) to[i] = from[i].at[l];
}

KERNEL_INLINE double smaller(double a, double b) { return a < b ? a : b; }
KERNEL_INLINE double larger(double a, double b) { return a > b ? a : b; }

#endif
