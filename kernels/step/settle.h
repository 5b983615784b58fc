// The periodicity test, and the extrapolation of the period map that shortens the wait, once a
// period.
//
// A map that contracts by rho a period is within change / (1 - rho) of its limit. Friction and
// springs never let two motions drift apart, so the slowest decay of the structure alone bounds
// rho. The bound holds however the state was reached, which is why a jump can speed the test up but
// cannot fool it.
#ifndef SSW_KERNELS_STEP_SETTLE_H
#define SSW_KERNELS_STEP_SETTLE_H

#include "kernels/step/observe.h"

#define LEAST_CONTRACTION 1e-4  // assumed of a structure that only its joints damp
#define LEAST_SEEN_CONTRACTION (LEAST_CONTRACTION / 100)  // keeps the distance's bound finite
#define ROUNDING_CHANGE 1e-13
#define LEAST_FIRST_HARMONIC 1e-3  // of the amplitude, that a first harmonic is judged against
#define NODAL_REACH 1e-6           // likewise, of what the energy could move a probe by
#define GRAM_RIDGE 1e-12           // keeps dependent differences solvable
// A motion has stalled if its change does not halve in so many time constants, plus the least and
// within the most periods.
enum { STALL_TIME_CONSTANTS = 6, LEAST_STALL = 200, MOST_STALL = 4000 };
enum { CONTRACTION_BLOCK = 32 /* periods */, DIFFERENCES = SNAPSHOTS - 1 };

KERNEL_INLINE int snapshot_size(const System *system) { return 2 * system->modes + system->terms; }

// Snapshot number SNAPSHOTS is always that of the period before.
KERNEL_INLINE cell *snapshot(const Plan *plan, cell *state, int index) {
  return state + plan->step.at.snapshot + index * snapshot_size(&plan->system);
}

// Positions, increments and forces are adjacent, so a snapshot is one copy.
KERNEL_INLINE void take_snapshot(const Plan *plan, cell *state, int l, int index) {
  copy_lane(snapshot(plan, state, index), l, state + plan->step.at.position,
            snapshot_size(&plan->system));
}

// The square of the angle that a mode, or the load if that is faster, turns through in a step.
KERNEL_INLINE lane turn_squared(const Plan *plan, int mode, lane step) {
  const double load = TWO_PI / (double)plan->step.steps;
  return lane_max(plan->system.stiffness[mode] * step * step, splat(load * load));
}

// How far a probe could have moved over the last period, against its size. `moved` bounds each
// mode's change.
KERNEL_INLINE lane change_of_probe(const Plan *plan, const cell *state, int p, const cell *moved,
                                   lane held) {
  const System *system = &plan->system;
  const lane step = get(state + plan->step.at.step);
  lane sum = splat(0);
  lane reach = splat(0);
  for (int i = 0; i < system->modes; i++) {
    lane weight = splat(fabs(system->shape[(ptrdiff_t)i * system->ports + probe_port(system, p)]));
    const lane turn = turn_squared(plan, i, step);
    for (int d = 0; d < system->derivative[p]; d++) {
      weight *= lane_sqrt(lane_min(turn, splat(2))) / step;
    }
    sum += weight * get(moved + i * MODE_CELLS);
    reach += weight * weight / turn;
  }

  // A probe at a node hardly moves: it is judged against a millionth of what the energy could move
  // it by.
  const cell *probe = state + plan->step.at.probe + p * PROBE_CELLS;
  const lane amplitude = (get(probe + PROBE_HIGH) - get(probe + PROBE_LOW)) / 2;
  const lane first =
      2 * lane_sqrt(modulus_squared(get_phasor(probe + PROBE_COSINE))) / (double)plan->step.steps;
  return sum / lane_max(lane_min(amplitude, lane_max(first, LEAST_FIRST_HARMONIC * amplitude)),
                        NODAL_REACH * lane_sqrt(reach * held));
}

// The relative change over the last period: the larger of that in energy and, at worst, in any
// probe.
KERNEL_CALL lane change_of_state(const Plan *plan, cell *state) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const cell *before = snapshot(plan, state, SNAPSHOTS);
  cell *moved = state + at->mode + MODE_AHEAD;  // free between spans
  lane changed = splat(0);
  lane held = splat(0);
  for (int i = 0; i < system->modes; i++) {
    const lane x = get(state + at->position + i);
    const lane d = get(state + at->increment + i);
    const lane dx = x - get(before + i);
    const lane dd = d - get(before + system->modes + i);
    const lane turn = turn_squared(plan, i, get(state + at->step));
    const lane inverse = 1 / lane_min(turn, splat(2));
    const lane square = dx * dx + dd * dd * inverse;
    changed += turn * square;
    held += turn * (x * x + d * d * inverse);
    put(moved + i * MODE_CELLS, lane_sqrt(square));
  }
  lane worst = lane_sqrt(changed / held);
  for (int p = 0; p < system->probes; p++) {
    const lane own = change_of_probe(plan, state, p, moved, held);
    worst = pick(less(worst, own), own, worst);
  }
  return pick(positive(held), worst, held);
}

// 1 - rho. Near a fold a motion settles more slowly than the structure would, so there it is
// measured too.
KERNEL_INLINE double contraction(const Plan *plan, const cell *state, int l, StepLane *own,
                                 double change) {
  const double period = state[plan->step.at.step].at[l] * (double)plan->step.steps;
  const double structure = larger(-expm1(-plan->step.slowest_decay * period), LEAST_CONTRACTION);
  if (plan->step.unique || plan->step.periods) return structure;
  Settling *settling = &own->settling;
  settling->block = larger(settling->block, change);
  if (settling->cycles % CONTRACTION_BLOCK == 0) {
    const bool shrank = settling->block < settling->block_before;
    settling->contraction =
        shrank ? 1 - pow(settling->block / settling->block_before, 1. / CONTRACTION_BLOCK) : 0;
    settling->block_before = settling->block;
    settling->block = 0;
  }
  return larger(smaller(structure, settling->contraction), LEAST_SEEN_CONTRACTION);
}

// The weight of a snapshot's entry in the energy, times the square of the step.
KERNEL_INLINE double energy_weight(const Plan *plan, const cell *state, int l, int entry) {
  const int modes = plan->system.modes;
  const double step = state[plan->step.at.step].at[l];
  if (entry < modes) return element(turn_squared(plan, entry, splat(step)), 0);
  if (entry < 2 * modes) {
    return larger(1, element(turn_squared(plan, entry - modes, splat(step)), 0) / 2);
  }
  const double stiffness = state[plan->step.at.constant + entry - 2 * modes].at[l];
  return stiffness > 0 ? step * step / stiffness : 0;
}

// Reduced-rank extrapolation: the weights, of sum one, whose mean of the snapshots changes least in
// a period.
KERNEL_INLINE bool extrapolation_weights(const Plan *plan, cell *state, int l, double *weight) {
  double gram[DIFFERENCES][DIFFERENCES] = {{0}};
  double difference[DIFFERENCES];
  for (int e = 0; e < snapshot_size(&plan->system); e++) {
    const double energy = energy_weight(plan, state, l, e);
    for (int i = 0; i < DIFFERENCES; i++) {
      difference[i] = snapshot(plan, state, i + 1)[e].at[l] - snapshot(plan, state, i)[e].at[l];
      for (int j = 0; j <= i; j++) gram[i][j] += energy * difference[i] * difference[j];
    }
  }
  for (int i = 0; i < DIFFERENCES; i++) {
    gram[i][i] *= 1 + GRAM_RIDGE;
    weight[i] = 1;
  }
  for (int p = 0; p < DIFFERENCES; p++) {
    if (!(gram[p][p] > 0)) return false;
    for (int i = p + 1; i < DIFFERENCES; i++) {
      const double factor = gram[i][p] / gram[p][p];
      for (int j = p + 1; j <= i; j++) gram[i][j] -= factor * gram[j][p];
      weight[i] -= factor * weight[p];
    }
  }
  double sum = 0;
  for (int p = DIFFERENCES - 1; p >= 0; p--) {
    for (int i = p + 1; i < DIFFERENCES; i++) weight[p] -= gram[i][p] * weight[i];
    sum += weight[p] /= gram[p][p];
  }
  for (int i = 0; i < DIFFERENCES; i++) weight[i] /= sum;
  return sum > 0 && isfinite(sum);
}

// Collects snapshots, and returns true when it has made the state jump. A jump that does not help
// doubles the rest before the next, so that at worst the motion settles as it would have alone.
KERNEL_CALL bool extrapolate(const Plan *plan, cell *state, int l, Settling *settling,
                             double change) {
  if (settling->wait > 0) {
    settling->wait--;
    return false;
  }
  take_snapshot(plan, state, l, settling->snapshots++);
  if (settling->snapshots < SNAPSHOTS) return false;
  const bool helped = settling->at_jump == 0 || change < settling->at_jump;
  settling->rest = helped ? settling->rest * 3 / 4 : 2 * settling->rest + 4;
  settling->wait = settling->rest;
  settling->snapshots = 0;
  settling->at_jump = change;
  double weight[DIFFERENCES];
  if (!extrapolation_weights(plan, state, l, weight)) return false;
  for (int e = 0; e < snapshot_size(&plan->system); e++) {
    cell *entry = state + plan->step.at.position + e;
    double jump = 0;
    for (int i = 0; i < DIFFERENCES; i++) {
      jump += weight[i] * (snapshot(plan, state, i + 1)[e].at[l] - entry->at[l]);
    }
    entry->at[l] += jump;
  }
  return true;
}

// Whether the change has failed to halve in time: at this step the motion has no
// period.
KERNEL_INLINE bool stalled(StepLane *own, double change, double contracts) {
  Settling *settling = &own->settling;
  if (settling->best_cycle == 0 || change < settling->best / 2) {
    settling->best = change;
    settling->best_cycle = settling->cycles;
  }
  return (settling->cycles - settling->best_cycle) * own->cycle >
         smaller(LEAST_STALL + STALL_TIME_CONSTANTS / contracts, MOST_STALL);
}

#endif
