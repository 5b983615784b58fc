// A team's transforms between harmonics and samples, in place of an FFT.
#ifndef SSW_KERNELS_TEAM_TRANSFORM_H
#define SSW_KERNELS_TEAM_TRANSFORM_H

#include "kernels/balance/block.h"
#include "kernels/team/team.h"

enum { LOADS_AHEAD = 4 };  // terms of a long sum that are fetched before any is added

// The factor from a sample to the one `kept` later.
KERNEL_INLINE double lap_sign(const BalancePlan *plan) {
  return plan->kept < plan->samples ? -1. : 1.;
}

// The entries of cos and -sin for a synthesis.
typedef struct {
  const double *first;
  int by_order, by_sample;
} Turns;

KERNEL_INLINE Turns synthesis_table(const BalancePlan *plan) {
  const Turns turns = {plan->transform[TRANSFORM_MOTION].table, 2 * TABLE_SAMPLES(plan->kept), 2};
  return turns;
}

KERNEL_INLINE Turns basis_table(const BalancePlan *plan) {
  const Turns turns = {plan->basis, 2, plan->size};
  return turns;
}

// Sets the kept samples and the next from the solved harmonics, for `count` signals: one or two.
// Samples t and kept - t have the same cosines and opposite sines or, over half a period, the
// reverse. A member takes two such pairs.
KERNEL_INLINE void synthesise_in_team(const BalancePlan *plan, Turns turns, const cell *harmonics,
                                      Rows signals, const int count) {
  const int half = (int)((unsigned)plan->kept / 2);
  const double sign = lap_sign(plan);
  ROLLED for (int t = 1 + 2 * team_rank(); t <= half; t += 2 * TEAM) {
    const double *entry = turns.first + t * turns.by_sample;
    const cell *harmonic = harmonics;
    phasor sum[2][2] = {{{0, 0}, {0, 0}}, {{0, 0}, {0, 0}}};  // of the cosines, and of the sines
    ROLLED do {
      const phasor turn[2] = {table_pair(entry), table_pair(entry + turns.by_sample)};
      UNROLL_ALL for (int k = 0; k < count; k++) {
        const phasor own = get_phasor(harmonic + k * plan->size);
        UNROLL_ALL for (int i = 0; i < 2; i++) {
          sum[k][i].re = mul_add(turn[i].re, own.re, sum[k][i].re);
          sum[k][i].im = mul_add(turn[i].im, own.im, sum[k][i].im);
        }
      }
      entry += turns.by_order;
      harmonic += 2;
    }
    while (harmonic < harmonics + plan->size)
      ;

    UNROLL_ALL for (int i = 0; i < 2; i++) {
      if (i > 0 && t == half) break;
      UNROLL_ALL for (int k = 0; k < count; k++) {
        put(row_at(signals, k) + t + i, sum[k][i].re + sum[k][i].im);
        put(row_at(signals, k) + plan->kept - t - i, sign * (sum[k][i].re - sum[k][i].im));
      }
    }
  }
  FOR_SHARE(k, count) {
    double at_zero = 0;
    ROLLED for (int i = 0; i < plan->size; i += 2) at_zero += get(harmonics + k * plan->size + i);
    put(row_at(signals, k), at_zero);
    put(row_at(signals, k) + plan->kept, sign * at_zero);
  }
}

// Clenshaw's recurrence in Reinsch's form, which keeps its digits at low orders.
typedef struct {
  double factor;  // 2 cos - 2, of the order's angle in one sample
  double sum, rise;
} Recurrence;

KERNEL_INLINE void recur(Recurrence *own, double sample) {
  own->sum += own->rise;
  own->rise = mul_add(own->factor, own->sum, own->rise + sample);
}

KERNEL_INLINE phasor turn_of(const BalancePlan *plan, int order, int t) {
  return table_pair(plan->turn + 2 * ((unsigned)order * (unsigned)t % (unsigned)plan->samples));
}

// The bare sum of one order over the kept samples, by one member. It needs no
// table, and takes the two halves at once, so that neither waits for its own last step.
KERNEL_INLINE phasor analyse_order(const BalancePlan *plan, const cell *samples, int order) {
  const double cotangent = 2 * plan->geometric[order];
  const double factor = order ? -4 / mul_add(cotangent, cotangent, 1) : 0;
  const int half = plan->kept >> 1;
  Recurrence own[2] = {{factor, 0, 0}, {factor, 0, plan->kept & 1 ? get(samples + 2 * half) : 0}};
  const cell *next = samples + half - 1;
  int left = half;
  ROLLED for (; left >= LOADS_AHEAD; left -= LOADS_AHEAD, next -= LOADS_AHEAD) {
    double sample[2 * LOADS_AHEAD];
    UNROLL_ALL for (int i = 0; i < 2 * LOADS_AHEAD; i++) {
      sample[i] = get(next + i % 2 * half - i / 2);
    }
    UNROLL_ALL for (int i = 0; i < 2 * LOADS_AHEAD; i++) fetch_now(sample[i]);
    UNROLL_ALL for (int i = 0; i < 2 * LOADS_AHEAD; i++) recur(own + i % 2, sample[i]);
  }
  ROLLED for (; left > 0; left--, next--) {
    UNROLL_ALL for (int k = 0; k < 2; k++) recur(own + k, get(next + k * half));
  }

  phasor part[2];
  UNROLL_ALL for (int k = 0; k < 2; k++) {
    part[k] = make_phasor(mul_add(-factor / 2, own[k].sum, own[k].rise),
                          own[k].sum * plan->turn[2 * order + 1]);
  }
  return plus_product(part[0], part[1], turn_of(plan, order, half));
}

#endif
