// One period of a membrane, and the derivative of its forces' harmonics, from one march. The slips
// repeat in each half of an odd motion, because the strains are even in it.
//
// They start from nothing. Sliders that pull on each other may creep for dozens of laps before they
// settle, so rough laps of a few samples come first, then one of all, and then the one that counts.
#ifndef SSW_KERNELS_BALANCE_MEMBRANE_CYCLE_H
#define SSW_KERNELS_BALANCE_MEMBRANE_CYCLE_H

#include "kernels/balance/block.h"
#include "kernels/membrane/membrane.h"

enum { LEAST_ROUGH_SAMPLES = 16, ROUGH_STRIDE = 8, MOST_ROUGH_LAPS = 128 };
// In a lap, of the stiffening that held edges would give. Sliders go on turning long after that,
// but the plate no longer feels it.
#define SETTLED_CREEP 1e-5

typedef struct {
  const Block *block;
  Membrane membrane;
  int columns;
  cell *slip, *side;  // [2 sliders][columns]: the slips' derivatives, and their room
  cell *slip_before, *relief_before;  // [2 sliders]: a rough lap ago
  cell *mean;                         // [products]: over a rough lap
  cell *excess;                       // of that lap's creep over SETTLED_CREEP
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
  cycle.slip_before = cycle.side + 2 * membrane->sliders * cycle.columns;
  cycle.relief_before = cycle.slip_before + 2 * membrane->sliders;
  cycle.mean = cycle.relief_before + 2 * membrane->sliders;
  cycle.excess = cycle.mean + membrane->products;
  return cycle;
}

typedef enum { LAP_ROUGH, LAP_FINE, LAP_LAST, LAP_FINISHED } LapKind;

// Where the march is.
typedef struct {
  int kind, number;
  int step, steps, t;  // in this lap; and the sample there
  bool slipped;        // anywhere so far
} Lap;

KERNEL_INLINE Lap first_sample(const Block *block) {
  const int kept = block->plan->balance.kept;
  const int rough =
      kept / ROUGH_STRIDE > LEAST_ROUGH_SAMPLES ? kept / ROUGH_STRIDE : LEAST_ROUGH_SAMPLES;
  const bool slides = block->plan->system.membrane.sliders > 0;
  const Lap lap = {slides ? LAP_ROUGH : LAP_LAST,         0, 0,
                   slides && rough < kept ? rough : kept, 0, false};
  return lap;
}

KERNEL_INLINE void next_sample(const MembraneCycle *cycle, Lap *lap) {
  const int kept = cycle->block->plan->balance.kept;
  lap->slipped = lap->slipped || any_lane(any_slips(&cycle->membrane));
  lap->step++;
  if (lap->step == lap->steps) {
    lap->step = 0;
    lap->number++;
    const bool again = lap->kind == LAP_ROUGH && lap->number < MOST_ROUGH_LAPS &&
                       any_lane(positive(get(cycle->excess)));
    if (!again) lap->kind++;
    if (!again) lap->steps = kept;
  }
  lap->t = (int)((long long)lap->step * kept / lap->steps);
}

KERNEL_INLINE void clear_membrane(const MembraneCycle *cycle) {
  fill_cells(cycle->membrane.slip, MEMBRANE_MEMORY(cycle->membrane.plan), 0);
  fill_cells(cycle->slip_before, cycle->membrane.size, 0);
  fill_cells(cycle->relief_before, cycle->membrane.size, 0);
  fill_cells(cycle->mean, cycle->membrane.plan->products, 0);
  put(cycle->excess, splat(1));
}

KERNEL_INLINE lane creep_in_lap(const MembraneCycle *cycle) {
  const Membrane *own = &cycle->membrane;
  const int products = own->plan->products;
  lane stiffening = splat(TINY);
  lane change = splat(0);
  for (int k = 0; k < products; k++) {
    lane stress = splat(0);
    for (int r = 0; r < own->size; r++) {
      stress = mul_add(splat(own->plan->drag[r * products + k]),
                       get(own->slip + r) - get(cycle->slip_before + r), stress);
    }
    change += lane_abs(get(cycle->mean + k) * stress);
    stiffening +=
        get(cycle->mean + k) * dot_table(own->plan->quartic + k * products, cycle->mean, products);
  }
  return change / stiffening;
}

// At the end of a rough lap. Of the one in which a lane settles, only the share up to that moment
// is kept, so that the forces do not jump where the count of laps changes.
KERNEL_INLINE void judge_creep(const MembraneCycle *cycle) {
  const Membrane *own = &cycle->membrane;
  const lane excess = creep_in_lap(cycle) - SETTLED_CREEP;
  const lane earlier = get(cycle->excess);
  const lane undone =
      pick(both(positive(earlier), less(excess, splat(0))), excess / (excess - earlier), splat(0));
  for (int r = 0; r < own->size; r++) {
    add_to(own->slip + r, undone * (get(cycle->slip_before + r) - get(own->slip + r)));
    add_to(own->relief + r, undone * (get(cycle->relief_before + r) - get(own->relief + r)));
  }
  put(cycle->excess, excess);
  copy_cells(cycle->slip_before, own->slip, own->size);
  copy_cells(cycle->relief_before, own->relief, own->size);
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

// Moves the membrane to a sample, and linearises as much as the columns need. A lane that has
// settled waits as it is for the others.
KERNEL_INLINE void take_membrane_sample(const MembraneCycle *cycle, Lap lap, bool sets_forces) {
  const Membrane *own = &cycle->membrane;
  const int term = own->plan->term;
  for (int i = 0; i < own->plan->coordinates; i++) {
    put(own->position + i,
        get(row_at(samples_of(cycle->block, TRANSFORM_MOTION, term + i), lap.t)));
  }
  if (lap.kind == LAP_FINE && lap.step == 0) fill_cells(own->last_step, own->size, 0);
  if (lap.kind != LAP_LAST) {
    try_edge(own, positive(lap.kind == LAP_ROUGH ? get(cycle->excess) : splat(1)));
    if (any_lane(any_slips(own))) linearise_sliders(own);
    keep_membrane(own);
    for (int k = 0; lap.kind == LAP_ROUGH && lap.number == 0 && k < own->plan->products; k++) {
      add_to(cycle->mean + k, get(own->product + k) / (double)lap.steps);
    }
    if (lap.kind == LAP_ROUGH && lap.step + 1 == lap.steps) judge_creep(cycle);
    return;
  }

  try_membrane(own);
  linearise_sliders(own);
  linearise_forces(own);
  keep_membrane(own);
  if (!sets_forces) return;
  for (int i = 0; i < own->plan->coordinates; i++) {
    put(row_at(samples_of(cycle->block, TRANSFORM_FORCE, term + i), lap.t), get(own->force + i));
  }
  observe_clamps(cycle, lap.t);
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

  for (int i = 0; lap.kind == LAP_LAST && i < own->plan->coordinates; i++) {
    const lane tangent = get(own->tangent + i * own->plan->coordinates + moved);
    lane force[EDGE_COLUMNS];
    UNROLL_ALL for (int c = 0; c < count; c++) force[c] = tangent * motion[c];
    subtract_rows(force, count, own->pull + i * own->size, cycle->slip + first, cycle->columns, 0,
                  slips || lap.slipped ? own->size : 0);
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
  clear_membrane(&cycle);
  for (int c = 0; c < cycle.columns; c++) clear_membrane_column(&cycle, c);
  for (Lap lap = first_sample(block); lap.kind != LAP_FINISHED; next_sample(&cycle, &lap)) {
    take_membrane_sample(&cycle, lap, true);
    if (lap.kind != LAP_LAST && !any_lane(any_slips(&cycle.membrane))) continue;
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
