// Ren's Algorithm One (3.3.2), iterated in joint space: find the travel v of the terms for which
//
//   v = free - G g(v),   g(v) = known + lead v + a f(u1 + v).
#ifndef SSW_KERNELS_STEP_ONE_H
#define SSW_KERNELS_STEP_ONE_H

#include "kernels/solve.h"
#include "kernels/step/joints.h"

enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 30 /* of one correction, to a billionth */ };
#define RESIDUAL_ROUNDING 1e-14  // of the sum of the residual's parts
#define TRAVEL_TOLERANCE 1e-10   // relative; errors of a million steps then stay below a tolerance
#define POSITION_ROUNDING 1e-15
#define FLEXIBILITY_RIDGE 1e-12
#define SEARCH_SLACK 0.01  // of the first work along a correction, that may be left at its end

KERNEL_INLINE cell *guess_row(const Plan *plan, cell *state, int row) {
  return state + plan->step.at.guess + row * plan->system.terms;
}

// Moves a joint on trial, leaving its memory as it was. With room for one more corner, a move
// changes nothing of a Masing stack that is in use, so only what comes before the stack is saved.
KERNEL_INLINE void try_joint(const Plan *plan, cell *state, const JointPlan *joint, int direction,
                             lane *tangent) {
  const StepLayout *at = &plan->step.at;
  cell *memory = state + at->memory + joint->memory;
  cell *trial = state + at->trial + joint->memory;
  const bool masing = joint->traits & LAW_MASING;
  const int saved = !masing ? 0 : joint->law == LAW_jenkins ? JENKINS_MEMORY : MASING_MEMORY(0);
  if (masing && joint->law != LAW_jenkins) make_room_for_corner(joint, memory);
  copy_cells(trial, memory, saved);
  for (int i = 0; !masing && i < joint->memory_size; i += 2) {
    put_dual(trial + i, dual_constant(get(memory + i)));
  }
  move_joint(plan, state, joint, state + (masing ? at->memory : at->trial),
             guess_row(plan, state, GUESS_TRAVEL), guess_row(plan, state, GUESS_FORCE), direction,
             tangent);
  copy_cells(memory, trial, saved);
}

// Tries the guessed travel, and fills the Newton matrix I + G dg/dv.
KERNEL_INLINE void try_travel(const Plan *plan, cell *state, double a) {
  const System *system = &plan->system;
  const StepLayout *at = &plan->step.at;
  const int terms = system->terms;
  const int columns = terms + system->loads;
  const cell *travel = guess_row(plan, state, GUESS_TRAVEL);
  const cell *flexibility = state + at->flexibility;
  cell *force = guess_row(plan, state, GUESS_FORCE);
  cell *matrix = state + at->newton;
  for (int t = 0; t < terms; t++) {
    const lane spring = t < system->nonlinear_terms ? splat(0) : get(state + at->constant + t);
    const lane slope = get(state + at->lead + t) + a * spring;
    put(force + t, spring * (get(state + at->motion + t) + get(travel + t)));
    for (int r = 0; r < terms; r++) {
      put(matrix + r * (terms + 1) + t,
          get(flexibility + r * columns + t) * slope + (r == t ? 1. : 0.));
    }
  }
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (IS_STEPPED_MEMBRANE(joint)) {
      add_membrane_tangent(plan, state, travel, force, a);
      continue;
    }
    for (int direction = 0; direction < joint->directions; direction++) {
      lane tangent[MAX_DIRECTIONS];
      try_joint(plan, state, joint, direction, tangent);
      for (int r = 0; r < terms; r++) {
        for (int d = 0; d < joint->directions; d++) {
          add_to(matrix + r * (terms + 1) + joint->term + direction,
                 get(flexibility + r * columns + joint->term + d) * tangent[d] * a);
        }
      }
    }
  }
}

// Sets g and the Newton right-hand side. Returns the residual's size, and whether it is down to
// rounding.
KERNEL_INLINE lane travel_residual(const Plan *plan, cell *state, double a, mask *exact) {
  const StepLayout *at = &plan->step.at;
  const int terms = plan->system.terms;
  const int columns = terms + plan->system.loads;
  const cell *travel = guess_row(plan, state, GUESS_TRAVEL);
  const cell *force = guess_row(plan, state, GUESS_FORCE);
  const cell *known = guess_row(plan, state, GUESS_KNOWN);
  const cell *unheld = guess_row(plan, state, GUESS_FREE);
  for (int t = 0; t < terms; t++) {
    put(state + at->applied + t,
        get(known + t) + get(state + at->lead + t) * get(travel + t) + a * get(force + t));
  }
  lane size = splat(0);
  *exact = at_most(size, size);
  for (int r = 0; r < terms; r++) {
    const cell *flexibility = state + at->flexibility + r * columns;
    lane residual = get(unheld + r) - get(travel + r);
    lane parts = lane_abs(get(unheld + r)) + lane_abs(get(travel + r));
    for (int t = 0; t < terms; t++) {
      residual = mul_add(-get(flexibility + t), get(state + at->applied + t), residual);
      parts = mul_add(lane_abs(get(flexibility + t)),
                      lane_abs(get(known + t)) + lane_abs(get(force + t)), parts);
    }
    put(state + at->newton + r * (terms + 1) + terms, residual);
    size += residual * residual / (get(flexibility + r) + TINY);
    *exact = both(*exact, invert(less(RESIDUAL_ROUNDING * parts, lane_abs(residual))));
  }
  return size;
}

// Against the travel, or the rounding of the position.
KERNEL_INLINE lane negligible_travel(const Plan *plan, cell *state, int term) {
  return TRAVEL_TOLERANCE * lane_abs(get(guess_row(plan, state, GUESS_TRAVEL) + term)) +
         POSITION_ROUNDING * lane_abs(get(state + plan->step.at.motion + term));
}

KERNEL_INLINE mask correction_is_negligible(const Plan *plan, cell *state) {
  const int terms = plan->system.terms;
  const MembranePlan *membrane = &plan->system.membrane;
  mask negligible = at_most(splat(0), splat(0));

  // A membrane's coordinates share their rounding, even one that hardly moves.
  lane shared = splat(0);
  for (int t = membrane->term; t < membrane->term + membrane->coordinates; t++) {
    shared = lane_max(shared, negligible_travel(plan, state, t));
  }
  for (int t = 0; t < terms; t++) {
    const bool shares = t >= membrane->term && t < membrane->term + membrane->coordinates;
    const lane bound = shares ? shared : negligible_travel(plan, state, t);
    negligible = both(
        negligible,
        invert(less(bound, lane_abs(get(state + plan->step.at.newton + t * (terms + 1) + terms)))));
  }
  return negligible;
}

// The work of the residual along the correction, which needs the force `way` that moves the terms
// by the correction.
KERNEL_INLINE lane residual_work(const Plan *plan, const cell *state, const cell *way) {
  const int terms = plan->system.terms;
  lane work = splat(0);
  for (int t = 0; t < terms; t++) {
    work = mul_add(get(way + t), get(state + plan->step.at.newton + t * (terms + 1) + terms), work);
  }
  return work;
}

// Sets way = G^-1 correction. The ridge allows for terms that depend on each other.
KERNEL_INLINE void find_way(const Plan *plan, cell *state, cell *way) {
  const int terms = plan->system.terms;
  cell *matrix = state + plan->step.at.newton;
  for (int r = 0; r < terms; r++) {
    cell *row = matrix + r * (terms + 1);
    copy_cells(row, state + plan->step.at.flexibility + r * (terms + plan->system.loads), terms);
    put(row + r, get(row + r) * (1 + FLEXIBILITY_RIDGE) + TINY);
    put(row + terms, get(guess_row(plan, state, GUESS_CORRECTION) + r));
  }
  solve_linear(matrix, terms, terms + 1);
  for (int r = 0; r < terms; r++) put(way + r, get(matrix + r * (terms + 1) + terms));
}

// Bisects for the share of the correction at which the residual does no more work.
KERNEL_INLINE void search_correction(const Plan *plan, cell *state, double a, mask searching) {
  const int terms = plan->system.terms;
  cell *travel = guess_row(plan, state, GUESS_TRAVEL);
  cell *correction = guess_row(plan, state, GUESS_CORRECTION);
  cell *way = state + plan->step.at.side;
  mask exact;
  for (int t = 0; t < terms; t++) {
    put(correction + t, get(state + plan->step.at.newton + t * (terms + 1) + terms));
  }
  find_way(plan, state, way);
  travel_residual(plan, state, a, &exact);
  const lane first = residual_work(plan, state, way);
  lane move = splat(1);
  for (int halvings = 0; halvings < MOST_HALVINGS && any_lane(searching); halvings++) {
    for (int t = 0; t < terms; t++) {
      put_where(travel + t, searching, mul_add(move, get(correction + t), get(travel + t)));
    }
    try_travel(plan, state, a);
    travel_residual(plan, state, a, &exact);
    const lane work = residual_work(plan, state, way);
    const mask far =
        halvings ? less(SEARCH_SLACK * first, lane_abs(work)) : less(work, -SEARCH_SLACK * first);
    searching = both(searching, both(far, positive(first)));
    move = pick(positive(work), lane_abs(move), -lane_abs(move)) / 2;
  }
}

// For the lanes in which halving has failed. A stiff contact sticks within so narrow a range that
// the residual's size gives no hint of it, but its work changes sign there.
KERNEL_CALL mask search_travel(const Plan *plan, cell *state, double a, mask searching) {
  const int terms = plan->system.terms;
  cell *travel = guess_row(plan, state, GUESS_TRAVEL);
  for (int t = 0; t < terms; t++) put_where(travel + t, searching, splat(0));
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    mask exact;
    try_travel(plan, state, a);
    travel_residual(plan, state, a, &exact);
    solve_linear(state + plan->step.at.newton, terms, terms + 1);
    searching = both(searching, invert(either(exact, correction_is_negligible(plan, state))));
    if (!any_lane(searching)) break;
    search_correction(plan, state, a, searching);
  }
  return searching;
}

// Newton's method from the last step's travel, halving a correction that does not lessen the
// residual. On entry the rows GUESS_FREE and GUESS_KNOWN are set; on return GUESS_TRAVEL and g are.
KERNEL_CALL void iterate_travel(const Plan *plan, cell *state, double a) {
  const StepLayout *at = &plan->step.at;
  const int terms = plan->system.terms;
  cell *travel = guess_row(plan, state, GUESS_TRAVEL);
  cell *correction = guess_row(plan, state, GUESS_CORRECTION);
  copy_cells(travel, state + at->travel, terms);
  lane least = splat(INFINITY);
  lane halvings = splat(0);
  mask searching = at_most(get(state + at->failed), splat(0));
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    mask exact;
    try_travel(plan, state, a);
    const lane size = travel_residual(plan, state, a, &exact);
    searching = both(searching, invert(exact));
    if (!any_lane(searching)) return;
    solve_linear(state + at->newton, terms, terms + 1);
    searching = both(searching, invert(correction_is_negligible(plan, state)));
    if (!any_lane(searching)) return;
    const mask retreat = both(at_most(least, size), less(halvings, splat(MOST_HALVINGS)));
    for (int t = 0; t < terms; t++) {
      const lane half = get(correction + t) / 2;
      const lane full = get(state + at->newton + t * (terms + 1) + terms);
      put(correction + t, pick(retreat, half, full));
      put_where(travel + t, searching, get(travel + t) + pick(retreat, -half, full));
    }
    least = pick(retreat, least, size);
    halvings = pick(retreat, halvings + 1, splat(0));
  }
  put_where(state + at->failed, search_travel(plan, state, a, searching), splat(1));
}

#endif
