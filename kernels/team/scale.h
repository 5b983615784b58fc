// cuFFT may combine the members of a batch, so that one's NaN or great size would spoil its
// neighbour. Each signal is therefore divided by a power of two where it lies.
#ifndef SSW_KERNELS_TEAM_SCALE_H
#define SSW_KERNELS_TEAM_SCALE_H

#include "kernels/team/team.h"

// Within these, a size and its reciprocal are normal numbers with digits to spare.
#define LEAST_SIGNAL 1e-290
#define MOST_SIGNAL 1e290

// 0 or NaN for a signal that is to be sent as zeros. All the members call these three.
KERNEL_INLINE double signal_scale(const cell *numbers, int count) {
  double sum = 0;
  FOR_SHARE(i, count) sum += fabs(get(numbers + i));
  const double size = team_sum(sum) / count;
  if (size <= LEAST_SIGNAL) return 0;
  return size < MOST_SIGNAL ? ldexp(1., ilogb(size)) : NAN;
}

// Sets the solved orders among bins that have been cleared, and returns their scale.
KERNEL_INLINE double scale_into_bins(const BalancePlan *plan, const cell *harmonics, cell *bins) {
  const double scale = signal_scale(harmonics, plan->size);
  FOR_SHARE(h, scale > 0 ? plan->solved : 0) {
    const int order = plan->order[h];
    const phasor bin = scaled(get_phasor(harmonics + 2 * h), (order ? 0.5 : 1) / scale);
    put_phasor(bins + 2 * order, make_phasor(bin.re, order ? bin.im : 0));
  }
  return scale;
}

// The half of the period that is not kept is zeros, so that the transform is the bare sum over the
// rest. A signal that is not used is all zeros.
KERNEL_INLINE double scale_samples(const BalancePlan *plan, cell *samples, bool used) {
  const double scale = used ? signal_scale(samples, plan->kept) : 0;
  const double inverse = 1 / scale;
  FOR_SHARE(t, plan->samples)
  put(samples + t, scale > 0 && t < plan->kept ? inverse * get(samples + t) : 0);
  return scale;
}

// An order above the Nyquist bin is the conjugate of its mirror image.
KERNEL_INLINE phasor sum_from_bins(const BalancePlan *plan, const cell *bins, double scale,
                                   int order) {
  const bool mirrored = 2 * order > plan->samples;
  const phasor bin = get_phasor(bins + 2 * (mirrored ? plan->samples - order : order));
  return make_phasor(scale * bin.re, order ? (mirrored ? -scale : scale) * bin.im : 0);
}

KERNEL_INLINE int bin_cells(const BalancePlan *plan) { return 2 * (plan->samples / 2 + 1); }

#endif
