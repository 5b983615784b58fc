// The words in which forms.py writes what an instruction does to lane l.
#ifndef SSW_TESTS_PTX_FORMS_H
#define SSW_TESTS_PTX_FORMS_H

#include <math.h>
#include <string.h>

#include "tests/ptx/machine.h"

typedef uint8_t U8_t;
typedef uint16_t U16_t;
typedef uint32_t U32_t;
typedef uint64_t U64_t;
typedef int8_t S8_t;
typedef int16_t S16_t;
typedef int32_t S32_t;
typedef int64_t S64_t;

typedef union {
  uint64_t bits;
  double f64;
  float f32;
} Word;

#define U64(i) (warp->value[in->operand[i]][l])
#define U32(i) ((uint32_t)U64(i))
#define U16(i) ((uint16_t)U64(i))
#define U8(i) ((uint8_t)U64(i))
#define S64(i) ((int64_t)U64(i))
#define S32(i) ((int32_t)U64(i))
#define S16(i) ((int16_t)U64(i))
#define S8(i) ((int8_t)U64(i))
#define F64(i) ((Word){.bits = U64(i)}.f64)
#define F32(i) ((Word){.bits = U64(i)}.f32)

// A narrow integer is widened by its own sign, as a load into a wider register does.
#define PUT_U64(i, x) (U64(i) = (uint64_t)(x))
#define PUT_U32(i, x) PUT_U64(i, (uint32_t)(x))
#define PUT_U16(i, x) PUT_U64(i, (uint16_t)(x))
#define PUT_U8(i, x) PUT_U64(i, (uint8_t)(x))
#define PUT_S64(i, x) PUT_U64(i, x)
#define PUT_S32(i, x) PUT_U64(i, (int32_t)(x))
#define PUT_S16(i, x) PUT_U64(i, (int16_t)(x))
#define PUT_S8(i, x) PUT_U64(i, (int8_t)(x))
#define PUT_F64(i, x) PUT_U64(i, (Word){.f64 = (double)(x)}.bits)
#define PUT_F32(i, x) PUT_U32(i, (Word){.f32 = (float)(x)}.bits)

#define EACH_LANE(...)                                  \
  for (uint32_t rest = lanes; rest; rest &= rest - 1) { \
    const int l = __builtin_ctz(rest);                  \
    __VA_ARGS__;                                        \
  }

#define AT_PLACES(access, ...)                              \
  unsigned char *place[WARP];                               \
  if (!find_places(warp, in, lanes, access, place)) return; \
  EACH_LANE(__VA_ARGS__)
#define ACCESS(space, operand, bytes, writes, ...) \
  AT_PLACES(((Access){space, operand, bytes, writes, false}), __VA_ARGS__)
#define ATOMIC(space, operand, bytes, ...) \
  AT_PLACES(((Access){space, operand, bytes, true, true}), __VA_ARGS__)

// The hardware's first guess at a reciprocal has only the upper word.
static inline double upper_half(double x) {
  return (Word){.bits = (Word){.f64 = x}.bits >> 32 << 32}.f64;
}

static inline uint64_t field(uint32_t first, uint32_t length) {
  return (length < 64 ? (UINT64_C(1) << length) - 1 : UINT64_MAX) << first;
}

static inline uint64_t reversed(uint64_t bits) {
  uint64_t mirrored = 0;
  for (; bits; bits &= bits - 1) mirrored |= UINT64_C(1) << (63 - __builtin_ctzll(bits));
  return mirrored;
}

static inline __int128 saturated(double x, int bits, bool is_signed) {
  const __int128 end = (__int128)1 << (bits - is_signed);
  if (isnan(x)) return 0;
  if (x >= (double)end) return end - 1;
  return (__int128)fmax(x, is_signed ? -(double)end : 0);
}

#endif
