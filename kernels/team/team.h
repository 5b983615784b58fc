// A team is the warp that shares one job of harmonic balance, whose cells then lie side by side.
// Its leader steers, and the members divide the rest. Built as C, a team is its leader alone.
//
// A function whose name has `together` is called by all the members, and ends with a barrier.
#ifndef SSW_KERNELS_TEAM_TEAM_H
#define SSW_KERNELS_TEAM_TEAM_H

#include <string.h>

#include "kernels/lane_math.h"

#ifdef __CUDACC__
#define WHOLE_TEAM 0xffffffffU
#define TEAM_SHARED __shared__
enum { TEAM = WARP_LANES };

KERNEL_INLINE int team_rank(void) { return threadIdx.x; }
KERNEL_INLINE void team_barrier(void) { __syncwarp(); }
KERNEL_INLINE unsigned team_ballot(bool own) { return __ballot_sync(WHOLE_TEAM, own); }
KERNEL_INLINE int lowest_bit(unsigned bits) { return __clz(__brev(bits)); }

// The same among the first members alone, while the others wait further on.
KERNEL_INLINE unsigned first_members(int count) { return WHOLE_TEAM >> (TEAM - count); }
KERNEL_INLINE void barrier_among(unsigned members) { __syncwarp(members); }
KERNEL_INLINE bool any_among(unsigned members, bool own) { return __any_sync(members, own); }

KERNEL_INLINE double team_sum(double own) {
  UNROLL_ALL for (int apart = TEAM / 2; apart > 0; apart /= 2) {
    own += __shfl_xor_sync(WHOLE_TEAM, own, apart);
  }
  return own;
}

KERNEL_INLINE unsigned team_max(unsigned own) {
#if __CUDA_ARCH__ >= 800
  return __reduce_max_sync(WHOLE_TEAM, own);
#else
  UNROLL_ALL for (int apart = TEAM / 2; apart > 0; apart /= 2) {
    own = max(own, __shfl_xor_sync(WHOLE_TEAM, own, apart));
  }
  return own;
#endif
}

KERNEL_INLINE uint64_t bits_of(double x) { return __double_as_longlong(x); }

// Keeps nvcc from putting off a load until its number is used.
KERNEL_INLINE void fetch_now(double x) { asm volatile("" : : "d"(x)); }

#else
#define TEAM_SHARED
enum { TEAM = 1 };

KERNEL_INLINE int team_rank(void) { return 0; }
KERNEL_INLINE void team_barrier(void) {}
KERNEL_INLINE unsigned team_ballot(bool own) { return own; }
KERNEL_INLINE int lowest_bit(unsigned bits) { return bits ? __builtin_ctz(bits) : WARP_LANES; }
KERNEL_INLINE unsigned first_members(int count) { return count > 0; }
KERNEL_INLINE void barrier_among(unsigned members) { (void)members; }
KERNEL_INLINE bool any_among(unsigned members, bool own) { return members && own; }
KERNEL_INLINE double team_sum(double own) { return own; }
KERNEL_INLINE unsigned team_max(unsigned own) { return own; }
KERNEL_INLINE void fetch_now(double x) { (void)x; }

KERNEL_INLINE uint64_t bits_of(double x) {
  uint64_t bits;
  memcpy(&bits, &x, sizeof bits);
  return bits;
}

#endif

// Each member takes some of the numbers below `count`.
#define FOR_SHARE(i, count) ROLLED for (int i = team_rank(); i < (count); i += TEAM)

KERNEL_INLINE bool is_leader(void) { return team_rank() == 0; }

// The lowest rank for which it is true; at least TEAM if there is none.
KERNEL_INLINE int first_in_team(bool own) { return lowest_bit(team_ballot(own)); }

KERNEL_INLINE const JointPlan *joint_of_term(const System *system, int term) {
  const JointPlan *joint = system->joint + term;
  if (system->joints == system->nonlinear_terms) return joint;
  ROLLED for (joint = system->joint; term >= joint->term + joint->directions;) joint++;
  return joint;
}

// The count is even.
KERNEL_INLINE void clear_together(cell *cells, int count) {
  FOR_SHARE(i, count / 2) put_phasor(cells + 2 * i, make_phasor(0, 0));
  team_barrier();
}

// The greatest height that a member has seen so far, and where it first saw that.
typedef struct {
  double height;
  int index;
} Greatest;

KERNEL_INLINE void consider(Greatest *greatest, double height, int index) {
  if (!(height > greatest->height)) return;
  greatest->height = height;
  greatest->index = index;
}

// The first index of the team's greatest. Heights are not negative, and so are ordered as their
// bits are.
KERNEL_INLINE int index_of_greatest(Greatest own) {
  const uint64_t key = bits_of(own.height);
  const unsigned upper = (unsigned)(key >> 32);
  const bool high = team_max(upper) == upper;
  const unsigned lower = high ? (unsigned)key : 0;
  const bool highest = team_max(lower) == lower && high;
  return (int)~team_max(highest ? ~(unsigned)own.index : 0);
}

// An item's place in a table with rows of `width`.
typedef struct {
  int row, column;
} Place;

KERNEL_INLINE Place place_of_item(int item, int width) {
  const int row = (int)((unsigned)item / (unsigned)width);
  const Place place = {row, item - row * width};
  return place;
}

// A pair of numbers in one of the plan's tables.
KERNEL_INLINE phasor table_pair(const double *pair) { return get_phasor((const cell *)pair); }

#endif
