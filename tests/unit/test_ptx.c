// The PTX machine on tests/ptx/check.cu: its answers, what it catches, and what it meters.
// clang-format off
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>
// clang-format on
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

enum { NUMBERS = 1 << 17, SHARED_BYTES = 32 * 16 * sizeof(double) };

typedef struct {
  double *data;
  int count;
} Argument;

static double *data;
static Counts counts;

static const char *run_blocks(const char *name, int count, unsigned blocks) {
  const Program *const *program = ptx_programs;
  while (strcmp((*program)->name, name) != 0) program++;
  return run_program(*program, &(Argument){data, count}, (Shape){blocks, WARP, SHARED_BYTES, false},
                     &current_profile()->rates, &counts);
}

static const char *run(const char *name, int count) { return run_blocks(name, count, 1); }

static int number_the_data(void **state) {
  (void)state;
  for (int i = 0; i < NUMBERS; i++) data[i] = 1.3 + i;
  return 0;
}

static void assert_near(double found, double wanted, double tolerance) {
  assert_true(fabs(found - wanted) <= tolerance * fabs(wanted));
}

static void elementary_functions_match_the_c_library(void **state) {
  (void)state;
  assert_null(run("elementary", 0));
  for (int i = 0; i < 4 * WARP; i += 4) {
    assert_near(data[i], log(1.3 + i), 1e-15);
    assert_near(data[i + 1], exp(1.3 + (i + 1)), 1e-15);
    assert_near(data[i + 2], cos(M_PI * fmod(1.3 + (i + 2), 2)), 1e-14);
    assert_near(data[i + 3], sqrt(1.3 + (i + 3)) / (i + 4), 1e-15);
  }
}

// Up to 32, only 27 and 31 take more than 100 steps: 111 and 106.
static void lanes_part_and_meet_again(void **state) {
  (void)state;
  assert_null(run("diverge", 100));
  assert_true(data[0] == 2000 && data[5] == 2008 && data[26] == 2111 && data[30] == 2106);
  assert_true(counts.thread_instructions < 0.3 * WARP * counts.warp_instructions);
}

static void lanes_exchange_numbers(void **state) {
  (void)state;
  assert_null(run("sum_and_greatest", 0));
  assert_true(data[0] == 32);
  assert_near(data[17], 32 * 1.3 + 31 * 16, 1e-15);
}

static void a_missing_barrier_or_lane_is_a_fault(void **state) {
  (void)state;
  assert_null(run("mirror", 1));
  assert_true(data[0] == 1.3 + 31);
  assert_non_null(strstr(run("mirror", 0), "race"));
  assert_null(run("desert", WARP));
  assert_non_null(strstr(run("desert", 5), "lacks some of its lanes"));
}

static void accesses_are_bounded(void **state) {
  (void)state;
  assert_null(run("read_apart", 16));
  assert_non_null(strstr(run("read_apart", 17), "out of bounds"));
  assert_non_null(strstr(run("read_apart", -1), "out of bounds"));
}

// Doubles that lie together fill 8 sectors, 2 lines and each bank twice. At 128 bytes apart each
// has its own sector and line, and all have one bank.
static void scattered_accesses_cost_more(void **state) {
  (void)state;
  assert_null(run("read_apart", 1));
  assert_true(counts.demand.bytes == 2 * 8 * 32 && counts.demand.accesses == 3 * 2);
  assert_null(run("read_apart", 16));
  assert_true(counts.demand.bytes == 2 * 32 * 32 && counts.demand.accesses == 3 * 32);
}

static void a_full_device_takes_the_time_of_its_arithmetic(void **state) {
  (void)state;
  enum { STEPS = 100, BLOCKS = 108 * 32 };
  assert_null(run("chain", STEPS));
  const Counts one = counts;
  assert_null(run("chain", 2 * STEPS));
  assert_true(counts.double_instructions - one.double_instructions == STEPS * WARP);
  assert_true(counts.demand.longest_cycles - one.demand.longest_cycles >= 8 * STEPS);

  // No projection may beat the data sheet's 9.7 TFLOP/s.
  assert_null(run_blocks("chain", STEPS, BLOCKS));
  const Duration time = project_time(&current_profile()->rates, &counts.demand);
  const double flops = 2. * STEPS * WARP * BLOCKS / time.span;
  assert_int_equal(counts.demand.resident_warps, 32);
  assert_true(flops < REACHED_SHARE * 9.75e12 && flops > 2e12);
}

#define TEST(name) cmocka_unit_test_setup(name, number_the_data)

int main(void) {
  const struct CMUnitTest tests[] = {TEST(elementary_functions_match_the_c_library),
                                     TEST(lanes_part_and_meet_again),
                                     TEST(lanes_exchange_numbers),
                                     TEST(a_missing_barrier_or_lane_is_a_fault),
                                     TEST(accesses_are_bounded),
                                     TEST(scattered_accesses_cost_more),
                                     TEST(a_full_device_takes_the_time_of_its_arithmetic)};
  setenv("DOUBLE_PROFILE", "a100", 1);
  if (cudaMalloc((void **)&data, NUMBERS * sizeof *data) != cudaSuccess) return 1;
  open_device_memory(true);
  return cmocka_run_group_tests(tests, NULL, NULL);
}
