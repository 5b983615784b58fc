// The entry points of harmonic balance for a system that is too large for shared memory. cuFFT and
// cuBLAS work between them, on the samples and the matrices where the teams keep them.
#define LANES_TEAM
#define PAIRED_CELLS
#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"
#include "kernels/team/membrane.h"
#include "kernels/team/round.h"
#include "kernels/team/scale.h"
#include "kernels/team/wide_receptance.h"

#define GLOBAL(name) ENTRY(name, Launch, WARP_LANES, 1)

KERNEL_INLINE int motion_fields(const BalancePlan *plan) {
  return plan->transform[TRANSFORM_MOTION].fields;
}

KERNEL_INLINE int force_fields(const BalancePlan *plan) {
  return plan->transform[TRANSFORM_FORCE].fields + plan->transform[TRANSFORM_TANGENT].fields;
}

KERNEL_INLINE bool is_live(const Launch *launch) { return (int)blockIdx.x < launch->slots.live; }

// One of this slot's signals, in an array with so many fields of so many cells.
KERNEL_INLINE cell *signal_at(double *array, int fields, int field, int cells) {
  return (cell *)array + ((size_t)blockIdx.x * fields + field) * cells;
}

KERNEL_INLINE Block team_block(const Launch *launch, int team) {
  const BalancePlan *plan = &launch->plan.balance;
  const Slots *slots = &launch->slots;
  const int terms = launch->plan.system.nonlinear_terms;
  const int room = launch->team.motion_room;
  cell *state = (cell *)launch->state + (size_t)team * launch->team.cells;
  const Block block = {
      &launch->plan,
      state,
      {signal_at(slots->receptance, 1, 0, 2 * plan->harmonics), slots->live * 2 * plan->harmonics},
      {{signal_at(slots->motion, motion_fields(plan), 0, room), room},
       {signal_at(slots->forces, force_fields(plan), 0, plan->samples), plan->samples},
       {signal_at(slots->forces, force_fields(plan), terms, plan->samples), plan->samples},
       {NULL, 0}},
      state + launch->team.scratch};
  return block;
}

KERNEL_INLINE Block slot_block(const Launch *launch) {
  return team_block(launch, launch->slots.listed[blockIdx.x]);
}

KERNEL_INLINE void steer_and_list(const Launch *launch, const Block *block, int team) {
  if (!steer_together(block, (BalanceControl *)launch->control + team, &launch->queue) ||
      !is_leader()) {
    return;
  }
  const unsigned long long listed = count_up(launch->queue.counters + COUNTER_LISTED, 1);
  launch->slots.next_listed[listed - launch->slots.listed_before] = team;
}

KERNEL_INLINE void set_bins(const Launch *launch, const Block *block, int field) {
  const BalancePlan *plan = &launch->plan.balance;
  cell *bins = signal_at(launch->slots.bins, motion_fields(plan), field, bin_cells(plan));
  const double scale = scale_into_bins(plan, spectrum_of(block, TRANSFORM_MOTION, field), bins);
  if (is_leader()) put(signal_at(launch->slots.scale, motion_fields(plan), field, 1), scale);
}

KERNEL_INLINE void restore_motions_together(const Launch *launch, const Block *block) {
  const BalancePlan *plan = &launch->plan.balance;
  for (int field = 0; field < motion_fields(plan); field++) {
    const double scale = get(signal_at(launch->slots.scale, motion_fields(plan), field, 1));
    cell *samples = samples_of(block, TRANSFORM_MOTION, field).first;
    FOR_SHARE(t, plan->kept) put(samples + t, scale * get(samples + t));
    if (is_leader()) put(samples + plan->kept, lap_sign(plan) * get(samples));
  }
  team_barrier();
}

KERNEL_INLINE void scale_signal(const Launch *launch, int field, bool used) {
  const BalancePlan *plan = &launch->plan.balance;
  cell *samples = signal_at(launch->slots.forces, force_fields(plan), field, plan->samples);
  const double scale = scale_samples(plan, samples, used);
  if (is_leader()) put(signal_at(launch->slots.force_scale, force_fields(plan), field, 1), scale);
}

KERNEL_INLINE phasor sum_of_field(const Launch *launch, int field, int order) {
  const BalancePlan *plan = &launch->plan.balance;
  return sum_from_bins(
      plan, signal_at(launch->slots.bins, force_fields(plan), field, bin_cells(plan)),
      get(signal_at(launch->slots.force_scale, force_fields(plan), field, 1)), order);
}

// A waveform wants the forces' samples at their own size.
KERNEL_INLINE void take_sums_together(const Launch *launch, const Block *block) {
  const BalancePlan *plan = &launch->plan.balance;
  const Transform *tangent = plan->transform + TRANSFORM_TANGENT;
  const int terms = launch->plan.system.nonlinear_terms;
  FOR_SHARE(item, terms * plan->harmonics) {
    const Place own = place_of_item(item, plan->harmonics);
    keep_force_harmonic(block, own.row, own.column,
                        sum_of_field(launch, own.row, plan->order[own.column]));
  }
  FOR_SHARE(item, tangent->fields * tangent->orders) {
    const Place own = place_of_item(item, tangent->orders);
    put_phasor(spectrum_of(block, TRANSFORM_TANGENT, 0) + 2 * item,
               sum_of_field(launch, terms + own.row, tangent->order[own.column]));
  }
  FOR_SHARE(item, plan->records ? terms * plan->kept : 0) {
    const Place own = place_of_item(item, plan->kept);
    cell *sample = row_at(samples_of(block, TRANSFORM_FORCE, own.row), own.column);
    put(sample,
        get(sample) * get(signal_at(launch->slots.force_scale, force_fields(plan), own.row, 1)));
  }
  team_barrier();
}

GLOBAL(start_teams) {
  if (threadIdx.x >= TEAM) return;
  const Block block = team_block(&launch, (int)blockIdx.x);
  clear_together(block.state, launch.plan.balance.at.lasting);
  steer_and_list(&launch, &block, (int)blockIdx.x);
}

KERNEL_INLINE Rows slot_weights(const Launch *launch, const Block *block) {
  const Rows weights = {signal_at(launch->slots.weights, 1, 0, 2 * launch->plan.balance.harmonics),
                        block->receptance.stride};
  return weights;
}

GLOBAL(open_round) {
  const BalancePlan *plan = &launch.plan.balance;
  const int bins = motion_fields(plan) * bin_cells(plan);
  if (threadIdx.x >= TEAM) return;
  clear_together(signal_at(launch.slots.bins, 1, 0, bins), bins);
  if (!is_live(&launch)) return;

  const Block block = slot_block(&launch);
  const Rows weights = slot_weights(&launch, &block);
  FOR_SHARE(item, launch.plan.system.modes * plan->harmonics) {
    const Place own = place_of_item(item, plan->harmonics);
    put_phasor(row_at(weights, own.row) + 2 * own.column,
               modal_receptance(&block, own.row, own.column));
  }
  set_motion_together(&block);
  for (int field = 0; field < motion_fields(plan); field++) set_bins(&launch, &block, field);
}

GLOBAL(carry_modes) {
  if (threadIdx.x >= TEAM) return;
  const Block block = slot_block(&launch);
  sum_carried_together(&block, slot_weights(&launch, &block));
  if (has_wide_receptances(&launch.plan)) fold_wide_together(&block);
}

KERNEL_INLINE void cycle_live_joints(const Launch *launch, const bool has_membrane) {
  const Slots *slots = &launch->slots;
  const Block block = slot_block(launch);
  if (slots->first_joint == 0 && slots->first_column == 0) {
    restore_motions_together(launch, &block);
    survey_motions_together(&block, &launch->team);
  }
  for (int j = slots->first_joint; j < slots->end_joint; j++) {
    const JointPlan *joint = launch->plan.system.joint + j;
    const int columns = joint->directions * launch->plan.balance.size;
    if (samples_tangent(joint)) march_corners_together(&block, joint, launch->team.corners);
    if (joint->traits & LAW_MASING) continue;
    const int end = slots->end_column < columns ? slots->end_column : columns;
    if (has_membrane && joint->traits & LAW_MEMBRANE) {
      cycle_membrane_together(&block, slots->first_column, end);
    } else {
      cycle_stepped_together(&block, joint, slots->first_column, end);
    }
  }
}

KERNEL_INLINE void cycle_and_scale(const Launch *launch, const bool has_membrane) {
  const System *system = &launch->plan.system;
  const Slots *slots = &launch->slots;
  const bool live = is_live(launch);
  if (threadIdx.x >= TEAM) return;
  if (live) cycle_live_joints(launch, has_membrane);
  for (int j = slots->first_joint; slots->first_column == 0 && j < slots->end_joint; j++) {
    const JointPlan *joint = system->joint + j;
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      scale_signal(launch, t, live && has_force_samples(&launch->team, joint));
      if (!launch->plan.balance.transform[TRANSFORM_TANGENT].fields) continue;
      scale_signal(launch, system->nonlinear_terms + t, live && samples_tangent(joint));
    }
  }
}

GLOBAL(cycle_joints) { cycle_and_scale(&launch, false); }

GLOBAL(cycle_with_membrane) { cycle_and_scale(&launch, true); }

// cuBLAS takes the matrix's rows for columns, and solves with its transpose.
GLOBAL(assemble_round) {
  const int unknowns = launch.plan.balance.unknowns;
  if (threadIdx.x >= TEAM) return;
  const Block block = slot_block(&launch);
  cell *sides = signal_at(launch.slots.sides, 1, 0, 2 * unknowns);
  if (!has_wide_receptances(&launch.plan)) fold_together(&block);
  take_sums_together(&launch, &block);
  assemble_together(&block, &launch.team);
  FOR_SHARE(i, unknowns) {
    const phasor pair = get_phasor(solved_sides(&block, i));
    put(sides + i, pair.re);
    put(sides + unknowns + i, pair.im);
  }
  if (!is_leader()) return;
  sum_merit(&block);
  launch.slots.pointers[blockIdx.x] = block.state[launch.plan.balance.at.matrix].at;
  launch.slots.pointers[launch.takers + blockIdx.x] = sides->at;
}

// The libraries report a singular matrix only by its info. It gets NaN, as from solve_linear.
GLOBAL(close_round) {
  const int unknowns = launch.plan.balance.unknowns;
  if (threadIdx.x >= TEAM) return;
  const Block block = slot_block(&launch);
  const cell *sides = signal_at(launch.slots.sides, 1, 0, 2 * unknowns);
  FOR_SHARE(i, unknowns) {
    const phasor pair = make_phasor(get(sides + i), get(sides + unknowns + i));
    put_phasor(solved_sides(&block, i),
               launch.slots.singular[blockIdx.x] ? make_phasor(NAN, NAN) : pair);
  }
  team_barrier();
  conclude_together(&block, basis_table(&launch.plan.balance));
  steer_and_list(&launch, &block, launch.slots.listed[blockIdx.x]);
}

cudaError_t launch_stage(RoundStage stage, const Launch *launch, int teams, cudaStream_t stream) {
  static const void *const entries[STAGE_COUNT] = {STAGES(KERNEL_ADDRESS)};
  return launch_entry(entries[stage], launch, (size_t)teams * WARP_LANES, WARP_LANES, 0, stream);
}
