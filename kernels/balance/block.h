// What one round of harmonic balance works on.
#ifndef SSW_KERNELS_BALANCE_BLOCK_H
#define SSW_KERNELS_BALANCE_BLOCK_H

#include "kernels/lane_math.h"

// An array that a library may read or write. A row holds every block's cells, so the stride is the
// back end's.
typedef struct {
  cell *first;
  size_t stride;
} Rows;

KERNEL_INLINE cell *row_at(Rows rows, int index) {
  return rows.first + rows.stride * (size_t)index;
}

typedef struct {
  const Plan *plan;
  cell *state;

  Rows receptance;           // [rows columns] of [harmonics][2]
  Rows samples[TRANSFORMS];  // see samples_of
  cell *scratch;             // the CPU's, for its FFT, its modal sums and LAPACK
} Block;

KERNEL_INLINE cell *scalar(const Block *block, int which) {
  return block->state + block->plan->balance.at.scalar + which;
}

KERNEL_INLINE cell *receptance_at(const Block *block, int row, int column, int harmonic) {
  return row_at(block->receptance, row * block->plan->balance.columns + column) + 2 * harmonic;
}

// cuFFT wants all the fields of a sample together; the CPU's cache, all the samples of a field.
KERNEL_INLINE Rows samples_of(const Block *block, int transform, int field) {
  const Rows all = block->samples[transform];
  const Rows rows = {all.first + (ON_GPU ? field : field * block->plan->balance.kept),
                     ON_GPU ? all.stride : 1};
  return rows;
}

KERNEL_INLINE cell *spectrum_of(const Block *block, int transform, int field) {
  const Transform *own = block->plan->balance.transform + transform;
  return block->state + own->spectrum + 2 * own->orders * field;
}

// What turns the bare sums of an analysis into a harmonic.
KERNEL_INLINE double analysis_weight(const BalancePlan *plan, int harmonic) {
  return (plan->order[harmonic] ? 2. : 1.) / plan->kept;
}

// The impedance Z that is moved from a nonlinear term's force into the receptance. Being
// dissipative, it bounds the receptance at every resonance and for rigid bodies; the solution does
// not depend on it.
KERNEL_INLINE phasor reference_impedance(const BalancePlan *plan, int term, int harmonic) {
  return make_phasor(splat(plan->reference[term]),
                     splat(plan->order[harmonic] ? plan->reference[term] : 0));
}

#endif
