// A team's Gaussian elimination. Unknowns come in pairs, real and imaginary, and so do its pivots:
// either part of a pair may vanish where the two together do not. A member has one pair of rows; a
// leader that is alone takes the others' too.
#ifndef SSW_KERNELS_TEAM_SOLVE_H
#define SSW_KERNELS_TEAM_SOLVE_H

#include "kernels/solve.h"
#include "kernels/team/team.h"

// The pivot is the block that has so many rows below it.
KERNEL_INLINE cell *pivot_above(cell *a, int size, int rows) {
  return a + (size - 2 - rows) * (size + 3);
}

// Takes the pivot's two rows out of two below, unless that needs multipliers above `most`.
KERNEL_INLINE bool eliminate_pair(const cell *pivot, cell *pair, int width, int rows, double most) {
  const phasor upper = get_phasor(pivot);
  const phasor lower = get_phasor(pivot + width);
  const phasor own[2] = {get_phasor(pair), get_phasor(pair + width)};
  const double inverse = 1 / (upper.re * lower.im - upper.im * lower.re);
  double first[2], second[2];
  UNROLL_ALL for (int r = 0; r < 2; r++) {
    first[r] = (own[r].im * lower.re - own[r].re * lower.im) * inverse;
    second[r] = (own[r].re * upper.im - own[r].im * upper.re) * inverse;
  }
  const double square =
      first[0] * first[0] + second[0] * second[0] + first[1] * first[1] + second[1] * second[1];
  if (most < INFINITY && !(square <= most * most)) return false;

  // Two pairs of columns at a time, from the right-hand sides back. The last may be the pivot's
  // own.
  const cell *above = pivot + rows + 2;
  cell *entry = pair + rows + 2;
  ROLLED do {
    phasor one[2], other[2], sum[2][2];
    UNROLL_ALL for (int k = 0; k < 2; k++) {
      one[k] = get_phasor(above - 2 * k);
      other[k] = get_phasor(above + width - 2 * k);
      UNROLL_ALL for (int r = 0; r < 2; r++) sum[r][k] = get_phasor(entry + r * width - 2 * k);
    }
    UNROLL_ALL for (int i = 0; i < 4; i++) {
      sum[i % 2][i / 2] = plus_scaled(sum[i % 2][i / 2], one[i / 2], first[i % 2]);
    }
    UNROLL_ALL for (int i = 0; i < 4; i++) {
      sum[i % 2][i / 2] = plus_scaled(sum[i % 2][i / 2], other[i / 2], second[i % 2]);
    }
    UNROLL_ALL for (int i = 0; i < 4; i++) {
      put_phasor(entry + i % 2 * width - i / 2 * 2, sum[i % 2][i / 2]);
    }
    above -= 4;
    entry -= 4;
  }
  while (entry > pair)
    ;
  put_phasor(pair, make_phasor(0, 0));
  put_phasor(pair + width, make_phasor(0, 0));
  return true;
}

// Goes on from pivot to pivot for as long as they are strong enough. A member keeps its own pair of
// rows, counted from the last, and leaves when that is the pivot's. Returns to the leader the rows
// below the first weak pivot, or 0.
KERNEL_INLINE int eliminate_while_strong(cell *a, int size, int rows) {
  const int width = size + 2;
  cell *pivot = pivot_above(a, size, rows);
  cell *own = pivot + (rows - 2 * team_rank()) * width;
  ROLLED for (; 2 * team_rank() < rows; rows -= 2, pivot += 2 * width + 2, own += 2) {
    const unsigned members = first_members(rows >> 1);
    bool weak = !eliminate_pair(pivot, own, width, rows, PIVOT_GAIN);
    for (int i = 2; TEAM == 1 && i < rows; i += 2) {
      weak |= !eliminate_pair(pivot, own - i * width, width, rows, PIVOT_GAIN);
    }
    barrier_among(members);
    if (any_among(members, weak)) break;
  }
  return rows;
}

// Brings up the two rows that partial pivoting would choose.
KERNEL_INLINE void exchange_together(cell *pivot, int width, int rows) {
  ROLLED for (int k = 0; k < 2; k++) {
    const phasor upper = k ? get_phasor(pivot) : make_phasor(0, 1);
    Greatest greatest = {0, 0};
    FOR_SHARE(i, rows + 2 - k) {
      const phasor own = get_phasor(pivot + (k + i) * width);
      consider(&greatest, fabs(upper.re * own.im - upper.im * own.re), i);
    }
    cell *top = pivot + k * width;
    cell *chosen = top + index_of_greatest(greatest) * width;
    team_barrier();
    FOR_SHARE(pair, rows / 2 + 2) {
      const phasor kept = get_phasor(top + 2 * pair);
      put_phasor(top + 2 * pair, get_phasor(chosen + 2 * pair));
      put_phasor(chosen + 2 * pair, kept);
    }
    team_barrier();
  }
}

// A pair of rows that is being solved for both right-hand sides.
typedef struct {
  cell *upper;
  phasor inverse[2];  // of its pivot, by rows
  phasor rest[2];     // of each row's sides
} Substitution;

KERNEL_INLINE Substitution begin_substitution(cell *a, int size, int first) {
  cell *upper = a + first * (size + 2);
  const phasor top = get_phasor(upper + first);
  const phasor bottom = get_phasor(upper + size + 2 + first);
  const double inverse = 1 / (top.re * bottom.im - top.im * bottom.re);
  const Substitution own = {upper,
                            {make_phasor(bottom.im * inverse, -top.im * inverse),
                             make_phasor(-bottom.re * inverse, top.re * inverse)},
                            {get_phasor(upper + size), get_phasor(upper + 2 * size + 2)}};
  return own;
}

// Takes out the solved pair of unknowns from `known` on, whose rows are `solved`.
KERNEL_INLINE void substitute_pair(Substitution *own, const cell *solved, int size, int known) {
  const phasor x[2] = {get_phasor(solved + size), get_phasor(solved + 2 * size + 2)};
  const phasor factor[2] = {get_phasor(own->upper + known),
                            get_phasor(own->upper + size + 2 + known)};
  UNROLL_ALL for (int k = 0; k < 2; k++) {
    own->rest[k] = plus_scaled(plus_scaled(own->rest[k], x[0], -factor[k].re), x[1], -factor[k].im);
  }
}

KERNEL_INLINE void end_substitution(const Substitution *own, int size) {
  UNROLL_ALL for (int k = 0; k < 2; k++) {
    put_phasor(
        own->upper + k * (size + 2) + size,
        plus_scaled(scaled(own->rest[0], own->inverse[k].re), own->rest[1], own->inverse[k].im));
  }
}

// Each member waits for the pairs below its own, one after another.
KERNEL_INLINE void substitute_back(cell *a, int size, int first) {
  Substitution own = begin_substitution(a, size, first);
  const cell *solved = a + size * (size + 2);
  ROLLED for (int known = size - 2;; known -= 2) {
    if (known == first) end_substitution(&own, size);
    barrier_among(first_members(known / 2 + 1));
    if (known == first) return;
    solved -= 2 * (size + 2);
    substitute_pair(&own, solved, size, known);
  }
}

// As solve_linear, for two right-hand sides and an even size up to MOST_FUSED_UNKNOWNS. Rows that a
// weak pivot has already cleared stay clear when a stronger one takes its place.
KERNEL_INLINE void solve_together(cell *a, int size) {
  const int width = size + 2;
  ROLLED for (int rows = size - 2; rows > 0; rows -= 2) {
    const int reached = eliminate_while_strong(a, size, rows);
    team_barrier();
    rows = (int)team_max(is_leader() ? (unsigned)reached : 0);
    if (rows == 0) break;
    cell *pivot = pivot_above(a, size, rows);
    exchange_together(pivot, width, rows);
    FOR_SHARE(i, rows / 2)
    eliminate_pair(pivot, pivot + (2 + 2 * i) * width, width, rows, INFINITY);
    team_barrier();
  }

  if (TEAM > 1 && 2 * team_rank() < size) substitute_back(a, size, 2 * team_rank());
  for (int first = size - 2; TEAM == 1 && first >= 0; first -= 2) substitute_back(a, size, first);
  team_barrier();
}

#endif
