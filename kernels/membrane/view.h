// The cells of a membrane.
#ifndef SSW_KERNELS_MEMBRANE_VIEW_H
#define SSW_KERNELS_MEMBRANE_VIEW_H

#include "kernels/lane_math.h"

typedef struct {
  const MembranePlan *plan;
  int size;                                 // the sliders' directions
  const cell *constant;                     // its own
  const cell *transfer, *spring;            // T and S
  cell *slip, *last_step, *relief, *clamp;  // its memory
  // Of the move that was tried last.
  cell *position, *force;  // [coordinates]
  cell *product, *stress;  // [products]: z, and the energy's slope against it
  cell *trial;             // [size]: the sliders' forces if none slipped
  cell *step, *friction;   // [size]: of the slips; the sliders' forces
  cell *motion, *side;     // [size]: u; scratch
  cell *slipping;          // [sliders]: 1 or 0; and then whether any is
  cell *factors;           // [size][size]: L and 1 / D, of the matrix that gives a change of step
  // Its slopes, with the slips held.
  cell *tangent;  // [coordinates][coordinates]: of the forces
  cell *pull;     // [coordinates][size]: of the sliders' forces
  cell *lever;    // [coordinates][size]: of G z
  cell *strain;   // [products]: scratch
} Membrane;

KERNEL_INLINE cell *next_cells(cell **work, int count) {
  *work += count;
  return *work - count;
}

// `constants` are the job's, and `memory` is the membrane's own.
KERNEL_INLINE Membrane view_membrane(const MembranePlan *plan, const cell *constants, cell *memory,
                                     cell *work) {
  const int size = 2 * plan->sliders;
  Membrane own;
  own.plan = plan;
  own.size = size;
  own.constant = constants + plan->constant;
  own.transfer = own.constant + MEMBRANE_SLIDERS + SLIDER_CONSTANTS * plan->sliders;
  own.spring = own.transfer + size * plan->products;
  own.slip = memory;
  own.last_step = memory + size;
  own.relief = memory + 2 * size;
  own.clamp = memory + SLIDER_MEMORY(plan);

  own.position = next_cells(&work, plan->coordinates);
  own.force = next_cells(&work, plan->coordinates);
  own.product = next_cells(&work, plan->products);
  own.stress = next_cells(&work, plan->products);
  own.trial = next_cells(&work, size);
  own.step = next_cells(&work, size);
  own.friction = next_cells(&work, size);
  own.motion = next_cells(&work, size);
  own.side = next_cells(&work, size);
  own.slipping = next_cells(&work, plan->sliders + 1);
  own.factors = next_cells(&work, size * size);
  own.tangent = next_cells(&work, plan->coordinates * plan->coordinates);
  own.pull = next_cells(&work, plan->coordinates * size);
  own.lever = next_cells(&work, plan->coordinates * size);
  own.strain = next_cells(&work, plan->products);
  return own;
}

KERNEL_INLINE lane slider_constant(const Membrane *own, int slider, int which) {
  return get(own->constant + MEMBRANE_SLIDERS + SLIDER_CONSTANTS * slider + which);
}

KERNEL_INLINE mask any_slips(const Membrane *own) {
  return positive(get(own->slipping + own->plan->sliders));
}

// The count is even. Two sums halve the wait.
KERNEL_INLINE lane dot_pairs(const cell *a, const cell *b, int count) {
  lane even = splat(0);
  lane odd = splat(0);
  for (int i = 0; i < count; i += 2) {
    even = mul_add(get(a + i), get(b + i), even);
    odd = mul_add(get(a + i + 1), get(b + i + 1), odd);
  }
  return even + odd;
}

KERNEL_INLINE lane dot_products(const Membrane *own, const cell *row) {
  lane sum = splat(0);
  for (int k = 0; k < own->plan->products; k++) {
    sum = mul_add(get(row + k), get(own->product + k), sum);
  }
  return sum;
}

KERNEL_INLINE lane dot_table(const double *row, const cell *x, int count) {
  lane sum = splat(0);
  for (int i = 0; i < count; i++) sum = mul_add(splat(row[i]), get(x + i), sum);
  return sum;
}

#endif
