// A first solution comes from the guess, else by raising the load from zero, else by stiffening the
// joints from zero (Ren 4.7). With many contacts the structure settles from rest instead.
#ifndef SSW_KERNELS_BALANCE_FIRST_SOLUTION_H
#define SSW_KERNELS_BALANCE_FIRST_SOLUTION_H

#include "kernels/balance/job.h"
#include "kernels/balance/predict.h"
#include "kernels/balance/tuning.h"

// Gives a motion that has no static harmonic that of the static equilibrium.
KERNEL_INLINE void add_rest(const Block *block, int l, cell *motion) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const cell *rest = block->state + plan->at.constant + system->rest;
  ROLLED for (int t = 0; system->rest && plan->order[0] == 0 && t < system->nonlinear_terms; t++) {
    if (motion[t * plan->size].at[l] == 0) motion[t * plan->size].at[l] = rest[t].at[l];
  }
}

// Seeks a first solution at `frequency` from the guess in the state. An arc also needs its tangent
// there.
KERNEL_INLINE void seek(const Block *block, int l, BalanceLane *own, double frequency) {
  const BalancePlan *plan = &block->plan->balance;
  own->stage = STAGE_DIRECT;
  own->frequency = frequency;
  add_rest(block, l, block->state + plan->at.guess);
  forget_path(block, l);
  scalar(block, BALANCE_LOAD_SHARE)->at[l] = 1;
  scalar(block, BALANCE_JOINT_SHARE)->at[l] = 1;
  if (plan->task == BALANCE_ARC) {
    fill_lane(block->state + plan->at.normal, l, plan->unknowns, 0);
    block->state[plan->at.normal + plan->unknowns].at[l] = 1;
  }
  start_newton(
      block, l, &own->newton, frequency,
      plan->costly || (plan->creased && own->ramped) ? COSTLY_DIRECT_ROUNDS : DIRECT_ROUNDS,
      plan->task == BALANCE_ARC || plan->task == BALANCE_PLANE);
}

// Records that there is no solution at this frequency. A march starts afresh at its next stop.
KERNEL_INLINE void first_solution_failed(const Block *block, int l, BalanceLane *own,
                                         const Queue *queue) {
  const BalancePlan *plan = &block->plan->balance;
  double *node = next_node(block, own);
  ROLLED for (int i = 0; i < plan->node_size; i++) node[i] = 0;
  node[NODE_FREQUENCY] = own->frequency;
  if (plan->task != BALANCE_MARCH) {
    end_job(own, queue, BRANCH_LOST);
  } else if (march_goes_on(block, own, queue, own->frequency)) {
    own->ramped = false;
    fill_lane(block->state + plan->at.guess, l, plan->unknowns, 0);
    seek(block, l, own, job_stops(block, own)[own->stop]);
  }
}

KERNEL_INLINE void try_ramp_step(const Block *block, int l, BalanceLane *own) {
  own->target = smaller(1, own->reached + own->step);
  ask_prediction(block, l, own->target);
  scalar(block, BALANCE_LOAD_SHARE)->at[l] = own->stage == STAGE_LOAD_RAMP ? own->target : 1;
  scalar(block, BALANCE_JOINT_SHARE)->at[l] = own->stage == STAGE_JOINT_RAMP ? own->target : 1;
  start_newton(block, l, &own->newton, own->frequency, STEP_ROUNDS, false);
}

// With no dynamic load the structure rests, so the load ramp knows its origin. The joint ramp only
// guesses it.
KERNEL_INLINE void begin_ramp(const Block *block, int l, BalanceLane *own, Stage stage) {
  forget_path(block, l);
  path_cell(block, PATH_KNOWN)->at[l] = stage == STAGE_LOAD_RAMP;
  own->stage = stage;
  own->reached = 0;
  own->ramped = true;
  own->step = stage == STAGE_LOAD_RAMP ? FIRST_LOAD_STEP : FIRST_JOINT_STEP;
  own->ramp_rounds = 0;
  fill_lane(block->state + block->plan->balance.at.history, l,
            PATH_POINTS * block->plan->balance.unknowns, 0);
  add_rest(block, l, block->state + block->plan->balance.at.history);
  try_ramp_step(block, l, own);
}

KERNEL_INLINE double ramp_growth(const BalanceLane *own, bool converged) {
  if (!converged) return RAMP_CUT;
  if (own->newton.rounds <= EASY_RAMP_ROUNDS) return EASY_RAMP_GROWTH;
  return own->newton.rounds <= FAIR_RAMP_ROUNDS ? FAIR_RAMP_GROWTH : 1;
}

KERNEL_INLINE void continue_ramp(const Block *block, int l, BalanceLane *own, const Queue *queue,
                                 bool converged) {
  const BalancePlan *plan = &block->plan->balance;
  own->ramp_rounds += own->newton.rounds;
  if (converged && own->target == 1) {
    copy_lane(block->state + plan->at.guess, l, block->state + plan->at.solution, plan->unknowns);
    seek(block, l, own, own->frequency);
    return;
  }
  own->step = (own->target - own->reached) * ramp_growth(own, converged);
  if (converged) {
    own->reached = own->target;
    ask_extension(block, l, own->reached);
  }

  // Go on while the budget lasts and the steps still move; else try the next way.
  const int usual = RAMP_ROUNDS / (plan->iterative ? 1 : 1 + plan->unknowns / RAMP_UNKNOWNS);
  const int budget = plan->costly ? COSTLY_RAMP_ROUNDS : usual;
  const double shortest = SHORTEST_RAMP_STEP * own->reached + SHORTEST_FIRST_STEP;
  if (own->ramp_rounds < budget && own->step > shortest) {
    try_ramp_step(block, l, own);
  } else if (own->stage == STAGE_LOAD_RAMP) {
    begin_ramp(block, l, own, STAGE_JOINT_RAMP);
  } else {
    first_solution_failed(block, l, own, queue);
  }
}

KERNEL_INLINE bool relaxes(const BalancePlan *plan) { return plan->costly && !plan->held; }

KERNEL_INLINE void set_drag(const Block *block, int l, double drag) {
  scalar(block, BALANCE_DRAG)->at[l] = drag;
  scalar(block, BALANCE_TUNED)->at[l] = 0;
}

// A step in pseudo-time: every mode is damped by the ratio own->step, against its change from the
// last solution. That takes the resonance out of Newton's method, and carries the motion past a
// fold as time would.
KERNEL_INLINE void try_relaxation(const Block *block, int l, BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  copy_lane(block->state + plan->at.guess, l, block->state + plan->at.history, plan->unknowns);
  set_drag(block, l, 2 * own->step * own->frequency);
  start_newton(block, l, &own->newton, own->frequency, RELAXED_ROUNDS, false);
}

KERNEL_INLINE void begin_relaxation(const Block *block, int l, BalanceLane *own) {
  cell *last = block->state + block->plan->balance.at.history;
  fill_lane(last, l, block->plan->balance.unknowns, 0);
  add_rest(block, l, last);
  scalar(block, BALANCE_ANCHORED)->at[l] = 0;
  own->stage = STAGE_RELAX;
  own->ramped = true;
  own->ramp_rounds = 0;
  own->step = FIRST_DRAG;
  try_relaxation(block, l, own);
}

// The drag falls as long as the steps are solved. Once it is slight, Newton's method needs none.
KERNEL_INLINE void continue_relaxation(const Block *block, int l, BalanceLane *own,
                                       const Queue *queue, bool converged) {
  const BalancePlan *plan = &block->plan->balance;
  const bool was_free = scalar(block, BALANCE_DRAG)->at[l] == 0;
  own->ramp_rounds += own->newton.rounds;
  if (converged) {
    copy_lane(block->state + plan->at.history, l, block->state + plan->at.solution, plan->unknowns);
  }
  if (converged && was_free) {
    copy_lane(block->state + plan->at.guess, l, block->state + plan->at.solution, plan->unknowns);
    seek(block, l, own, own->frequency);
    return;
  }
  if (own->ramp_rounds > RELAXATION_ROUNDS) {
    set_drag(block, l, 0);
    first_solution_failed(block, l, own, queue);
    return;
  }
  own->step *= !converged                               ? DRAG_GROWTH
               : own->newton.rounds <= EASY_RAMP_ROUNDS ? EASY_DRAG_CUT
                                                        : DRAG_CUT;
  try_relaxation(block, l, own);
  if (converged && own->step < LEAST_DRAG) set_drag(block, l, 0);
}

#endif
