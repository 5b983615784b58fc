// The modes as harmonic balance sees them: the system's, or those that each job carries. A port
// moves by its shape times the mode's motion, and its force acts through the shape's conjugate.
#ifndef SSW_KERNELS_BALANCE_MODES_H
#define SSW_KERNELS_BALANCE_MODES_H

#include "kernels/balance/block.h"

// One of the rows of [modes] in a harmonic's table.
KERNEL_INLINE const cell *carried_row(const Block *block, int harmonic, int row) {
  const BalancePlan *plan = &block->plan->balance;
  const int table = plan->table[harmonic];
  return block->state + plan->at.constant + (table < 0 ? -table : table) +
         row * block->plan->system.modes;
}

KERNEL_INLINE double wave_sense(const BalancePlan *plan, int harmonic) {
  return plan->table[harmonic] < 0 ? -1 : 1;
}

KERNEL_INLINE int port_of_row(const System *system, int row) {
  return row < system->terms ? row : row + system->loads;
}

KERNEL_INLINE phasor modal_shape(const Block *block, int harmonic, int mode, int port) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  if (!plan->table) return make_phasor(splat(system->shape[mode * system->ports + port]), splat(0));
  const cell *shape = carried_row(block, harmonic, CARRIED_SHAPES + port) + mode;
  if (!plan->travelling) return make_phasor(get(shape), splat(0));
  return make_phasor(get(shape),
                     get(shape + system->ports * system->modes) * wave_sense(plan, harmonic));
}

KERNEL_INLINE phasor receptance_of(const Block *block, int order, lane stiffness, lane damping,
                                   lane loss) {
  const lane frequency = get(scalar(block, BALANCE_FREQUENCY));
  const lane least = LEAST_IMPEDANCE * frequency * frequency;
  const lane rate = frequency * (double)order;
  if (order == 0) return make_phasor(1 / (stiffness + least), splat(0));
  return reciprocal(
      make_phasor(mul_add(-rate, rate, stiffness),
                  mul_add(rate, damping - get(scalar(block, BALANCE_PUMP)), loss + least)));
}

KERNEL_INLINE phasor shared_receptance(const Block *block, int mode, int harmonic) {
  const System *system = &block->plan->system;
  return receptance_of(block, block->plan->balance.order[harmonic], splat(system->stiffness[mode]),
                       splat(system->damping[mode]), splat(system->loss[mode]));
}

KERNEL_INLINE phasor modal_receptance(const Block *block, int mode, int harmonic) {
  if (!block->plan->balance.table) return shared_receptance(block, mode, harmonic);
  return receptance_of(block, block->plan->balance.order[harmonic],
                       get(carried_row(block, harmonic, CARRIED_STIFFNESS) + mode),
                       get(carried_row(block, harmonic, CARRIED_DAMPING) + mode),
                       get(carried_row(block, harmonic, CARRIED_LOSS) + mode));
}

// One of a harmonic's receptances [rows columns] from carried modes, whose own are the weights.
KERNEL_INLINE phasor sum_carried_pair(const Block *block, int harmonic, int pair, Rows weights) {
  const System *system = &block->plan->system;
  const int columns = block->plan->balance.columns;
  const int row = port_of_row(system, pair / columns);
  phasor sum = make_phasor(splat(0), splat(0));
  ROLLED for (int i = 0; i < system->modes; i++) {
    const phasor moved =
        times(get_phasor(row_at(weights, i)), modal_shape(block, harmonic, i, row));
    sum = plus_product(sum, moved, conjugate(modal_shape(block, harmonic, i, pair % columns)));
  }
  return sum;
}

#endif
