// What time stepping and harmonic balance share of the loads.
#ifndef SSW_KERNELS_LOAD_H
#define SSW_KERNELS_LOAD_H

#include "kernels/lane_math.h"

// amplitude * (2 pi frequency)^power
KERNEL_INLINE lane load_amplitude(const cell *constant, lane frequency) {
  const lane power = get(constant + LOAD_POWER);
  const lane amplitude = get(constant + LOAD_AMPLITUDE);
  if (!any_lane(differs(power, splat(0)))) return amplitude;
  return amplitude * lane_exp(power * lane_log(lane_max(splat(TINY), TWO_PI * frequency)));
}

#endif
