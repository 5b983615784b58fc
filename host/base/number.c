#include "host/base/number.h"

#include <endian.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
  DIGITS = 12,
  EXACT_POWERS = 22,        // of ten, that a double holds exactly
  MOST_EXPONENT = 1000000,  // far beyond any double's; counting stops there, short of overflow
};

static const double power_of_ten[EXACT_POWERS + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static double times_power_of_ten(double value, int exponent) {
  for (; exponent > EXACT_POWERS; exponent -= EXACT_POWERS) value *= power_of_ten[EXACT_POWERS];
  for (; exponent < -EXACT_POWERS; exponent += EXACT_POWERS) value /= power_of_ten[EXACT_POWERS];
  return exponent < 0 ? value / power_of_ten[-exponent] : value * power_of_ten[exponent];
}

// Eight digits at once, the first in the lowest byte: halves, quarters and eighths are split side
// by side.
static inline uint64_t eight_digits(uint64_t value) {
  const uint64_t fours = value / 10000 | value % 10000 << 32;
  const uint64_t hundreds = fours * 10486 >> 20 & 0x7f0000007fU;
  const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  const uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000fU;
  return tens | (twos - 10 * tens) << 8;
}

static void put_digits(char *to, uint64_t digits) {
  const uint64_t text = htole64(digits + 0x3030303030303030U);
  memcpy(to, &text, sizeof text);
}

// Rounds a positive value to a whole number of DIGITS digits. printf takes twenty times as long.
static uint64_t decimal_digits(double value, int *exponent) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  const int binary = bits >> 52 ? (int)(bits >> 52) - 1023 : ilogb(value);
  *exponent = (binary * 78913 + (400 << 18)) / (1 << 18) - 400;  // 78913 / 2^18 is log10(2)
  double scaled = times_power_of_ten(value, DIGITS - 1 - *exponent) + 0.5;
  if (scaled >= power_of_ten[DIGITS]) {
    ++*exponent;
    scaled = times_power_of_ten(value, DIGITS - 1 - *exponent) + 0.5;
  }
  return (uint64_t)(long long)scaled;
}

// Digits are written eight at a time, and those that are not wanted are left beyond the end.
char *format_number(char *to, double value) {
  if (!isfinite(value)) return to;
  if (value == 0) {
    *to = '0';
    return to + 1;
  }
  *to = '-';
  to += value < 0;
  value = fabs(value);

  // A whole number of up to eight digits.
  if (value < 1e8 && value == (int)value) {
    const uint64_t digits = eight_digits((uint64_t)(int)value);
    const int zeros = __builtin_ctzll(digits) / 8;
    put_digits(to, digits >> 8 * zeros);
    return to + 8 - zeros;
  }

  // Any other is rounded, and its digits counted without the trailing zeros.
  int exponent;
  const uint64_t digits = decimal_digits(value, &exponent);
  const uint64_t first = eight_digits(digits / 10000);
  const uint64_t last = eight_digits(digits % 10000) >> 32;
  const int count = last ? 16 - __builtin_clzll(last) / 8 : 8 - __builtin_clzll(first) / 8;
  const bool plain = exponent >= -4 && exponent < DIGITS;
  if (plain && exponent < 0) {
    put_digits(to, 0);
    to[1] = '.';
    to += 1 - exponent;
    put_digits(to, first);
    put_digits(to + 8, last);
    return to + count;
  }

  // Put the point after the whole digits, and move the rest up.
  const int whole = plain ? exponent + 1 : 1;
  put_digits(to, first);
  put_digits(to + 8, last);
  to[whole] = '.';
  if (whole < 8) {
    put_digits(to + whole + 1, first >> 8 * whole);
    put_digits(to + 9, last);
  }
  if (whole >= 8) put_digits(to + whole + 1, last >> 8 * (whole - 8));
  to += count > whole ? count + 1 : whole;
  if (plain) return to;

  // The exponent has at least two digits, as printf's has.
  const int size = abs(exponent);
  *to++ = 'e';
  *to++ = exponent < 0 ? '-' : '+';
  if (size >= 100) *to++ = (char)('0' + size / 100);
  *to++ = (char)('0' + size / 10 % 10);
  *to++ = (char)('0' + size % 10);
  return to;
}

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static const char *parse_exponent(const char *text, int *exponent) {
  if (*text != 'e' && *text != 'E' && *text != 'd' && *text != 'D') return text;
  const char *c = text + 1 + (text[1] == '-' || text[1] == '+');
  if (!is_digit(*c)) return text;
  int size = 0;
  for (; is_digit(*c); c++) size = size < MOST_EXPONENT / 10 ? 10 * size + (*c - '0') : size;
  *exponent += text[1] == '-' ? -size : size;
  return c;
}

const char *parse_number(const char *text, double *value) {
  const char *c = text + (*text == '-' || *text == '+');
  uint64_t whole = 0;
  int exponent = 0;
  int digits = 0;
  for (bool fraction = false; is_digit(*c) || (*c == '.' && !fraction); c++) {
    if (*c == '.') {
      fraction = true;
      continue;
    }
    digits++;
    if (whole < UINT64_MAX / 10 - 1) {
      whole = 10 * whole + (uint64_t)(*c - '0');
      exponent -= fraction && exponent > -MOST_EXPONENT;
    } else {
      exponent += !fraction && exponent < MOST_EXPONENT;
    }
  }
  if (digits == 0) return text;
  c = parse_exponent(c, &exponent);
  if (whole >> 53 == 0 && abs(exponent) <= EXACT_POWERS) {
    // Both are exact, so one rounding makes this right.
    *value = times_power_of_ten((double)whole, exponent);
  } else {
    char plain[48];  // with no decimal point, strtod reads it alike in every locale
    snprintf(plain, sizeof plain, "%llue%d", (unsigned long long)whole, exponent);
    *value = strtod(plain, NULL);
  }
  if (*text == '-') *value = -*value;
  return c;
}

uint64_t hash_bytes(uint64_t hash, const void *data, size_t bytes) {
  const unsigned char *byte = data;
  for (size_t at = 0; at < bytes; at += sizeof(uint64_t)) {
    uint64_t word = 0;
    memcpy(&word, byte + at, bytes - at < sizeof word ? bytes - at : sizeof word);
    hash = scramble(hash ^ word);
  }
  return scramble(hash ^ bytes);
}

uint64_t scramble(uint64_t x) {
  x += 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31);
}

double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int compare_doubles(const void *a, const void *b) {
  const double x = *(const double *)a;
  const double y = *(const double *)b;
  return (x > y) - (x < y);
}

// Mostly a rising list has had a few values added, which are then simply inserted.
static void sort_doubles(double *values, int count) {
  enum { FEW = 64 };
  int rising = 1;
  while (rising < count && values[rising - 1] <= values[rising]) rising++;
  if (count - rising > FEW) return qsort(values, (size_t)count, sizeof *values, compare_doubles);
  for (int i = rising; i < count; i++) {
    const double value = values[i];
    int at = i;
    for (; at > 0 && values[at - 1] > value; at--) values[at] = values[at - 1];
    values[at] = value;
  }
}

int sort_unique(double *values, int count) {
  sort_doubles(values, count);
  int kept = 0;
  for (int i = 0; i < count; i++) {
    if (kept == 0 || values[i] != values[kept - 1]) values[kept++] = values[i];
  }
  return kept;
}
