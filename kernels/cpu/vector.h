// The operations of lane.h on AVX-512 (8 lanes), AVX2 (4) and the compiler's portable vectors (2).
#ifndef SSW_KERNELS_CPU_VECTOR_H
#define SSW_KERNELS_CPU_VECTOR_H

typedef double lane __attribute__((vector_size(8 * LANES)));
typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES)));

#if LANES == 8
#include <immintrin.h>
typedef __mmask8 mask;
KERNEL_INLINE lane splat(double x) { return _mm512_set1_pd(x); }
KERNEL_INLINE lane mul_add(lane a, lane b, lane c) { return _mm512_fmadd_pd(a, b, c); }
KERNEL_INLINE mask less(lane a, lane b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
KERNEL_INLINE mask at_most(lane a, lane b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
KERNEL_INLINE unsigned mask_bits(mask a) { return a; }
KERNEL_INLINE lane pick(mask m, lane a, lane b) { return _mm512_mask_blend_pd(m, b, a); }
KERNEL_INLINE lane lane_min(lane a, lane b) { return _mm512_min_pd(a, b); }
KERNEL_INLINE lane lane_max(lane a, lane b) { return _mm512_max_pd(a, b); }
KERNEL_INLINE lane lane_sqrt(lane a) { return _mm512_sqrt_pd(a); }
#elif LANES == 4
#include <immintrin.h>
typedef lane_bits mask;
KERNEL_INLINE lane splat(double x) { return _mm256_set1_pd(x); }
KERNEL_INLINE lane mul_add(lane a, lane b, lane c) { return _mm256_fmadd_pd(a, b, c); }
KERNEL_INLINE mask less(lane a, lane b) { return (mask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
KERNEL_INLINE mask at_most(lane a, lane b) { return (mask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
KERNEL_INLINE unsigned mask_bits(mask a) { return (unsigned)_mm256_movemask_pd((__m256d)a); }
KERNEL_INLINE lane pick(mask m, lane a, lane b) { return _mm256_blendv_pd(b, a, (__m256d)m); }
KERNEL_INLINE lane lane_min(lane a, lane b) { return _mm256_min_pd(a, b); }
KERNEL_INLINE lane lane_max(lane a, lane b) { return _mm256_max_pd(a, b); }
KERNEL_INLINE lane lane_sqrt(lane a) { return _mm256_sqrt_pd(a); }
#else
typedef lane_bits mask;
KERNEL_INLINE lane splat(double x) { return (lane){x, x}; }
KERNEL_INLINE lane mul_add(lane a, lane b, lane c) { return a * b + c; }
KERNEL_INLINE mask less(lane a, lane b) { return (mask)(a < b); }
KERNEL_INLINE mask at_most(lane a, lane b) { return (mask)(a <= b); }
KERNEL_INLINE unsigned mask_bits(mask a) { return (unsigned)((a[0] & 1U) | (a[1] & 2U)); }
KERNEL_INLINE lane pick(mask m, lane a, lane b) { return (lane)((m & (mask)a) | (~m & (mask)b)); }
KERNEL_INLINE lane lane_min(lane a, lane b) { return pick(less(a, b), a, b); }
KERNEL_INLINE lane lane_max(lane a, lane b) { return pick(less(b, a), a, b); }
KERNEL_INLINE lane lane_sqrt(lane a) { return (lane){sqrt(a[0]), sqrt(a[1])}; }
#endif

KERNEL_INLINE mask both(mask a, mask b) { return a & b; }
KERNEL_INLINE mask either(mask a, mask b) { return a | b; }
KERNEL_INLINE mask invert(mask a) { return (mask)~a; }
KERNEL_INLINE lane lane_abs(lane a) { return (lane)((lane_bits)a & (UINT64_MAX >> 1)); }
KERNEL_INLINE double element(lane a, int l) { return a[l]; }

#endif
