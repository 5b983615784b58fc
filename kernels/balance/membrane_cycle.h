// One period of a membrane, and the derivative of its forces' harmonics, from one march. The slips
// start from nothing, and settle in the laps before the last. They repeat in each half of an odd
// motion, because the strains are even in it.
#ifndef SSW_KERNELS_BALANCE_MEMBRANE_CYCLE_H
#define SSW_KERNELS_BALANCE_MEMBRANE_CYCLE_H

#include "kernels/balance/block.h"
#include "kernels/membrane/membrane.h"

typedef struct {
  const Block *block;
  Membrane membrane;
  int columns;
  cell *slip, *side;  // [2 sliders][columns]: the slips' derivatives, and their room
} MembraneCycle;

KERNEL_INLINE MembraneCycle view_cycle(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const MembranePlan *membrane = &block->plan->system.membrane;
  cell *work = block->state + plan->at.slider;
  cell *memory = work + MEMBRANE_WORK(membrane);
  MembraneCycle cycle;
  cycle.block = block;
  cycle.membrane = view_membrane(membrane, block->state + plan->at.constant, memory, work);
  cycle.columns = membrane->coordinates * plan->size;
  cycle.slip = memory + MEMBRANE_MEMORY(membrane);
  cycle.side = cycle.slip + 2 * membrane->sliders * cycle.columns;
  return cycle;
}

// The sample at which the last lap begins, when all the laps' are counted through.
KERNEL_INLINE int last_lap(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  return block->plan->system.membrane.sliders ? plan->passes / 2 * plan->kept : 0;
}

KERNEL_INLINE void clear_membrane_column(const MembraneCycle *cycle, int column) {
  const int term = cycle->membrane.plan->term;
  for (int r = 0; r < cycle->membrane.size; r++) {
    put(cycle->slip + r * cycle->columns + column, splat(0));
  }
  for (int r = 0; r < cycle->columns; r++) {
    put(derivative_row(cycle->block, term, r) + column, splat(0));
  }
}

KERNEL_INLINE void observe_clamps(const MembraneCycle *cycle, int t) {
  const BalancePlan *plan = &cycle->block->plan->balance;
  for (int c = 0; c < cycle->membrane.plan->clamps; c++) {
    const cell *now = cycle->membrane.clamp + c * CLAMP_MEMORY;
    const lane motion = get(now + CLAMP_MOTION);
    cell *kept = clamp_period(cycle->block, c);
    put(kept + CLAMP_LOW, t ? lane_min(get(kept + CLAMP_LOW), motion) : motion);
    put(kept + CLAMP_HIGH, t ? lane_max(get(kept + CLAMP_HIGH), motion) : motion);
    put(kept + CLAMP_ENERGY, (t ? get(kept + CLAMP_ENERGY) : splat(0)) + get(now + CLAMP_LOSS));
    if (!plan->records) continue;
    put(kept + CLAMP_SAMPLES + 2 * t, motion);
    put(kept + CLAMP_SAMPLES + 2 * t + 1, get(now + CLAMP_FORCE));
  }
}

// Moves the membrane to sample t, and linearises as much as the columns need.
KERNEL_INLINE void take_membrane_sample(const MembraneCycle *cycle, int t, bool last,
                                        bool sets_forces) {
  const Membrane *own = &cycle->membrane;
  const int term = own->plan->term;
  for (int i = 0; i < own->plan->coordinates; i++) {
    put(own->position + i, get(row_at(samples_of(cycle->block, TRANSFORM_MOTION, term + i), t)));
  }
  if (last) {
    try_membrane(own);
  } else {
    try_edge(own);
  }
  if (last || any_lane(any_slips(own))) linearise_sliders(own);
  if (last) linearise_forces(own);
  keep_membrane(own);
  if (!last || !sets_forces) return;
  for (int i = 0; i < own->plan->coordinates; i++) {
    put(row_at(samples_of(cycle->block, TRANSFORM_FORCE, term + i), t), get(own->force + i));
  }
  observe_clamps(cycle, t);
}

// Where the march is, among all its laps' samples.
typedef struct {
  int sample, t;
  bool last, ever_slipped, lap_slipped;
} Lap;

KERNEL_INLINE Lap first_sample(const Block *block) { return (Lap){0, 0, last_lap(block) == 0, false, false}; }

// A lap in which nothing slips would only be repeated.
KERNEL_INLINE void next_sample(const MembraneCycle *cycle, Lap *lap) {
  const bool slips = any_lane(any_slips(&cycle->membrane));
  lap->ever_slipped = lap->ever_slipped || slips;
  lap->lap_slipped = lap->lap_slipped || slips;
  lap->sample++;
  lap->t++;
  if (lap->t < cycle->block->plan->balance.kept) return;
  if (!lap->last && !lap->lap_slipped) lap->sample = last_lap(cycle->block);
  lap->t = 0;
  lap->last = lap->sample >= last_lap(cycle->block);
  lap->lap_slipped = false;
}

// Takes `count` columns of one coordinate over a sample.
KERNEL_INLINE void advance_membrane_columns(const MembraneCycle *cycle, Lap lap, int first,
                                            const int count) {
  const Membrane *own = &cycle->membrane;
  const BalancePlan *plan = &cycle->block->plan->balance;
  const int moved = first / plan->size;
  const double *basis = plan->basis + lap.t * plan->size;
  const double *motion = basis + first % plan->size;
  const bool slips = any_lane(any_slips(own));
  if (slips) {
    for (int r = 0; r < own->size; r++) {
      UNROLL_ALL for (int c = 0; c < count; c++) {
        put(cycle->side + r * cycle->columns + first + c,
            get(own->pull + moved * own->size + r) * motion[c]);
      }
    }
    perturb_slips(own, cycle->slip + first, cycle->side + first, cycle->columns, count);
  }

  for (int i = 0; lap.last && i < own->plan->coordinates; i++) {
    const lane tangent = get(own->tangent + i * own->plan->coordinates + moved);
    lane force[EDGE_COLUMNS];
    UNROLL_ALL for (int c = 0; c < count; c++) force[c] = tangent * motion[c];
    subtract_rows(force, count, own->pull + i * own->size, cycle->slip + first, cycle->columns, 0,
                  slips || lap.ever_slipped ? own->size : 0);
    for (int e = 0; e < plan->size; e++) {
      cell *row = derivative_row(cycle->block, own->plan->term + i, e) + first;
      UNROLL_ALL for (int c = 0; c < count; c++) {
        put(row + c, mul_add(splat(basis[e]), force[c], get(row + c)));
      }
    }
  }
}

KERNEL_CALL void cycle_membrane(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  const MembraneCycle cycle = view_cycle(block);
  fill_cells(cycle.membrane.slip, MEMBRANE_MEMORY(cycle.membrane.plan), 0);
  for (int c = 0; c < cycle.columns; c++) clear_membrane_column(&cycle, c);
  for (Lap lap = first_sample(block); lap.sample < last_lap(block) + plan->kept; next_sample(&cycle, &lap)) {
    take_membrane_sample(&cycle, lap.t, lap.last, true);
    if (!lap.last && !any_lane(any_slips(&cycle.membrane))) continue;
    for (int c = 0; c < cycle.columns;) {
      const int left = plan->size - c % plan->size;
      if (left >= EDGE_COLUMNS) advance_membrane_columns(&cycle, lap, c, EDGE_COLUMNS);
      if (left == 4) advance_membrane_columns(&cycle, lap, c, 4);
      if (left == 2) advance_membrane_columns(&cycle, lap, c, 2);
      c += left < EDGE_COLUMNS ? left : EDGE_COLUMNS;
    }
  }
}

#endif
