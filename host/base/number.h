// Numbers to and from text, the same in every locale, and small numerical helpers.
#ifndef SSW_HOST_BASE_NUMBER_H
#define SSW_HOST_BASE_NUMBER_H

#include <stddef.h>
#include <stdint.h>

enum { NUMBER_BYTES = 32 };

// Writes twelve significant digits without trailing zeros, and nothing for a number that is not
// finite. Returns the end; no zero byte is written.
char *format_number(char *to, double value);

// Reads a decimal number, with Fortran's D exponent too. Returns its end, or `text` if there is
// none.
const char *parse_number(const char *text, double *value);

#define TINY 1e-300  // keeps a divisor from zero

#define HASH_START 0xcbf29ce484222325U
uint64_t hash_bytes(uint64_t hash, const void *data, size_t bytes);
// A random-looking function of its argument (SplitMix64), from which seeded streams are made.
uint64_t scramble(uint64_t x);

double seconds_now(void);

// Sorts and removes repeats; returns the new count.
int sort_unique(double *values, int count);
int compare_doubles(const void *a, const void *b);

#endif
