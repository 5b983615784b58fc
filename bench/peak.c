// Prints one core's peak rate of double-precision multiply-adds, in GFLOP/s, with the vectors that
// it was built for.
#include <stdio.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#include "host/base/number.h"
#include "kernels/lane.h"

enum { CHAINS = 12 /* enough to hide the latency of two units */, ROUNDS = 2000000, TRIALS = 40 };

static double trial(double factor) {
  lane sum[CHAINS];
  lane total = splat(0);
  for (int i = 0; i < CHAINS; i++) sum[i] = splat(i);
  for (int round = 0; round < ROUNDS; round++) {
    _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) {
      sum[i] = mul_add(sum[i], splat(factor), splat(1));
    }
  }
  for (int i = 0; i < CHAINS; i++) total += sum[i];
  return element(total, 0);
}

int main(void) {
  double best = 0;
  volatile double factor = 0.5;
  volatile double kept = 0;
  for (int i = 0; i < TRIALS; i++) {
    const double start = seconds_now();
    kept += trial(factor);
    best = larger(best, 2e-9 * LANES * CHAINS * ROUNDS / (seconds_now() - start));
  }
  printf("%.2f\n", best);
  return kept > 0 ? 0 : 1;
}
