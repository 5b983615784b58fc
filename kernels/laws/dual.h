// Dual numbers: a value and its exact derivative along one direction.
#ifndef SSW_KERNELS_LAWS_DUAL_H
#define SSW_KERNELS_LAWS_DUAL_H

#include "kernels/lane_math.h"

typedef struct {
  lane value, slope;
} dual;

KERNEL_INLINE dual make_dual(lane value, lane slope) {
  const dual x = {value, slope};
  return x;
}

KERNEL_INLINE dual dual_constant(lane value) { return make_dual(value, splat(0)); }
KERNEL_INLINE dual get_dual(const cell *c) { return make_dual(get(c), get(c + 1)); }
KERNEL_INLINE void put_dual(cell *c, dual x) {
  put(c, x.value);
  put(c + 1, x.slope);
}

KERNEL_INLINE dual dual_add(dual a, dual b) {
  return make_dual(a.value + b.value, a.slope + b.slope);
}

KERNEL_INLINE dual dual_subtract(dual a, dual b) {
  return make_dual(a.value - b.value, a.slope - b.slope);
}

KERNEL_INLINE dual dual_shift(dual a, lane b) { return make_dual(a.value + b, a.slope); }
KERNEL_INLINE dual dual_scale(dual a, lane b) { return make_dual(a.value * b, a.slope * b); }
KERNEL_INLINE dual dual_multiply(dual a, dual b) {
  return make_dual(a.value * b.value, mul_add(a.value, b.slope, a.slope * b.value));
}

KERNEL_INLINE dual dual_divide(dual a, dual b) {
  const lane inverse = 1 / b.value;
  const lane ratio = a.value * inverse;
  return make_dual(ratio, mul_add(-ratio, b.slope, a.slope) * inverse);
}

KERNEL_INLINE dual dual_pick(mask m, dual a, dual b) {
  return make_dual(pick(m, a.value, b.value), pick(m, a.slope, b.slope));
}

KERNEL_INLINE dual dual_positive_part(dual a) {
  return dual_pick(less(a.value, splat(0)), dual_constant(splat(0)), a);
}

// 1 or -1, never 0, so that a derivative taken at rest is that of a small forward motion.
KERNEL_INLINE lane sign_of(lane x) { return pick(less(x, splat(0)), splat(-1), splat(1)); }

KERNEL_INLINE dual dual_expm1(dual a) {
  const lane value = lane_expm1(a.value);
  return make_dual(value, (value + 1) * a.slope);
}

#endif
