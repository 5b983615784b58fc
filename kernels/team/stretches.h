// The stretches over which a signal only rises or only falls. The members mark the samples, after
// which one alone can go from each turning point straight to the next.
#ifndef SSW_KERNELS_TEAM_STRETCHES_H
#define SSW_KERNELS_TEAM_STRETCHES_H

#include "kernels/balance/samples.h"
#include "kernels/team/layout.h"
#include "kernels/team/transform.h"

typedef unsigned __attribute__((may_alias)) RisingBits;

KERNEL_INLINE void mark_rising_together(const BalancePlan *plan, Rows signals, int count) {
  const int bytes = (int)((unsigned)(plan->kept + MARKED_SAMPLES - 1) / MARKED_SAMPLES);
  FOR_SHARE(item, count * bytes) {
    const Place own = place_of_item(item, bytes);
    cell *signal = row_at(signals, own.row);
    const cell *first = signal + own.column * MARKED_SAMPLES;
    phasor pair[MARKED_SAMPLES / 2 + 1];
    unsigned bits = 0;
    UNROLL_ALL for (int i = 0; i <= MARKED_SAMPLES / 2; i++) pair[i] = get_phasor(first + 2 * i);
    UNROLL_ALL for (int i = 0; i < MARKED_SAMPLES / 2; i++) {
      bits |= (pair[i].im > pair[i].re ? 1U << 2 * i : 0) |
              (pair[i + 1].re > pair[i].im ? 2U << 2 * i : 0);
    }
    ((unsigned char *)(signal + RISING_BITS_AT(plan->kept)))[own.column] = (unsigned char)bits;
  }
  team_barrier();
}

typedef struct {
  int end;  // its last sample, which is the first of the next; at most `kept`
  bool rising;
} Stretch;

KERNEL_INLINE Stretch stretch_from(const BalancePlan *plan, const cell *signal, int first) {
  const RisingBits *word =
      (const RisingBits *)(signal + RISING_BITS_AT(plan->kept)) + (unsigned)first / 32;
  Stretch stretch = {first & ~31, (bool)(*word >> (first & 31) & 1)};
  const unsigned same = stretch.rising ? ~0U : 0;
  unsigned changed = (*word ^ same) & ~0U << (first & 31);
  ROLLED while (!changed && stretch.end + 32 < plan->kept) {
    word++;
    changed = *word ^ same;
    stretch.end += 32;
  }
  stretch.end += lowest_bit(changed);
  if (stretch.end > plan->kept) stretch.end = plan->kept;
  return stretch;
}

// Any sample of two laps.
KERNEL_INLINE double sample_at(const BalancePlan *plan, const cell *signal, int t) {
  const bool beyond = t >= plan->kept;
  return get(signal + (beyond ? t - plan->kept : t)) * (beyond ? lap_sign(plan) : 1);
}

KERNEL_INLINE double height_about(const BalancePlan *plan, const cell *signal, int top,
                                  const int sign) {
  const double before = top ? get(signal + top - 1) : lap_sign(plan) * get(signal + plan->kept - 1);
  return parabola_top(before, get(signal + top), get(signal + top + 1), sign);
}

// Sets a row's amplitude from its marked signal, and returns the first sample of greatest modulus.
KERNEL_INLINE int measure_signal(const Block *block, int row, const cell *signal) {
  const BalancePlan *plan = &block->plan->balance;
  Greatest top = {get(signal), 0};
  Greatest bottom = {-get(signal), 0};
  ROLLED for (int t = 0;;) {
    t = stretch_from(plan, signal, t).end;
    if (t == plan->kept) break;
    consider(&top, get(signal + t), t);
    consider(&bottom, -get(signal + t), t);
  }
  const int greatest = top.height >= bottom.height ? top.index : bottom.index;
  put(block->state + plan->at.amplitude + row,
      plan->kept < plan->samples ? height_about(plan, signal, greatest, 0)
                                 : (height_about(plan, signal, top.index, 1) +
                                    height_about(plan, signal, bottom.index, -1)) /
                                       2);
  return greatest;
}

#endif
