// Reduces the motion to results as it is computed. A step observes the instant at which it begins.
#ifndef SSW_KERNELS_STEP_OBSERVE_H
#define SSW_KERNELS_STEP_OBSERVE_H

#include "kernels/queue.h"
#include "kernels/step/loads.h"

// A ring-down gets a new mark once it has fallen to this share, which a decrement resolves well.
#define MARK_DECAY 0.93

// The turning points of the first probe since its largest swing.
typedef struct {
  int swings, marks;
  double time, value;  // of the last turning point
  double largest;
} RingDown;

// How far a lane has come in finding its periodic limit.
typedef struct {
  int snapshots, rest,
      wait;  // taken since the last jump; periods to let pass after a jump, and still to pass
  int cycles, best_cycle;      // that have been judged; and the one that had the least change
  double best, at_jump;        // the least change so far, and the change before the last jump
  double block, block_before;  // the greatest change in this block of periods and in the last
  double contraction;          // measured, a period
} Settling;

typedef struct {
  Ticket ticket;
  int periods;
  int cycle, phase;  // the periods after which the motion is to repeat; those of them that are over
  double path;
  Settling settling;
  RingDown ring;
} StepLane;

typedef struct {
  long long tick;  // within the period or the transient; the same for all lanes
  int span;        // the steps that come next, or 0
  bool observe;    // them
  StepLane lane[LANES];
} StepControl;

KERNEL_INLINE int probe_port(const System *system, int probe) {
  return system->terms + system->loads + probe;
}

// Writes a mark for each swing that is 7 % below the last mark; the latest swing always follows
// provisionally.
KERNEL_CALL void mark_turning_point(const Plan *plan, StepLane *own, double time, double value) {
  RingDown *ring = &own->ring;
  const double amplitude = fabs(value - ring->value) / 2;
  const double middle = (time + ring->time) / 2;
  ring->time = time;
  ring->value = value;
  ring->swings++;
  if (ring->swings == 1) return;
  if (amplitude > ring->largest) {
    ring->largest = amplitude;
    ring->marks = 0;
  }
  if (ring->marks == RING_DOWN_MARKS) return;
  double *mark = own->ticket.result + plan->step.marks_at + ring->marks * MARK_FIELDS;
  mark[MARK_SWING] = ring->swings;
  mark[MARK_TIME] = middle;
  mark[MARK_AMPLITUDE] = amplitude;
  own->ticket.result[STEP_MARKS] = ring->marks + 1;
  const double *last = ring->marks ? mark - MARK_FIELDS : NULL;
  if (!last ||
      (amplitude < MARK_DECAY * last[MARK_AMPLITUDE] && ring->swings >= last[MARK_SWING] + 2)) {
    ring->marks++;
  }
}

// Places each turning point on the parabola through its three samples.
KERNEL_INLINE void follow_ring_down(const Plan *plan, const cell *probe, StepControl *control,
                                    long long tick, lane value) {
  const lane middle = get(probe + PROBE_VALUE);
  const lane rise = middle - get(probe + PROBE_BEFORE);
  const lane fall = middle - value;
  const mask turned_back = either(both(positive(rise), at_most(splat(0), fall)),
                                  both(positive(-rise), at_most(fall, splat(0))));
  if (tick < 2 || !any_lane(turned_back)) return;
  const lane offset = (rise - fall) / (2 * (rise + fall));
  const lane top = middle + offset * (rise - fall) / 4;
  for (int l = 0; l < LANES; l++) {
    if (!has_lane(turned_back, l) || !control->lane[l].ticket.job) continue;
    const double time =
        ((double)tick - 1 + element(offset, l)) * plan->step.duration / (double)plan->step.steps;
    mark_turning_point(plan, control->lane + l, time, element(top, l));
  }
}

// The modes' speeds serve only the damping ratio, so every fourth step will do where there are
// many.
#define SPEED_STRIDE(steps) ((steps) >= 256 && (steps) % 4 == 0 ? 4 : 1)

KERNEL_INLINE void add_square(cell *sum, lane x) { put(sum, mul_add(x, x, get(sum))); }

KERNEL_INLINE void observe_modes(const Plan *plan, cell *state, const Work *work) {
  cell *speed = state + plan->step.at.speed;
  FOR_MODES(i, work, add_square(speed + i, get(mode_at(work, i) + MODE_INCREMENT)))
}

KERNEL_INLINE void clear_observations(const Plan *plan, cell *state) {
  fill_cells(state + plan->step.at.speed, plan->system.modes, 0);
  for (int p = 0; p < plan->system.probes; p++) {
    cell *probe = state + plan->step.at.probe + p * PROBE_CELLS;
    fill_cells(probe, PROBE_CELLS, 0);
    put(probe + PROBE_LOW, splat(INFINITY));
    put(probe + PROBE_HIGH, splat(-INFINITY));
  }
  for (int t = 0; t < plan->system.terms; t++) {
    cell *term = state + plan->step.at.term + t * TERM_CELLS;
    put(term + TERM_LOW, splat(INFINITY));
    put(term + TERM_HIGH, splat(-INFINITY));
    put(term + TERM_WORK, splat(0));
  }
}

// What a probe must hold from before a step: its position or, for a derivative, its travel.
KERNEL_INLINE lane probe_ahead(const Plan *plan, const Work *work, int p) {
  const int port = probe_port(&plan->system, p);
  if (work->probed) return get(work->probed + p);
  return plan->system.derivative[p] ? project(work, MODE_INCREMENT, port)
                                    : project(work, MODE_POSITION, port);
}

KERNEL_INLINE void hold_probes(const Plan *plan, cell *state, const Work *work) {
  for (int p = 0; p < plan->system.probes; p++) {
    put(state + plan->step.at.probe + p * PROBE_CELLS + PROBE_NEXT, probe_ahead(plan, work, p));
  }
}

KERNEL_INLINE void add_sample(cell *probe, lane value, phasor turn) {
  put(probe + PROBE_LOW, lane_min(get(probe + PROBE_LOW), value));
  put(probe + PROBE_HIGH, lane_max(get(probe + PROBE_HIGH), value));
  add_to(probe + PROBE_SUM, value);
  add_square(probe + PROBE_SQUARES, value);
  put(probe + PROBE_COSINE, mul_add(value, turn.re, get(probe + PROBE_COSINE)));
  put(probe + PROBE_SINE, mul_add(value, turn.im, get(probe + PROBE_SINE)));
  put(probe + PROBE_BEFORE, get(probe + PROBE_VALUE));
  put(probe + PROBE_VALUE, value);
}

// After the modes have stepped, so that derivatives are central. Without `control` no ring-down is
// followed.
KERNEL_INLINE void observe_motion(const Plan *plan, cell *state, const Work *work,
                                  StepControl *control, long long tick, phasor turn) {
  for (int p = 0; p < plan->system.probes; p++) {
    cell *probe = state + plan->step.at.probe + p * PROBE_CELLS;
    const lane held = get(probe + PROBE_NEXT);
    const lane next = probe_ahead(plan, work, p);
    const lane step = get(state + plan->step.at.step);
    const int derivative = plan->system.derivative[p];
    const lane value = derivative == 0   ? held
                       : derivative == 1 ? (next + held) / (2 * step)
                                         : (next - held) / (step * step);
    put(probe + PROBE_NEXT, next);
    if (control && p == 0 && plan->step.marks_at) {
      follow_ring_down(plan, probe, control, tick, value);
    }
    add_sample(probe, value, turn);
  }
  if ((tick & (SPEED_STRIDE(plan->step.steps) - 1)) == 0) observe_modes(plan, state, work);
}

// Before the terms move. The work is that of the step just ended, by the trapezoid rule.
KERNEL_INLINE void observe_terms(const Plan *plan, cell *state, const Work *work) {
  UNROLL for (int t = 0; t < work->terms; t++) {
    cell *term = state + plan->step.at.term + t * TERM_CELLS;
    const lane u = get(work->motion + t);
    const lane travel = get(work->travel + t);
    const lane force = get(work->force + t);
    const lane viscous = (get(work->lead + t) + get(work->lag + t)) * travel;
    put(term + TERM_LOW, lane_min(get(term + TERM_LOW), u));
    put(term + TERM_HIGH, lane_max(get(term + TERM_HIGH), u));
    put(term + TERM_FORCE, force);
    const lane mean =
        t < plan->system.nonlinear_terms ? (force + get(work->force_before + t)) / 2 : viscous;
    put(term + TERM_WORK, mul_add(mean, travel, get(term + TERM_WORK)));
  }
}

// After the probes are observed and before the terms move.
KERNEL_CALL void record_instant(const Plan *plan, const cell *state, const StepControl *control,
                                long long tick) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const cell *travel = state + at->side + system->terms;
  const long long index = tick / plan->step.record_every;
  for (int l = 0; l < LANES; l++) {
    if (!control->lane[l].ticket.job) continue;
    double *record = control->lane[l].ticket.result + plan->step.records_at +
                     index * (system->probes + 2 * system->terms);
    for (int p = 0; p < system->probes; p++) {
      *record++ = state[at->probe + p * PROBE_CELLS + PROBE_VALUE].at[l];
    }
    for (int t = 0; t < system->terms; t++) {
      const double dashpot = (state[at->lead + t].at[l] + state[at->lag + t].at[l]) / 2;
      *record++ = state[at->motion + t].at[l];
      *record++ =
          state[at->force + t].at[l] + dashpot * (state[at->travel + t].at[l] + travel[t].at[l]);
    }
  }
}

// The mean of a number over a cycle, given that over the `earlier` periods.
KERNEL_INLINE double mean_so_far(double mean, double latest, int earlier) {
  return earlier ? mean + (latest - mean) / (earlier + 1) : latest;
}

// A transient's two ends count half.
KERNEL_INLINE void write_probe(const Plan *plan, const cell *probe, int l, int earlier,
                               double *out) {
  const double samples = (double)plan->step.steps;
  const double end = plan->step.task == STEP_STEADY ? 0 : probe[PROBE_VALUE].at[l];
  const double mean = (probe[PROBE_SUM].at[l] - end / 2) / samples;
  const double square = (probe[PROBE_SQUARES].at[l] - end * end / 2) / samples;
  out[STEP_PROBE_LOW] = smaller(earlier ? out[STEP_PROBE_LOW] : INFINITY, probe[PROBE_LOW].at[l]);
  out[STEP_PROBE_HIGH] =
      larger(earlier ? out[STEP_PROBE_HIGH] : -INFINITY, probe[PROBE_HIGH].at[l]);
  out[STEP_PROBE_MEAN] = mean_so_far(out[STEP_PROBE_MEAN], mean, earlier);
  out[STEP_PROBE_RMS] =
      sqrt(mean_so_far(out[STEP_PROBE_RMS] * out[STEP_PROBE_RMS], square, earlier));
  out[STEP_PROBE_RE] =
      mean_so_far(out[STEP_PROBE_RE], 2 * probe[PROBE_COSINE].at[l] / samples, earlier);
  out[STEP_PROBE_IM] =
      mean_so_far(out[STEP_PROBE_IM], -2 * probe[PROBE_SINE].at[l] / samples, earlier);
}

KERNEL_INLINE void write_term(const cell *term, int l, int earlier, double *out) {
  double low = term[TERM_LOW].at[l];
  double high = term[TERM_HIGH].at[l];
  if (earlier) {
    low = smaller(low, out[STEP_TERM_LOW]);
    high = larger(high, out[STEP_TERM_LOW] + 2 * out[STEP_TERM_AMPLITUDE]);
  }
  out[STEP_TERM_AMPLITUDE] = (high - low) / 2;
  out[STEP_TERM_LOW] = low;
  out[STEP_TERM_WORK] = mean_so_far(out[STEP_TERM_WORK], term[TERM_WORK].at[l], earlier);
  out[STEP_TERM_FIRST_FORCE] = term[TERM_FIRST_FORCE].at[l];
  out[STEP_TERM_FORCE] = term[TERM_FORCE].at[l];
}

// The result may hold so many `earlier` periods of the same cycle.
KERNEL_INLINE void write_observations(const Plan *plan, const cell *state, int l, int earlier,
                                      double *result) {
  const double samples = (double)plan->step.steps;
  double *out = result + STEP_RESULT_FIELDS;
  double inertia = 0;
  double work = 0;
  for (int p = 0; p < plan->system.probes; p++, out += STEP_PROBE_FIELDS) {
    write_probe(plan, state + plan->step.at.probe + p * PROBE_CELLS, l, earlier, out);
    if (!isfinite(out[STEP_PROBE_RMS])) result[STEP_OUTCOME] = STEP_FAILED;
  }
  for (int t = 0; t < plan->system.terms; t++, out += STEP_TERM_FIELDS) {
    const cell *term = state + plan->step.at.term + t * TERM_CELLS;
    write_term(term, l, earlier, out);

    // A membrane's work is counted at its clamps.
    const int coordinate = t - plan->system.membrane.term;
    if (coordinate >= 0 && coordinate < plan->system.membrane.coordinates) continue;
    work += term[TERM_WORK].at[l];
  }

  // Over a period of a steady motion the loads do the work that the dampers and joints take.
  const double step = state[plan->step.at.step].at[l];
  for (int i = 0; i < plan->system.modes; i++) {
    const double squares =
        state[plan->step.at.speed + i].at[l] * SPEED_STRIDE(plan->step.steps) / step;
    inertia += 2 * squares / (samples * step);
    work += plan->system.damping[i] * squares;
  }
  result[STEP_INERTIA] = mean_so_far(result[STEP_INERTIA], inertia, earlier);
  result[STEP_LOAD_WORK] = mean_so_far(result[STEP_LOAD_WORK], work, earlier);
  if (state[plan->step.at.failed].at[l] > 0) result[STEP_OUTCOME] = STEP_FAILED;
}

#endif
