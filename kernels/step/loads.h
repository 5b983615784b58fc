// The loads of time stepping. Time always comes from the integer count of steps.
#ifndef SSW_KERNELS_STEP_LOADS_H
#define SSW_KERNELS_STEP_LOADS_H

#include "kernels/load.h"
#include "kernels/step/prepare.h"

#define TIME_ROUNDING 1e-12  // relative: a step this near a history's end is within it

// Sets each periodic load's phasor at step `tick`, averaged over three steps as Ren 3.34 does.
KERNEL_INLINE void seed_periodic_loads(const Plan *plan, cell *state, long long tick) {
  const StepPlan *step = &plan->step;
  const double a = averaging(step);
  const double steps = (double)step->steps;
  for (int p = 0; p < plan->system.loads; p++) {
    const LoadPlan *load = plan->system.load + p;
    const cell *constant = state + step->at.constant + load->constant;
    const lane amplitude = load_amplitude(constant, 1 / (get(state + step->at.step) * steps));
    const lane average = 1 - 2 * a + 2 * a * cos_turns(splat(load->harmonic / steps));
    const lane turns =
        get(constant + LOAD_PHASE) + (double)(tick * load->harmonic % step->steps) / steps;
    cell *cells = state + step->at.load + 4 * p;
    put_phasor(cells, scaled(turned(turns), amplitude * average));
    put_phasor(cells + 2, turned(splat(load->harmonic / steps)));
  }
}

// Straight between the points, and zero outside them.
KERNEL_INLINE double history_at(const double *point, int count, double time) {
  const double slack = TIME_ROUNDING * point[2 * count - 2];
  if (time < point[0] - slack || time > point[2 * count - 2] + slack) return 0;
  int low = 0;
  int high = count - 1;
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    if (point[2 * middle] <= time) {
      low = middle;
    } else {
      high = middle;
    }
  }
  const double share = (time - point[2 * low]) / (point[2 * high] - point[2 * low]);
  return point[2 * low + 1] + share * (point[2 * high + 1] - point[2 * low + 1]);
}

// The share of the step around `time` that lies between start and end: this keeps a jump's impulse
// exact.
KERNEL_INLINE lane share_within(double time, double step, lane start, lane end) {
  const double from = larger(0, time - step / 2);
  const double to = time + step / 2;
  return lane_max(splat(0), lane_min(splat(to), end) - lane_max(splat(from), start)) / (to - from);
}

KERNEL_INLINE lane sweep_at(const LoadPlan *load, const cell *constant, lane progress) {
  const lane from = get(constant + LOAD_FREQUENCY);
  const lane to = get(constant + LOAD_END_FREQUENCY);
  lane frequency = from + (to - from) * progress;
  lane mean = (from + frequency) / 2;
  if (load->kind == LOAD_LOG_SWEEP) {
    const lane growth = lane_log(to / from) * progress;
    const lane rise = lane_expm1(growth);
    frequency = from * (1 + rise);
    mean = pick(differs(growth, splat(0)), from * rise / growth, from);
  }
  const lane turns = mean * progress * get(constant + LOAD_DURATION) + get(constant + LOAD_PHASE);
  return load_amplitude(constant, frequency) * cos_turns(turns);
}

KERNEL_CALL lane transient_load(const Plan *plan, const cell *state, int p, long long tick) {
  const LoadPlan *load = plan->system.load + p;
  const cell *constant = state + plan->step.at.constant + load->constant;
  const double step = plan->step.duration / (double)plan->step.steps;
  const double time = step * (double)tick;
  const lane amplitude = get(constant + LOAD_AMPLITUDE);
  const lane frequency = get(constant + LOAD_FREQUENCY);
  if (load->kind == LOAD_HISTORY) {
    return amplitude * history_at(plan->system.history + 2 * (ptrdiff_t)load->history,
                                  load->history_size, time);
  }
  const lane start = get(constant + LOAD_START);
  const lane duration = get(constant + LOAD_DURATION);
  const lane progress = lane_clamp((time - start) / duration, splat(0), splat(1));
  const lane window = share_within(time, step, start, start + duration);
  switch (load->kind) {
    case LOAD_HALF_SINE:
      return amplitude * cos_turns((progress - 0.5) / 2);
    case LOAD_TRIANGLE:
      return amplitude * (1 - lane_abs(2 * progress - 1));
    case LOAD_RECTANGLE:
      return amplitude * window;
    case LOAD_HARMONIC:
      return window * load_amplitude(constant, frequency) *
             cos_turns(frequency * (time - start) * (double)load->harmonic +
                       get(constant + LOAD_PHASE));
    default:
      return window * sweep_at(load, constant, progress);
  }
}

// These give the averaged load of the coming step.
KERNEL_INLINE lane next_periodic_load(cell *cells) {
  const phasor load = get_phasor(cells);
  put_phasor(cells, times(load, get_phasor(cells + 2)));
  return load.re;
}

KERNEL_INLINE lane next_transient_load(const Plan *plan, cell *state, int p, long long tick) {
  cell *cells = state + plan->step.at.load + 4 * p;
  const lane now = get(cells);
  const lane before = get(cells + 1);
  const lane next = transient_load(plan, state, p, tick + 1);
  const double a = averaging(&plan->step);
  put(cells, next);
  put(cells + 1, now);
  return plan->step.task == STEP_STATIC ? next : a * (next + before) + (1 - 2 * a) * now;
}

#endif
