// The mean of max(0, x) over one sample's stretch of time, in which x changes by `rise`.
//
// A stiff stop that is only sampled locks the motion's phase to the samples, which fills the branch
// with folds that are not there. The mean differs from the sample only at the corner, and by the
// square of the step.
#ifndef SSW_KERNELS_BALANCE_BLEND_H
#define SSW_KERNELS_BALANCE_BLEND_H

#include "kernels/lane.h"

typedef struct {
  lane value;
  lane closed;   // the share of the stretch in which x is positive, and the derivative by x
  lane by_rise;  // the other derivative
} Blend;

KERNEL_INLINE Blend blend_corner(lane x, lane rise) {
  const lane width = lane_abs(rise);
  const mask corner = less(2 * lane_abs(x), width);
  const lane closed = 0.5 + x / pick(corner, width, splat(1));
  const lane by_width = closed * (1 - closed) / 2;
  Blend blend;
  blend.value = pick(corner, width * closed * closed / 2, lane_max(x, splat(0)));
  blend.closed = pick(corner, closed, pick(less(x, splat(0)), splat(0), splat(1)));
  blend.by_rise = pick(corner, pick(positive(rise), by_width, -by_width), splat(0));
  return blend;
}

#endif
