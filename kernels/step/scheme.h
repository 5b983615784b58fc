// The parts of one step of Ren's scheme, as a diagonal plus one term for each joint.
#ifndef SSW_KERNELS_STEP_SCHEME_H
#define SSW_KERNELS_STEP_SCHEME_H

#include "kernels/step/work.h"

enum { CHAINS = 4 };  // sums that are formed side by side, so that none waits for its last term

// sum[r] += matrix[r] . vector for `count` rows, or -= if `negated`.
KERNEL_INLINE void add_row_products(cell *sum, const int count, const cell *matrix, int stride,
                                    const cell *vector, int length, const bool negated) {
  lane own[CHAINS];
  UNROLL for (int r = 0; r < count; r++) own[r] = get(sum + r);
  UNROLL for (int c = 0; c < length; c++) {
    UNROLL for (int r = 0; r < count; r++) {
      own[r] = mul_add(negated ? -get(matrix + r * stride + c) : get(matrix + r * stride + c),
                       get(vector + c), own[r]);
    }
  }
  UNROLL for (int r = 0; r < count; r++) put(sum + r, own[r]);
}

KERNEL_INLINE void add_product(cell *sum, int rows, const cell *matrix, int stride,
                               const cell *vector, int length, const bool negated) {
  int r = 0;
  for (; r + CHAINS <= rows; r += CHAINS) {
    add_row_products(sum + r, CHAINS, matrix + r * stride, stride, vector, length, negated);
  }
  UNROLL for (; r < rows; r++) {
    add_row_products(sum + r, 1, matrix + r * stride, stride, vector, length, negated);
  }
}

// Takes what the loads do out of `next`, which is then the travel that the terms would make if no
// joint force acted.
KERNEL_INLINE void load_travel(const Work *work) {
  add_product(work->next, work->terms, work->flexibility + work->terms, work->terms + work->loads,
              work->applied + work->terms, work->loads, true);
}

// Algorithm Two: g = inverse(I + B G) (f(u1) + lag (u1 - u0) + B free), and then travel = free - G
// g.
KERNEL_INLINE void hold_directly(const Work *work) {
  const int terms = work->terms;
  UNROLL for (int t = 0; t < terms; t++) {
    put(work->side + t,
        mul_add(get(work->lead + t), get(work->next + t),
                mul_add(get(work->lag + t), get(work->travel + t), get(work->force + t))));
    put(work->applied + t, splat(0));
  }
  add_product(work->applied, terms, work->coupling + terms, 2 * terms, work->side, terms, false);
  add_product(work->next, terms, work->flexibility, terms + work->loads, work->applied, terms,
              true);
}

// Moves one mode, and returns its next free increment.
KERNEL_INLINE lane move_mode(cell *mode, lane moved) {
  const lane x = get(mode + MODE_POSITION) + moved;
  const lane ahead = mul_add(-get(mode + MODE_RESTORE), x, get(mode + MODE_KEEP) * moved);
  put(mode + MODE_INCREMENT, moved);
  put(mode + MODE_POSITION, x);
  put(mode + MODE_AHEAD, ahead);
  return ahead;
}

KERNEL_INLINE lane increment_under(const cell *mode, lane force) {
  return mul_add(-get(mode + MODE_COMPLY), force, get(mode + MODE_AHEAD));
}

KERNEL_INLINE void step_some_modes(const Work *work, int first, const int count) {
  const double *shape = work->shape + (ptrdiff_t)first * work->ports;
  lane force[2 * CHAINS];
  UNROLL_ALL for (int i = 0; i < count; i++) force[i] = splat(0);
  for (int c = work->terms + work->loads - 1; c >= 0; c--) {
    UNROLL_ALL for (int i = 0; i < count; i++) {
      force[i] = mul_add(splat(shape[i * work->ports + c]), get(work->applied + c), force[i]);
    }
  }
  UNROLL_ALL for (int i = 0; i < count; i++) {
    move_mode(mode_at(work, first + i), increment_under(mode_at(work, first + i), force[i]));
  }
}

KERNEL_INLINE void step_modes(const Work *work) {
  int i = 0;
  for (; i + 2 * CHAINS <= work->modes; i += 2 * CHAINS) step_some_modes(work, i, 2 * CHAINS);
  for (; i < work->modes; i++) step_some_modes(work, i, 1);
}

// Even and odd modes are summed apart.
KERNEL_INLINE void project_some_terms(const Work *work, int first, const int count) {
  const double *shape = work->shape + first;
  lane sum[2][CHAINS];
  UNROLL for (int t = 0; t < count; t++) {
    sum[1][t] = splat(0);
    sum[0][t] = sum[1][t];
  }
  for (int i = 0; i < work->modes; i += 2) {
    UNROLL for (int k = 0; k < 2; k++, shape += work->ports) {
      if (i + k == work->modes) break;
      UNROLL for (int t = 0; t < count; t++) {
        sum[k][t] = mul_add(splat(shape[t]), get(mode_at(work, i + k) + MODE_AHEAD), sum[k][t]);
      }
    }
  }
  UNROLL for (int t = 0; t < count; t++) put(work->next + first + t, sum[0][t] + sum[1][t]);
}

// Sets `next` to the travel that the terms would make with neither joint forces nor loads.
KERNEL_INLINE void project_terms(const Work *work) {
  int t = 0;
  for (; t + CHAINS <= work->terms; t += CHAINS) project_some_terms(work, t, CHAINS);
  if (work->terms - t == 3) project_some_terms(work, t, 3);
  if (work->terms - t == 2) project_some_terms(work, t, 2);
  if (work->terms - t == 1) project_some_terms(work, t, 1);
}

#endif
