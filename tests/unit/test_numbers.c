// Seeded property tests of the vector functions, the solver and the number formats, against the C
// library.
// clang-format off
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>
// clang-format on
#include <stdio.h>
#include <stdlib.h>

#ifndef LANES
#define LANES 2
#endif
#include "host/base/number.h"
#include "kernels/lane_math.h"
#include "kernels/solve.h"

enum { TRIALS = 100000 };

static double between(double low, double high) {
  static uint64_t draws;
  return low + (high - low) * (double)(scramble(draws++) >> 11) * 0x1p-53;
}

static void elementary_functions_are_within_a_few_ulp(void **state) {
  (void)state;
  for (int i = 0; i < TRIALS; i++) {
    const double x = i % 2 ? pow(10, between(-300, 300)) : between(0.5, 2);
    const double y = between(-1, 1) * pow(10, between(-12, 2.8));
    const double turns = between(-50, 50);
    assert_true(fabs(lane_log(splat(x))[1] - log(x)) <= 1e-15 * fabs(log(x)));
    assert_true(fabs(lane_exp(splat(y))[1] - exp(y)) <= 1e-15 * exp(y));
    assert_true(fabs(lane_expm1(splat(y))[1] - expm1(y)) <= 2e-15 * fabs(expm1(y)));
    assert_true(fabs(cos_turns(splat(turns))[1] - cos(TWO_PI * (turns - rint(turns)))) <= 1e-15);
  }
}

// Zeros on every other lane's diagonal make it pivot where its neighbours need not.
static void each_lane_solves_its_own_system(void **state) {
  (void)state;
  enum { MOST = 23 };
  static cell a[MOST * (MOST + 1)];
  for (int size = 2; size <= MOST; size++) {
    for (int r = 0; r < size; r++) {
      cell *row = a + r * (size + 1);
      put(row + size, splat(0));
      for (int c = 0; c < size; c++) {
        for (int l = 0; l < LANES; l++) {
          row[c].at[l] = l % 2 ? between(-1, 1) + (r == c) * size : r == c ? 0 : between(-1, 1);
        }
        add_to(row + size, get(row + c) * (c + 1.));
      }
    }
    solve_linear(a, size, size + 1);
    for (int r = 0; r < size; r++) {
      for (int l = 0; l < LANES; l++) {
        assert_true(fabs(a[r * (size + 1) + size].at[l] - (1 + r)) < 1e-9);
      }
    }
  }
}

static void numbers_are_written_to_twelve_digits_and_read_exactly(void **state) {
  (void)state;
  char ours[NUMBER_BYTES + 1], theirs[40];
  for (int i = 0; i < TRIALS; i++) {
    const double x = between(-1, 1) * pow(10, i % 2 ? between(-300, 300) : between(-6, 14));
    double read;
    *format_number(ours, x) = 0;
    assert_true(fabs(strtod(ours, NULL) - x) <= 5.01e-12 * fabs(x));
    snprintf(theirs, sizeof theirs, i % 3 ? "%.17g" : "%.9e", x);
    assert_true(!*parse_number(theirs, &read) && read == strtod(theirs, NULL));
  }
  for (int i = 0; i < TRIALS; i++) {
    const double x = rint(between(-1, 1) * pow(10, 1 + i % 12)) / pow(10, i / 12 % 18);
    *format_number(ours, x) = 0;
    snprintf(theirs, sizeof theirs, "%.12g", x + 0.);
    assert_string_equal(ours, theirs);
  }
  const double tidy[] = {5e-324,           0,    1,       -0.5, 100, 0.0001, 1e-5, 99999999999,
                         0.99999999999999, 1e22, 2.5e-300};
  for (size_t i = 0; i < sizeof tidy / sizeof *tidy; i++) {
    *format_number(ours, tidy[i]) = 0;
    snprintf(theirs, sizeof theirs, "%.12g", tidy[i]);
    assert_string_equal(ours, theirs);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(elementary_functions_are_within_a_few_ulp),
      cmocka_unit_test(each_lane_solves_its_own_system),
      cmocka_unit_test(numbers_are_written_to_twelve_digits_and_read_exactly)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
