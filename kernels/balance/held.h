// Nonlinear modes. The last load acts at the first probe, and is whatever force holds that probe's
// first harmonic at the load's amplitude. The structure also has a negative damping in proportion
// to its mass. At a mode's frequency and damping, the holding force vanishes.
#ifndef SSW_KERNELS_BALANCE_HELD_H
#define SSW_KERNELS_BALANCE_HELD_H

#include "kernels/balance/receptance.h"

// The modes' first harmonics follow from the joints' forces and the holding force. They give the
// modal mass, and the modal force of the sweep's own loads, which do not act.
KERNEL_INLINE void sum_held_mode(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const int harmonic = plan->order[0] == 0;
  const int holder = system->loads - 1;
  const phasor zero = make_phasor(splat(0), splat(0));
  phasor hold = zero;
  phasor gap = get_phasor(block->state + plan->at.load + 2 * holder);
  phasor flexibility = zero;
  phasor drive = zero;
  lane mass = splat(0);

  // The first pass finds the holding force, and the second sums the modes under it.
  ROLLED for (int pass = 0; pass < 2; pass++) {
    ROLLED for (int i = 0; i < system->modes; i++) {
      const phasor at_probe = modal_shape(block, harmonic, i, system->terms + holder);
      const phasor receptance = modal_receptance(block, i, harmonic);
      phasor force = times(hold, conjugate(at_probe));
      ROLLED for (int t = 0; t < system->terms; t++) {
        const phasor reaction =
            get_phasor(block->state + plan->at.reaction + t * plan->size + 2 * harmonic);
        force = minus_product(force, conjugate(modal_shape(block, harmonic, i, t)), reaction);
      }
      const phasor motion = times(receptance, force);
      if (pass == 0) {
        gap = minus_product(gap, at_probe, motion);
        flexibility = plus_scaled(flexibility, receptance, modulus_squared(at_probe));
        continue;
      }
      mass += modulus_squared(motion);
      ROLLED for (int p = 0; p < holder; p++) {
        if (system->load[p].harmonic != 1) continue;
        const phasor moved = times(modal_shape(block, harmonic, i, system->terms + p), motion);
        drive =
            plus_product(drive, conjugate(moved), get_phasor(block->state + plan->at.load + 2 * p));
      }
    }
    hold = times(gap, reciprocal(flexibility));
  }
  put(scalar(block, BALANCE_INERTIA), mass);
  put(scalar(block, BALANCE_WORK), lane_sqrt(modulus_squared(drive)));
  put(scalar(block, BALANCE_HOLD_RE), hold.re);
  put(scalar(block, BALANCE_HOLD_IM), hold.im);
  put(scalar(block, BALANCE_UNBOUNDED), splat(0));
}

#endif
