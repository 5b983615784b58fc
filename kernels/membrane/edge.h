// One step of the sliders on a membrane's edge, which all pull on each other (Yang 11, 12 and 18).
//
// The step x of the slips leaves the forces f = trial - S x. A slider with v = f + rho x sticks if
// v is within its limit F, and otherwise carries F along v. Newton's method solves that for all.
#ifndef SSW_KERNELS_MEMBRANE_EDGE_H
#define SSW_KERNELS_MEMBRANE_EDGE_H

#include "kernels/membrane/view.h"

enum {
  PLAIN_EDGE_ITERATIONS = 8,  // after which Newton's method may be going round in a circle
  EDGE_SWEEPS = 32,           // of Gauss and Seidel, which cannot, before each further one
  MOST_EDGE_ITERATIONS = 60,
};
#define EDGE_TOLERANCE 1e-11  // of the trial forces
#define STUCK_FACTOR 1e30     // times rho: the stiffness against slip of a slider that sticks
#define EDGE_RIDGE 1e-13      // the same, for a plate that only slipping sliders hold

KERNEL_INLINE lane slider_rho(const Membrane *own, int slider) {
  const cell *diagonal = own->spring + 2 * slider * (own->size + 1);
  return get(diagonal) + get(diagonal + own->size + 1);
}

typedef struct {
  mask slips;
  lane share;  // of v, that the slider carries
  lane v[2], along[2];
} SliderState;

KERNEL_INLINE SliderState judge_slider(const Membrane *own, int slider) {
  const lane limit = slider_constant(own, slider, SLIDER_LIMIT);
  const lane rho = slider_rho(own, slider);
  SliderState state;
  UNROLL_ALL for (int d = 0; d < 2; d++) {
    state.v[d] = mul_add(rho, get(own->step + 2 * slider + d), get(own->friction + 2 * slider + d));
  }
  const lane square = state.v[0] * state.v[0] + state.v[1] * state.v[1];
  state.slips = both(any_slips(own), less(limit * limit, square));
  const lane inverse = 1 / lane_sqrt(pick(state.slips, square, splat(1)));
  state.share = pick(state.slips, limit * inverse, splat(1));
  UNROLL_ALL for (int d = 0; d < 2; d++) state.along[d] = state.v[d] * inverse;
  return state;
}

KERNEL_INLINE void find_friction(const Membrane *own, int first, int end) {
  for (int r = first; r < end; r++) {
    put(own->friction + r,
        get(own->trial + r) - dot_pairs(own->spring + r * own->size, own->step, own->size));
  }
}

// Returns the square of what the forces are out by.
KERNEL_INLINE lane edge_residual(const Membrane *own) {
  lane square = splat(0);
  find_friction(own, 0, own->size);
  for (int s = 0; s < own->plan->sliders; s++) {
    const SliderState state = judge_slider(own, s);
    UNROLL_ALL for (int d = 0; d < 2; d++) {
      const lane excess = get(own->friction + 2 * s + d) - state.share * state.v[d];
      square = mul_add(excess, excess, square);
    }
  }
  return square;
}

// Sets S + D and the side of Newton's next step. A slider that slips resists only a turn of its
// direction.
KERNEL_INLINE void linearise_edge(const Membrane *own) {
  const int size = own->size;
  for (int r = 0; r < size; r++) {
    copy_cells(own->factors + r * size, own->spring + r * size, (r | 1) + 1);
  }
  for (int s = 0; s < own->plan->sliders; s++) {
    const SliderState state = judge_slider(own, s);
    const lane rho = slider_rho(own, s);
    const lane turning = rho * state.share / lane_max(1 - state.share, splat(1 / STUCK_FACTOR));
    cell *diagonal = own->factors + 2 * s * (size + 1);
    UNROLL_ALL for (int d = 0; d < 2; d++) {
      const lane across =
          mul_add(turning * state.along[1 - d], state.along[1 - d], EDGE_RIDGE * rho);
      add_to(diagonal + d * (size + 1), pick(state.slips, across, STUCK_FACTOR * rho));
      put(own->side + 2 * s + d, get(own->trial + 2 * s + d) - state.share * state.v[d]);
    }
    add_to(diagonal + size,
           pick(state.slips, -turning * state.along[0] * state.along[1], splat(0)));
    put(own->slipping + s, pick(state.slips, splat(1), splat(0)));
  }
}

// Sets entry[2][2] to the block of two sliders, less what the columns before `c` account for.
KERNEL_INLINE void reduce_block(const cell *matrix, int size, int r, int c, lane *entry) {
  UNROLL_ALL for (int i = 0; i < 4; i++) entry[i] = get(matrix + (r + i / 2) * size + c + i % 2);
  for (int k = 0; k < c; k++) {
    UNROLL_ALL for (int i = 0; i < 4; i++) {
      entry[i] = mul_add(-get(matrix + (r + i / 2) * size + k), get(matrix + k * size + c + i % 2),
                         entry[i]);
    }
  }
}

// L D L', by rows, a slider at a time. Above the diagonal it keeps L D, as columns.
KERNEL_CALL void factor_edge(cell *matrix, int size) {
  lane entry[4];
  for (int c = 0; c < size; c += 2) {
    cell *first = matrix + c * size;
    cell *second = first + size;
    reduce_block(matrix, size, c, c, entry);
    const lane coupling = entry[2];
    const lane first_inverse = 1 / entry[0];
    const lane second_inverse = 1 / mul_add(-coupling * first_inverse, coupling, entry[3]);
    put(first + c, first_inverse);
    put(first + c + 1, coupling);
    put(second + c, coupling * first_inverse);
    put(second + c + 1, second_inverse);
    for (int r = c + 2; r < size; r += 2) {
      reduce_block(matrix, size, r, c, entry);
      UNROLL_ALL for (int d = 0; d < 2; d++) {
        const lane multiplier = entry[2 * d] * first_inverse;
        const lane rest = mul_add(-multiplier, coupling, entry[2 * d + 1]);
        put(first + r + d, entry[2 * d]);
        put(second + r + d, rest);
        put(matrix + (r + d) * size + c, multiplier);
        put(matrix + (r + d) * size + c + 1, rest * second_inverse);
      }
    }
  }
}

enum { EDGE_COLUMNS = 6 };  // sides that are solved together, so that none waits for its last term

// sum -= row . side, over some of the rows of side[size][stride], for `count` columns.
KERNEL_INLINE void subtract_rows(lane *sum, const int count, const cell *row, const cell *side,
                                 int stride, int first, int end) {
  for (int k = first; k < end; k++) {
    UNROLL_ALL for (int c = 0; c < count; c++) {
      sum[c] = mul_add(-get(row + k), get(side + k * stride + c), sum[c]);
    }
  }
}

KERNEL_INLINE void solve_edge(const Membrane *own, cell *side, int stride, const int count) {
  const int size = own->size;
  lane sum[EDGE_COLUMNS];
  for (int r = 0; r < size; r++) {
    UNROLL_ALL for (int c = 0; c < count; c++) sum[c] = get(side + r * stride + c);
    subtract_rows(sum, count, own->factors + r * size, side, stride, 0, r);
    UNROLL_ALL for (int c = 0; c < count; c++) put(side + r * stride + c, sum[c]);
  }
  for (int r = size - 1; r >= 0; r--) {
    const mask slips = positive(get(own->slipping + r / 2));
    const lane inverse = get(own->factors + r * (size + 1));
    UNROLL_ALL for (int c = 0; c < count; c++) sum[c] = get(side + r * stride + c);
    subtract_rows(sum, count, own->factors + r * size, side, stride, r + 1, size);
    UNROLL_ALL for (int c = 0; c < count; c++) {
      put(side + r * stride + c, pick(slips, sum[c] * inverse, splat(0)));
    }
  }
}

// Each slider in turn takes the step that lowers the energy, in the lanes that are searching.
KERNEL_CALL void relax_edge(const Membrane *own, mask searching) {
  for (int i = 0; i < EDGE_SWEEPS * own->plan->sliders; i++) {
    const int s = i % own->plan->sliders;
    find_friction(own, 2 * s, 2 * s + 2);
    const SliderState state = judge_slider(own, s);
    UNROLL_ALL for (int d = 0; d < 2; d++) {
      put_where(own->step + 2 * s + d, searching,
                (1 - state.share) * state.v[d] / slider_rho(own, s));
    }
  }
}

// Returns where the trial forces are beyond a limit. The search there starts from the last step.
KERNEL_INLINE mask begin_edge_step(const Membrane *own, mask unlocked) {
  mask slips = no_lanes();
  for (int s = 0; s < own->plan->sliders; s++) {
    const lane limit = slider_constant(own, s, SLIDER_LIMIT);
    slips =
        either(slips, less(limit * limit, dot_pairs(own->trial + 2 * s, own->trial + 2 * s, 2)));
  }
  slips = both(slips, unlocked);
  for (int r = 0; r < own->size; r++) {
    put(own->step + r, pick(slips, get(own->last_step + r), splat(0)));
  }
  copy_cells(own->friction, own->trial, own->size);
  put(own->slipping + own->plan->sliders, pick(slips, splat(1), splat(0)));
  return slips;
}

// A slider that would go back against its force stops instead. Where the edge turns, Newton's
// method would otherwise throw it to and fro.
KERNEL_INLINE void take_edge_step(const Membrane *own, mask searching) {
  for (int s = 0; s < own->plan->sliders; s++) {
    const SliderState state = judge_slider(own, s);
    const cell *step = own->side + 2 * s;
    const mask onward = positive(state.v[0] * get(step) + state.v[1] * get(step + 1));
    UNROLL_ALL for (int d = 0; d < 2; d++) {
      put_where(own->step + 2 * s + d, searching, pick(onward, get(step + d), splat(0)));
    }
  }
}

// From the trial forces, sets the step and the forces after it. They are NaN if it finds none.
KERNEL_CALL void step_edge(const Membrane *own, mask unlocked) {
  mask searching = begin_edge_step(own, unlocked);
  const lane allowed =
      EDGE_TOLERANCE * EDGE_TOLERANCE * dot_pairs(own->trial, own->trial, own->size);
  for (int iteration = 0; any_lane(searching) && iteration < MOST_EDGE_ITERATIONS; iteration++) {
    if (iteration >= PLAIN_EDGE_ITERATIONS) relax_edge(own, searching);
    searching = both(searching, less(allowed, edge_residual(own)));
    if (!any_lane(searching)) return;
    linearise_edge(own);
    factor_edge(own->factors, own->size);
    solve_edge(own, own->side, 1, 1);
    take_edge_step(own, searching);
  }
  for (int r = 0; r < own->size; r++) put_where(own->friction + r, searching, splat(NAN));
}

// Moves `count` perturbations of the slips, slip[size][stride], over the last step. `side` is laid
// out alike, and holds what each perturbs the trial forces by with the slips held.
KERNEL_INLINE void perturb_slips(const Membrane *own, cell *slip, cell *side, int stride,
                                 const int count) {
  for (int r = 0; r < own->size; r++) {
    lane sum[EDGE_COLUMNS];
    UNROLL_ALL for (int c = 0; c < count; c++) sum[c] = get(side + r * stride + c);
    subtract_rows(sum, count, own->spring + r * own->size, slip, stride, 0, own->size);
    UNROLL_ALL for (int c = 0; c < count; c++) put(side + r * stride + c, sum[c]);
  }
  solve_edge(own, side, stride, count);
  for (int r = 0; r < own->size; r++) {
    UNROLL_ALL for (int c = 0; c < count; c++) {
      add_to(slip + r * stride + c, get(side + r * stride + c));
    }
  }
}

#endif
