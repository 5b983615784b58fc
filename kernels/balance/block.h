// What one round of harmonic balance works on.
#ifndef SSW_KERNELS_BALANCE_BLOCK_H
#define SSW_KERNELS_BALANCE_BLOCK_H

#include "kernels/lane_math.h"

// A team's arrays have fewer than 2^31 cells, and a GPU multiplies 32 bits in one instruction.
#ifdef LANES_TEAM
typedef int RowStride;
#else
typedef size_t RowStride;
#endif

// An array that a library may read or write, so that the stride is the back end's.
typedef struct {
  cell *first;
  RowStride stride;
} Rows;

KERNEL_INLINE cell *row_at(Rows rows, int index) {
  return rows.first + rows.stride * (RowStride)index;
}

typedef struct {
  const Plan *plan;
  cell *state;

  Rows receptance;           // [rows columns] of [harmonics][2]
  Rows samples[TRANSFORMS];  // [fields] of [kept] at least
  cell *scratch;             // for the back end's transforms, modal sums and LAPACK
} Block;

KERNEL_INLINE cell *scalar(const Block *block, int which) {
  return block->state + block->plan->balance.at.scalar + which;
}

KERNEL_INLINE cell *receptance_at(const Block *block, int row, int column, int harmonic) {
  return row_at(block->receptance, row * block->plan->balance.columns + column) + 2 * harmonic;
}

KERNEL_INLINE Rows samples_of(const Block *block, int transform, int field) {
  const Rows rows = {row_at(block->samples[transform], field), 1};
  return rows;
}

KERNEL_INLINE cell *spectrum_of(const Block *block, int transform, int field) {
  const Transform *own = block->plan->balance.transform + transform;
  return block->state + own->spectrum + 2 * own->orders * field;
}

// One of a term's rows of dF/dU.
KERNEL_INLINE cell *derivative_row(const Block *block, int term, int entry) {
  const BalancePlan *plan = &block->plan->balance;
  return block->state + plan->at.block + (term * plan->size + entry) * plan->block_width;
}

KERNEL_INLINE cell *clamp_period(const Block *block, int clamp) {
  const BalancePlan *plan = &block->plan->balance;
  return block->state + plan->at.clamps +
         clamp * (CLAMP_SAMPLES + (plan->records ? 2 * plan->kept : 0));
}

// What turns the bare sums of an analysis into a harmonic.
KERNEL_INLINE double analysis_weight(const BalancePlan *plan, int harmonic) {
  return (plan->order[harmonic] ? 2. : 1.) / plan->kept;
}

// The impedance Z that is moved from a nonlinear term's force into the receptance. Being
// dissipative, it bounds the receptance at every resonance and for rigid bodies; the solution does
// not depend on it.
KERNEL_INLINE phasor impedance_of(double reference, bool is_static) {
  return make_phasor(splat(reference), splat(is_static ? 0 : reference));
}

KERNEL_INLINE phasor reference_impedance(const BalancePlan *plan, int term, int harmonic) {
  return impedance_of(plan->reference[term], plan->order[harmonic] == 0);
}

#endif
