// Where a team keeps what the plan's own layout does not place.
#ifndef SSW_KERNELS_TEAM_LAYOUT_H
#define SSW_KERNELS_TEAM_LAYOUT_H

#include "kernels/plan.h"

// A signal's room holds its kept samples, the next one, cells that are read but not used, and then
// a bit for each sample, which says whether the next is greater.
enum { MARKED_SAMPLES = 8 };  // by one member, in one byte
#define RISING_BITS_AT(kept) (((kept) / MARKED_SAMPLES + 1) * MARKED_SAMPLES + 2)
#define SIGNAL_ROOM(kept) (RISING_BITS_AT(kept) + 2 * ((kept) / 128 + 1))

enum { MOST_FUSED_UNKNOWNS = 2 * WARP_LANES };  // a pair for each member

// Odd, so that signals which are read together begin in different banks of shared memory.
#define FORCE_ROOM(kept) ((kept) | 1)

// A Masing joint's memory, and then the members' parts of the sum over a run.
#define RUN_SUMS_AT(corners) ((MASING_MEMORY(corners) + 1) / 2 * 2)
#define MARCH_ROOM(corners, solved) \
  (RUN_SUMS_AT(corners) + 2 * ((solved) > WARP_LANES ? (solved) : WARP_LANES))

// A Jenkins element's count of runs, and a run for each sample at the most.
#define RUN_ROOM(kept) ((kept) + 2)

typedef struct {
  int cells;        // of a team, in all
  int scratch;      // an output's signal, some harmonics' weights of the modes, or a path's squares
  int corners;      // for which a Masing joint's memory has room
  int runs;         // [nonlinear_terms][RUN_ROOM], where there is a Jenkins element
  int motion_room;  // of each field
  bool has_jenkins, has_others;  // among the joints
  bool samples_jenkins;          // its force is wanted beyond the solved harmonics
  // Only in shared memory. Otherwise they lie where cuFFT and cuBLAS want them.
  int receptance;
  int weighed;  // the harmonics whose weights the scratch holds
  int motion, force, tangent;
} TeamLayout;

#endif
