// Moves data between the lanes' cells and the layouts of cuFFT and cuBLAS.

#ifndef SSW_KERNELS_CUDA_PACK_H
#define SSW_KERNELS_CUDA_PACK_H

#include "kernels/balance/control.h"
#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"

KERNEL_INLINE bool is_working(const Launch *launch, size_t lane_index) {
  return ((const BalanceControl *)launch->control)[lane_index].lane[0].ticket.job;
}

typedef struct {
  const Transform *transform;
  size_t index, count;
  bool working;
  cell *harmonics;
} Signal;

// Returns false for a thread beyond the last signal.
KERNEL_INLINE bool find_signal(const Launch *launch, size_t index, Signal *signal) {
  const Transform *transform = launch->plan.balance.transform + launch->transform;
  signal->transform = transform;
  signal->index = index;
  signal->count = (size_t)launch->lanes * transform->fields;
  if (index >= signal->count) return false;
  const size_t lane_index =
      index / WARP_LANES / transform->fields * WARP_LANES + index % WARP_LANES;
  const int field = (int)(index / WARP_LANES % transform->fields);
  signal->working = is_working(launch, lane_index);
  signal->harmonics = lane_cells(launch->state, lane_index, launch->plan.cells) +
                      transform->spectrum + 2 * transform->orders * field;
  return true;
}

// Stores the scale of a signal whose moduli sum to `size`, and returns its reciprocal, or 0 to send
// zeros.
KERNEL_INLINE double choose_scale(const Launch *launch, const Signal *signal, double size) {
  const double scale = signal->working ? signal_scale(size) : 0;
  launch->scale[signal->index] = scale;
  return scale > 0 ? 1 / scale : 0;
}

KERNEL_INLINE void pack_spectrum(const Launch *launch, const Signal *signal) {
  const Transform *transform = signal->transform;
  Bin *bins = (Bin *)launch->spectrum + signal->index;
  double size = 0;
  for (int i = 0; i < 2 * transform->orders; i++) size += fabs(get(signal->harmonics + i));
  const double factor = choose_scale(launch, signal, size);
  for (int bin = 0, h = 0; bin <= launch->plan.balance.samples / 2; bin++, bins += signal->count) {
    const bool present = factor > 0 && h < transform->orders && transform->order[h] == bin;
    const Bin own = {present ? get(signal->harmonics + 2 * h) * factor * (bin ? 0.5 : 1) : 0,
                     present && bin ? get(signal->harmonics + 2 * h + 1) * factor * 0.5 : 0};
    *bins = own;
    h += present;
  }
}

KERNEL_INLINE void unpack_signal(const Launch *launch, const Signal *signal) {
  const double scale = launch->scale[signal->index];
  for (size_t t = 0, at = signal->index; t < (size_t)launch->plan.balance.kept;
       t++, at += signal->count) {
    launch->samples[launch->transform][at] = scale * launch->real[at];
  }
}

// The half of the period that is not kept is sent as zeros, so that the transform is the bare sum
// over the rest.
KERNEL_INLINE void pack_signal(const Launch *launch, const Signal *signal) {
  const BalancePlan *plan = &launch->plan.balance;
  const double *samples = launch->samples[launch->transform] + signal->index;
  double size = 0;
  for (int t = 0; signal->working && t < plan->kept; t++) size += fabs(samples[t * signal->count]);
  const double factor = choose_scale(launch, signal, size / plan->kept);
  for (int t = 0; t < plan->samples; t++) {
    launch->real[t * signal->count + signal->index] =
        factor > 0 && t < plan->kept ? factor * samples[t * signal->count] : 0;
  }
}

// An order above the Nyquist bin is the conjugate of its mirror image.
KERNEL_INLINE void unpack_spectrum(const Launch *launch, const Signal *signal) {
  const int samples = launch->plan.balance.samples;
  const double scale = launch->scale[signal->index];
  for (int h = 0; h < signal->transform->orders; h++) {
    const int order = signal->transform->order[h];
    const int mirrored = 2 * order > samples;
    const Bin bin =
        ((const Bin *)launch
             ->spectrum)[(mirrored ? samples - order : order) * signal->count + signal->index];
    put_phasor(signal->harmonics + 2 * h,
               make_phasor(scale * bin.re, order ? (mirrored ? -scale : scale) * bin.im : 0));
  }
}

// One column of one lane's system; an idle lane gets the identity.
KERNEL_INLINE void pack_column(const Launch *launch, size_t lane_index, int column) {
  const int size = launch->plan.balance.unknowns;
  const int width = size + 2;
  const cell *from = lane_cells(launch->state, lane_index, launch->plan.cells) +
                     launch->plan.balance.at.matrix + column;
  double *to = launch->matrices + (lane_index * width + column) * size;
  const bool working = is_working(launch, lane_index);
  for (int row = 0; row < size; row++) to[row] = working ? get(from + row * width) : row == column;
  if (column == 0 || column == size) {
    launch->pointers[(column ? launch->lanes : 0) + lane_index] = to;
  }
}

// cuBLAS reports a singular matrix only in its info array; such a lane gets NaN, as from
// solve_linear.
KERNEL_INLINE void unpack_solutions(const Launch *launch, size_t lane_index, cell *matrix) {
  const int size = launch->plan.balance.unknowns;
  const int width = size + 2;
  const double *from = launch->matrices + (lane_index * width + size) * size;
  for (int i = 0; i < 2 * size; i++) {
    put(matrix + i % size * width + size + i / size, launch->singular[lane_index] ? NAN : from[i]);
  }
}

#endif
