// Elementary functions and complex numbers on lanes. The vector versions are accurate to a few ulp.
#ifndef SSW_KERNELS_LANE_MATH_H
#define SSW_KERNELS_LANE_MATH_H

#include "kernels/lane.h"

#if LANES == 1
KERNEL_INLINE lane lane_log(lane x) { return log(x); }
KERNEL_INLINE lane lane_exp(lane x) { return exp(x); }
KERNEL_INLINE lane lane_expm1(lane x) { return expm1(x); }
#ifdef __CUDACC__
// cos would keep a stack for huge angles.
KERNEL_INLINE lane cos_turns(lane turns) { return cospi(2 * turns); }
#else
KERNEL_INLINE lane cos_turns(lane turns) { return cos(TWO_PI * (turns - rint(turns))); }
#endif
#else
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52  // adding it leaves the nearest integer in the low bits

#if LANES == 8
// For normal x > 0. With x = m 2^e, a table in two registers takes m to within 1/32 of one, which
// saves a division.
KERNEL_INLINE lane lane_log(lane x) {
  static const lane inverse[2] = {
      {32. / 24, 32. / 25, 32. / 26, 32. / 27, 32. / 28, 32. / 29, 32. / 30, 32. / 31},
      {16. / 16, 16. / 17, 16. / 18, 16. / 19, 16. / 20, 16. / 21, 16. / 22, 16. / 23}};

  // Minus the logarithms of those numbers, as they are rounded.
  static const lane logarithm[2] = {
      {-0.28768207245178085, -0.2468600779315258, -0.20763936477824455, -0.16989903679539742,
       -0.13353139262452257, -0.09844007281325251, -0.06453852113757116, -0.03174869831458027},
      {0.0, 0.060624621816434854, 0.11778303565638351, 0.17185025692665928, 0.2231435513142097,
       0.2719337154836418, 0.3184537311185346, 0.3629054936893685}};

  // So that m is between 3/4 and 3/2, less half a cell.
  const lane_bits centred = (lane_bits)x + (UINT64_C(17) << 47);
  const __m512i index = (__m512i)(centred >> 48);
  const lane e = _mm512_getexp_pd((lane)centred);
  const lane m = _mm512_scalef_pd(x, -e);
  const lane r = mul_add(m, _mm512_permutex2var_pd(inverse[0], index, inverse[1]), splat(-1));
  const lane r2 = r * r;
  const lane r4 = r2 * r2;
  const lane whole = mul_add(e, splat(LN2_HIGH + LN2_LOW),
                             _mm512_permutex2var_pd(logarithm[0], index, logarithm[1]));
  const lane low = mul_add(r2, mul_add(r, splat(1. / 5), splat(-1. / 4)),
                           mul_add(r, splat(1. / 3), splat(-1. / 2)));
  const lane high = mul_add(r2, mul_add(r, splat(1. / 9), splat(-1. / 8)),
                            mul_add(r, splat(1. / 7), splat(-1. / 6)));
  return mul_add(r2, mul_add(r4, mul_add(r4, splat(-1. / 10), high), low), whole + r);
}
#else
// For normal x > 0. With x = m 2^e and m near 1, log m = 2 atanh(s) for s = (m - 1) / (m + 1).
KERNEL_INLINE lane lane_log(lane x) {
  const uint64_t one = 0x3ff0000000000000U;
  const uint64_t root_half = 0x3fe6a09e667f3bcdU;
  const lane_bits biased = ((lane_bits)x + (one - root_half)) >> 52;
  const lane m = (lane)((lane_bits)x - (biased << 52) + one);
  const lane e = (lane)(biased | (lane_bits)splat(0x1p52)) - (0x1p52 + 1023);
  const lane s = (m - 1) / (m + 1);
  const lane s2 = s * s;
  const lane s4 = s2 * s2;
  const lane s8 = s4 * s4;
  const lane low =
      mul_add(s4, mul_add(s2, splat(2. / 7), splat(2. / 5)), mul_add(s2, splat(2. / 3), splat(2)));
  const lane mid = mul_add(s4, mul_add(s2, splat(2. / 15), splat(2. / 13)),
                           mul_add(s2, splat(2. / 11), splat(2. / 9)));
  const lane high = mul_add(s2, splat(2. / 19), splat(2. / 17));
  return mul_add(s, mul_add(s8, mul_add(s8, high, mid), low), e * (LN2_HIGH + LN2_LOW));
}

#endif

// Splits e^x into power * (1 + result), with power a power of two.
KERNEL_INLINE lane split_exp(lane x, lane *power) {
  x = lane_clamp(x, splat(-700), splat(700));
  const lane rounded = mul_add(x, splat(1 / (LN2_HIGH + LN2_LOW)), splat(ROUNDER));
  const lane n = rounded - ROUNDER;
  const lane r = mul_add(n, splat(-LN2_LOW), mul_add(n, splat(-LN2_HIGH), x));
  const lane r2 = r * r;
  static const double inverse_factorial[12] = {
      1,         1. / 2,     1. / 6,      1. / 24,      1. / 120,      1. / 720,
      1. / 5040, 1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600};
  lane odd = splat(0);
  lane even = splat(0);
  UNROLL_ALL for (int i = 10; i >= 0; i -= 2) {
    odd = mul_add(odd, r2, splat(inverse_factorial[i]));
    even = mul_add(even, r2, splat(inverse_factorial[i + 1]));
  }
  *power = (lane)(((lane_bits)rounded + 1023) << 52);
  return mul_add(even, r2, odd * r);
}

KERNEL_INLINE lane lane_exp(lane x) {
  lane power;
  const lane rest = split_exp(x, &power);
  return mul_add(power, rest, power);
}

KERNEL_INLINE lane lane_expm1(lane x) {
  lane power;
  const lane rest = split_exp(x, &power);
  return mul_add(power, rest, power - 1);
}

// cos(2 pi turns), as the sine of an angle within a quarter turn of zero.
KERNEL_INLINE lane cos_turns(lane turns) {
  const lane angle = TWO_PI * (0.25 - lane_abs(turns - ((turns + ROUNDER) - ROUNDER)));
  const lane square = angle * angle;
  lane series = splat(1);
  UNROLL_ALL for (int n = 20; n >= 2; n -= 2) {
    series = mul_add(series, square * (-1. / (n * (n + 1))), splat(1));
  }
  return angle * series;
}
#endif

typedef struct {
  lane re, im;
} phasor;

KERNEL_INLINE phasor make_phasor(lane re, lane im) {
  const phasor z = {re, im};
  return z;
}

#ifdef PAIRED_CELLS
// A thread moves a phasor in one access.
typedef struct {
  phasor z;
} __attribute__((aligned(16), may_alias)) StoredPhasor;

KERNEL_INLINE phasor get_phasor(const cell *c) {
  const StoredPhasor stored = *(const StoredPhasor *)c;
  return stored.z;
}

KERNEL_INLINE void put_phasor(cell *c, phasor z) {
  const StoredPhasor stored = {z};
  *(StoredPhasor *)c = stored;
}
#else
KERNEL_INLINE phasor get_phasor(const cell *c) { return make_phasor(get(c), get(c + 1)); }
KERNEL_INLINE void put_phasor(cell *c, phasor z) {
  put(c, z.re);
  put(c + 1, z.im);
}
#endif

KERNEL_INLINE lane modulus_squared(phasor z) { return mul_add(z.re, z.re, z.im * z.im); }
KERNEL_INLINE phasor scaled(phasor z, lane factor) {
  return make_phasor(z.re * factor, z.im * factor);
}

KERNEL_INLINE phasor conjugate(phasor z) { return make_phasor(z.re, -z.im); }
KERNEL_INLINE phasor turned(lane turns) {
  return make_phasor(cos_turns(turns), cos_turns(turns - 0.25));
}

// c + z factor
KERNEL_INLINE phasor plus_scaled(phasor c, phasor z, lane factor) {
  return make_phasor(mul_add(z.re, factor, c.re), mul_add(z.im, factor, c.im));
}

KERNEL_INLINE phasor times(phasor a, phasor b) {
  return make_phasor(mul_add(a.re, b.re, -a.im * b.im), mul_add(a.re, b.im, a.im * b.re));
}

// c + a b
KERNEL_INLINE phasor plus_product(phasor c, phasor a, phasor b) {
  return make_phasor(mul_add(-a.im, b.im, mul_add(a.re, b.re, c.re)),
                     mul_add(a.im, b.re, mul_add(a.re, b.im, c.im)));
}

// c - a b
KERNEL_INLINE phasor minus_product(phasor c, phasor a, phasor b) {
  return plus_product(c, make_phasor(-a.re, -a.im), b);
}

KERNEL_INLINE phasor reciprocal(phasor z) { return scaled(conjugate(z), 1 / modulus_squared(z)); }

#endif
