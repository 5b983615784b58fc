// A membrane's forces and their slopes. A move is first tried, and then perhaps kept.
#ifndef SSW_KERNELS_MEMBRANE_MEMBRANE_H
#define SSW_KERNELS_MEMBRANE_MEMBRANE_H

#include "kernels/membrane/edge.h"

// The slope of row . z against coordinate i: for a row of a table, and of cells.
KERNEL_INLINE lane slope_of_table(const Membrane *own, const double *row, int i) {
  lane sum = row[SQUARE_OF(i)] * get(own->position + i);
  for (int j = 0; j < own->plan->coordinates; j++) {
    sum = mul_add(splat(row[PRODUCT_OF(i, j)]), get(own->position + j), sum);
  }
  return sum;
}

KERNEL_INLINE lane slope_of_cells(const Membrane *own, const cell *row, int i) {
  lane sum = get(row + SQUARE_OF(i)) * get(own->position + i);
  for (int j = 0; j < own->plan->coordinates; j++) {
    sum = mul_add(get(row + PRODUCT_OF(i, j)), get(own->position + j), sum);
  }
  return sum;
}

// From the position, and the memory, which stays as it is. Only the `unlocked` lanes may slip.
KERNEL_CALL void try_edge(const Membrane *own, mask unlocked) {
  const MembranePlan *plan = own->plan;
  for (int i = 0, k = 0; i < plan->coordinates; i++) {
    for (int j = 0; j <= i; j++, k++) {
      put(own->product + k, get(own->position + i) * get(own->position + j));
    }
  }
  for (int r = 0; r < own->size; r++) {
    put(own->trial + r,
        dot_products(own, own->transfer + r * plan->products) - get(own->relief + r));
  }
  step_edge(own, unlocked);
  for (int r = 0; r < own->size; r++) {
    put(own->motion + r, mul_add(slider_constant(own, r / 2, SLIDER_COMPLIANCE),
                                 get(own->friction + r), get(own->slip + r) + get(own->step + r)));
  }
}

// The same, with the forces on the coordinates.
KERNEL_CALL void try_membrane(const Membrane *own) {
  const MembranePlan *plan = own->plan;
  const int products = plan->products;
  try_edge(own, positive(splat(1)));
  for (int k = 0; k < products; k++) {
    lane stress = dot_table(plan->quartic + k * products, own->product, products);
    for (int r = 0; r < own->size; r++) {
      stress = mul_add(splat(-plan->drag[r * products + k]), get(own->motion + r), stress);
    }
    for (int i = 0; plan->cubic && i < plan->coordinates; i++) {
      stress = mul_add(splat(plan->cubic[i * products + k]), get(own->position + i), stress);
    }
    put(own->stress + k, stress);
  }
  for (int i = 0; i < plan->coordinates; i++) {
    lane force = slope_of_cells(own, own->stress, i);
    if (plan->cubic) force += dot_table(plan->cubic + i * products, own->product, products);
    put(own->force + i, force * get(own->constant + MEMBRANE_FACTOR));
  }
}

KERNEL_CALL void keep_membrane(const Membrane *own) {
  for (int r = 0; r < own->size; r++) {
    add_to(own->slip + r, get(own->step + r));
    add_to(own->relief + r, get(own->trial + r) - get(own->friction + r));
  }
  copy_cells(own->last_step, own->step, own->size);
  for (int c = 0; c < own->plan->clamps; c++) {
    cell *clamp = own->clamp + c * CLAMP_MEMORY;
    fill_cells(clamp, CLAMP_MEMORY, 0);
    for (int s = own->plan->clamp[c].first; s < own->plan->clamp[c].end; s++) {
      add_to(clamp + CLAMP_MOTION,
             slider_constant(own, s, SLIDER_SHARE) * get(own->motion + 2 * s));
      add_to(clamp + CLAMP_FORCE, get(own->friction + 2 * s));
      add_to(clamp + CLAMP_LOSS, dot_pairs(own->friction + 2 * s, own->step + 2 * s, 2));
    }
  }
}

// After a move has been tried: what perturb_slips needs.
KERNEL_CALL void linearise_sliders(const Membrane *own) {
  const MembranePlan *plan = own->plan;
  const int size = own->size;
  for (int i = 0; i < plan->coordinates; i++) {
    for (int r = 0; r < size; r++) {
      put(own->pull + i * size + r, slope_of_cells(own, own->transfer + r * plan->products, i));
    }
  }
  if (!any_lane(any_slips(own))) return;
  linearise_edge(own);
  factor_edge(own->factors, size);
}

// After that. A perturbation then changes force i by tangent[i] . dq - pull[i] . ds.
KERNEL_CALL void linearise_forces(const Membrane *own) {
  const MembranePlan *plan = own->plan;
  const int count = plan->coordinates;
  const int products = plan->products;
  for (int i = 0; i < count; i++) {
    for (int r = 0; r < own->size; r++) {
      put(own->lever + i * own->size + r, slope_of_table(own, plan->drag + r * products, i));
    }
  }
  for (int j = 0; j < count; j++) {
    for (int k = 0; k < products; k++) {
      const lane slope = slope_of_table(own, plan->quartic + k * products, j);
      put(own->strain + k, plan->cubic ? slope + plan->cubic[j * products + k] : slope);
    }
    for (int r = 0; r < own->size; r++) {
      put(own->side + r,
          slider_constant(own, r / 2, SLIDER_COMPLIANCE) * get(own->pull + j * own->size + r));
    }
    for (int i = j; i < count; i++) {
      lane entry = slope_of_cells(own, own->strain, i) +
                   get(own->stress + PRODUCT_OF(i, j)) * (i == j ? 2. : 1.) -
                   dot_pairs(own->lever + i * own->size, own->side, own->size);
      if (plan->cubic) entry += slope_of_table(own, plan->cubic + i * products, j);
      entry *= get(own->constant + MEMBRANE_FACTOR);
      put(own->tangent + i * count + j, entry);
      put(own->tangent + j * count + i, entry);
    }
  }
}

// After a move has been tried: makes the tangent that of the whole move, in which the slips follow.
KERNEL_CALL void find_tangent(const Membrane *own) {
  const int count = own->plan->coordinates;
  linearise_sliders(own);
  linearise_forces(own);
  for (int j = 0; j < count && any_lane(any_slips(own)); j++) {
    copy_cells(own->side, own->pull + j * own->size, own->size);
    solve_edge(own, own->side, 1, 1);
    for (int i = 0; i < count; i++) {
      add_to(own->tangent + i * count + j,
             -dot_pairs(own->pull + i * own->size, own->side, own->size));
    }
  }
}

#endif
