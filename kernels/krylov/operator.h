// The arithmetic of a Newton step that both back ends share. It is scalar.
#ifndef SSW_KERNELS_KRYLOV_OPERATOR_H
#define SSW_KERNELS_KRYLOV_OPERATOR_H

#include "kernels/krylov/plan.h"
#include "kernels/lane.h"

#define SAME_STIFFNESS 1e-12  // relative: a contact's own is then the Z that was folded in

// One part, real or imaginary, of z x. Both are pairs of numbers.
KERNEL_INLINE double product_part(const double *z, const double *x, int part) {
  return part ? z[0] * x[1] + z[1] * x[0] : z[0] * x[0] - z[1] * x[1];
}

// One part of one row of D y, for one harmonic. The modes of y are `stride` apart.
KERNEL_INLINE double modal_response(const KrylovPlan *plan, const double *operators,
                                    const double *y, size_t stride, int row, int part) {
  const double *diagonal = operators + 2 * OPERATOR_FIELDS;
  if (row >= plan->coupled) return product_part(diagonal + 2 * row, y + row * stride, part);
  const double *entry = diagonal + 2 * (plan->dynamic + row * plan->coupled);
  double sum = 0;
  for (int column = 0; column < plan->coupled; column++) {
    sum += product_part(entry + 2 * column, y + column * stride, part);
  }
  return sum;
}

// A wave that runs backwards meets the conjugate of its nodal diameter's matrix.
typedef struct {
  const double *matrix;
  double sense;
} WaveTable;

// `order` is a harmonic times the engine order.
KERNEL_INLINE WaveTable wave_table(const KrylovPlan *plan, const double *matrix, int rows,
                                   int columns, int order) {
  const int wave = order % plan->sectors;
  const bool backwards = 2 * wave > plan->sectors;
  const size_t table = (size_t)plan->table[backwards ? plan->sectors - wave : wave];
  const WaveTable found = {matrix + 2 * table * columns * padded_rows(rows), backwards ? -1. : 1.};
  return found;
}

KERNEL_INLINE bool is_folded_stiffness(double stiffness, double scale) {
  return fabs(stiffness - scale * scale) <= SAME_STIFFNESS * stiffness;
}

#endif
