// The coefficients of Ren's three-level scheme in modal coordinates, written for increments:
//
//   d2 (x2 - x1) = d0 (x1 - x0) - k x1 - W g + load,   d2, d0 = 1 / dt^2 + a k +- c / 2 dt.
//
// Algorithm Two is a = 1/3 (3.34). Algorithm One, Newmark's average acceleration, is a = 1/4 with
// the joint forces averaged like the rest. Increments keep their digits however fine the step is.
#ifndef SSW_KERNELS_STEP_PREPARE_H
#define SSW_KERNELS_STEP_PREPARE_H

#include "kernels/solve.h"
#include "kernels/step/work.h"

#define TRAPEZOIDAL 0.25  // Newmark's averaging, which is Algorithm One's

KERNEL_INLINE double averaging(const StepPlan *plan) {
  if (plan->task == STEP_STATIC) return 1;
  return plan->iterate ? TRAPEZOIDAL : 1. / 3;
}

KERNEL_INLINE void prepare_modes(const Plan *plan, cell *state, double a) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const bool still = plan->step.task == STEP_STATIC;
  const lane rate = still ? splat(0) : 1 / get(state + at->step);
  for (int i = 0; i < system->modes; i++) {
    const double stiffness = larger(system->stiffness[i], plan->step.least_stiffness);
    const lane middle = rate * rate + a * stiffness;
    const lane viscous = rate * (system->damping[i] / 2);
    const lane comply = 1 / (middle + viscous);
    put(state + at->mode + i * MODE_CELLS + MODE_COMPLY, comply);
    put(state + at->mode + i * MODE_CELLS + MODE_KEEP,
        still ? splat(0) : (middle - viscous) * comply);
    put(state + at->mode + i * MODE_CELLS + MODE_RESTORE, stiffness * comply);
  }
}

// In Algorithm Two g = f(u1) + lag (u1 - u0) + lead (u2 - u1), which is 3.47 and a central dashpot.
KERNEL_INLINE void prepare_terms(const Plan *plan, cell *state, double a, bool iterate) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const int terms = system->terms;
  const int columns = terms + system->loads;
  for (int t = 0; t < terms; t++) {
    const double share = t < system->nonlinear_terms ? plan->step.reference_share : 1;
    const lane implicit = iterate ? splat(0) : get(state + at->constant + t) * (a * share);
    const lane spring = plan->step.folded ? splat(-plan->step.folded[t]) : implicit;
    const lane dashpot = plan->step.task == STEP_STATIC
                             ? splat(0)
                             : get(state + at->constant + terms + t) / (2 * get(state + at->step));
    put(state + at->lead + t, dashpot + spring);
    put(state + at->lag + t, dashpot - spring);
    for (int c = 0; c < columns; c++) {
      lane sum = splat(0);
      for (int i = 0; i < system->modes; i++) {
        const double *shape = system->shape + (ptrdiff_t)i * system->ports;
        sum = mul_add(splat(shape[t] * shape[c]),
                      get(state + at->mode + i * MODE_CELLS + MODE_COMPLY), sum);
      }
      put(state + at->flexibility + t * columns + c, sum);
      if (c >= terms) continue;
      put(state + at->coupling + t * 2 * terms + c, (dashpot + spring) * sum + (c == t ? 1. : 0.));
      put(state + at->coupling + t * 2 * terms + terms + c, splat(c == t));
    }
  }
  solve_linear(state + at->coupling, terms, 2 * terms);
}

// Depends only on each lane's constants and step, so repeating it leaves running lanes as they
// were.
KERNEL_CALL void prepare_scheme(const Plan *plan, cell *state, double a, bool iterate) {
  prepare_modes(plan, state, a);
  prepare_terms(plan, state, a, iterate);
}

#endif
