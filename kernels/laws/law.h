// What a joint law supplies. Each has one file, and one row in table.h.
//
// A Masing law supplies NAME_curve: its first-loading curve and slope. The memory is shared
// (masing.h). Any other supplies NAME_step in dual numbers, from which every Jacobian follows
// exactly. Both describe their keys in NAME_law, which only the host compiles.
#ifndef SSW_KERNELS_LAWS_LAW_H
#define SSW_KERNELS_LAWS_LAW_H

#include "kernels/laws/description.h"
#include "kernels/laws/dual.h"

typedef struct {
  lane force, slope;
} Response;

KERNEL_INLINE Response make_response(lane force, lane slope) {
  const Response response = {force, slope};
  return response;
}

// A joint's motion at the end of one step, for each of its directions.
typedef struct {
  dual position[MAX_DIRECTIONS];
  dual travel;    // of the first direction since the step before
  dual velocity;  // of the first direction; only for laws with LAW_RATE
  lane step;      // its duration
} Motion;

#endif
