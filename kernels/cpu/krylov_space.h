// The memory in which the CPU takes one job through the iterative harmonic balance.
#ifndef SSW_KERNELS_CPU_KRYLOV_SPACE_H
#define SSW_KERNELS_CPU_KRYLOV_SPACE_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/cpu/kernels.h"
#include "kernels/cpu/product.h"
#include "kernels/cpu/wave_product.h"

// A row is one term's harmonics, padded with zeros to whole cells. Vectors have rows for the active
// terms only. Most of the arrays are touched only as far as those need.
struct KrylovSpace {
  const Plan *plan;
  const KrylovPlan *krylov;
  int threads;
  int cells;  // of a row
  // The contacts
  int *marched;  // [contacts]: those that may slip or open
  bool *active;  // [contacts + others]
  cell *blocks;  // [contacts + others][block_width][MAX_DIRECTIONS][cells]: dF/dU, by columns
  cell *march;   // [threads][march_cells]
  size_t march_cells;
  // The Newton step
  int active_joints, active_terms;
  int *joint, *first_row;     // [active_joints]: its number in the KrylovPlan, and its first row
  int *term;                  // [active_terms]
  double *flexibility;        // [active_terms][active_terms]
  double *modal[2];           // P of the active terms, by Projection
  cell *basis;                // [MOST_KRYLOV_VECTORS + 2][active_terms][cells]
  cell *excess, *modal_part;  // [terms][cells]
  cell *in, *out;             // [modes + terms + 1][widest row]
  cell *wave_room;            // of a sector's products
};

KERNEL_INLINE double *numbers_of(cell *cells) { return (double *)cells; }
KERNEL_INLINE int cells_for(int numbers) { return (numbers + LANES - 1) / LANES; }

KERNEL_INLINE cell *block_of(const KrylovSpace *space, int joint) {
  return space->blocks +
         (size_t)joint * space->plan->balance.block_width * MAX_DIRECTIONS * space->cells;
}

KERNEL_INLINE void *take_bytes(char *memory, size_t *used, size_t count, size_t size) {
  void *taken = memory ? memory + *used : NULL;
  *used += (count * size / CPU_ALIGNMENT + 1) * CPU_ALIGNMENT;
  return taken;
}

// Places the arrays after the struct, and returns the bytes of all. With no memory, it only counts.
static size_t lay_out_krylov(const Plan *plan, const KrylovPlan *krylov, int threads,
                             void *memory) {
  const BalancePlan *balance = &plan->balance;
  const size_t terms = (size_t)plan->system.terms;
  const size_t joints = (size_t)plan->system.joints;
  const size_t width = (size_t)balance->block_width;
  const size_t cells = (size_t)cells_for(balance->size);
  const size_t product_cells = (krylov->modes + terms + 1) * cells_for(2 * balance->harmonics);
  KrylovSpace space = {.plan = plan, .krylov = krylov, .threads = threads, .cells = (int)cells};
  size_t used = 0;
  take_bytes(memory, &used, 1, sizeof space);

  // A march's constants, spectrum, samples with the FFT's room, dF/dU and sliders.
  space.march_cells = CONTACT_SLIDERS + krylov->most_sliders + 2 * balance->harmonics +
                      (2 * MAX_DIRECTIONS + 2) * (size_t)balance->kept +
                      (width + SLIDER_CELLS) * width;
  space.marched = take_bytes(memory, &used, joints, sizeof(int));
  space.active = take_bytes(memory, &used, joints, sizeof(bool));
  space.blocks = take_bytes(memory, &used, joints * width * MAX_DIRECTIONS * cells, sizeof(cell));
  space.march = take_bytes(memory, &used, threads * space.march_cells, sizeof(cell));

  space.joint = take_bytes(memory, &used, joints, sizeof(int));
  space.first_row = take_bytes(memory, &used, joints, sizeof(int));
  space.term = take_bytes(memory, &used, terms, sizeof(int));
  space.flexibility = take_bytes(memory, &used, terms * terms, sizeof(double));
  space.modal[0] = take_bytes(memory, &used, terms * krylov->dynamic, sizeof(double));
  space.modal[1] = take_bytes(memory, &used, terms * krylov->dynamic, sizeof(double));
  space.basis = take_bytes(memory, &used, (MOST_KRYLOV_VECTORS + 2) * terms * cells, sizeof(cell));
  space.excess = take_bytes(memory, &used, terms * cells, sizeof(cell));
  space.modal_part = take_bytes(memory, &used, terms * cells, sizeof(cell));
  space.in = take_bytes(memory, &used, product_cells, sizeof(cell));
  space.out = take_bytes(memory, &used, product_cells, sizeof(cell));
  const size_t wave_numbers =
      2 * (size_t)balance->harmonics * padded_rows(krylov->modes + (int)terms + 1);
  space.wave_room = take_bytes(memory, &used, krylov->sectors ? wave_numbers : 0, sizeof(double));
  if (memory) *(KrylovSpace *)memory = space;
  return used;
}

#endif
