// Harmonic balance as a state machine for each lane: what to solve next, and what to try when
// Newton fails.
//
// A first solution comes from the guess, else by raising the load from zero, else by stiffening the
// joints from zero (Ren 4.7). With many contacts the structure is let settle from rest instead. A
// branch then follows from it. Every job has a budget of rounds. Scalar code, called after each
// round.
#ifndef SSW_KERNELS_BALANCE_CONTROL_H
#define SSW_KERNELS_BALANCE_CONTROL_H

#include "kernels/balance/arc.h"
#include "kernels/balance/measure.h"
#include "kernels/balance/newton.h"
#include "kernels/balance/predict.h"
#include "kernels/balance/tuning.h"
#include "kernels/queue.h"

typedef enum { STAGE_DIRECT, STAGE_RELAX, STAGE_LOAD_RAMP, STAGE_JOINT_RAMP, STAGE_FOLLOW } Stage;

typedef struct {
  Ticket ticket;
  Stage stage;
  int ramp_rounds, failures;
  int nodes, stop;  // written so far; the next stop to reach

  bool ramped;                   // the ramps have been tried at this frequency
  double frequency;              // that the first solution is sought at
  double reached, target, step;  // of the ramp or the branch
  double largest_square;         // the square of the probes' largest motion so far
  Newton newton;

  Arc arc;
} BalanceLane;

typedef struct {
  BalanceLane lane[LANES];
} BalanceControl;

KERNEL_INLINE const double *job_fields(const Block *block, const BalanceLane *own) {
  return own->ticket.job + block->plan->system.constants;
}

KERNEL_INLINE const double *job_direction(const Block *block, const BalanceLane *own) {
  return job_fields(block, own) + BALANCE_JOB_FIELDS + block->plan->balance.unknowns;
}

KERNEL_INLINE const double *job_stops(const Block *block, const BalanceLane *own) {
  return own->ticket.job + block->plan->job_size - MOST_STOPS;
}

KERNEL_INLINE double *next_node(const Block *block, BalanceLane *own) {
  double *node =
      own->ticket.result + BALANCE_RESULT_FIELDS + own->nodes * block->plan->balance.node_size;
  own->nodes++;
  return node;
}

KERNEL_INLINE void end_job(BalanceLane *own, const Queue *queue, BranchOutcome outcome) {
  double *result = own->ticket.result;
  result[RESULT_NODES] = own->nodes;
  result[RESULT_OUTCOME] = outcome;
  result[RESULT_STEP] = own->step;

  finish_job(queue, &own->ticket);
}

// Gives a motion that has no static harmonic that of the static equilibrium.
KERNEL_INLINE void add_rest(const Block *block, int l, cell *motion) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const cell *rest = block->state + plan->at.constant + system->rest;
  for (int t = 0; system->rest && plan->order[0] == 0 && t < system->nonlinear_terms; t++) {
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

KERNEL_INLINE bool relaxes(const BalancePlan *plan) { return plan->costly && !plan->held; }

// Takes the job's direction as the tangent at the given motion.
KERNEL_INLINE void face_direction(const Block *block, int l, BalanceLane *own, const cell *motion) {
  const double *direction = job_direction(block, own);
  read_lane(arc_tangent(block), l, direction, block->plan->balance.unknowns);
  own->arc.frequency_rate = direction[block->plan->balance.unknowns];
  measure_from(block, l, &own->arc, motion, own->frequency);
  face_tangent(block, l, &own->arc);
}

KERNEL_INLINE void begin_balance_job(const Block *block, int l, BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  const double *fields = job_fields(block, own);
  read_lane(block->state + plan->at.constant, l, own->ticket.job, block->plan->system.constants);
  read_lane(block->state + plan->at.guess, l, fields + BALANCE_JOB_FIELDS, plan->unknowns);
  scalar(block, BALANCE_PUMP)->at[l] = fields[JOB_PUMP];
  own->nodes = 0;
  own->stop = 0;
  own->failures = 0;
  own->step = 0;
  own->largest_square = 0;

  // Where there may be several solutions, a ramp could end on another than the one that was
  // guessed. A march takes any, and the host checks a point's.
  const bool takes_any =
      plan->task == BALANCE_MARCH || (relaxes(plan) && plan->task == BALANCE_POINT);
  own->ramped = fields[JOB_GUESSED] > 0 && !plan->unique && !takes_any;
  set_drag(block, l, 0);
  seek(block, l, own, fields[JOB_FREQUENCY]);
  if (relaxes(plan) && fields[JOB_GUESSED] == 0) begin_relaxation(block, l, own);

  // An arc may go on from a fold, where its frequency cannot be held.
  const bool resumes = plan->task == BALANCE_ARC && plan->creased && fields[JOB_GUESSED] > 0;
  if (plan->task == BALANCE_PLANE || resumes) {
    face_direction(block, l, own, block->state + plan->at.guess);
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

KERNEL_INLINE void try_march_step(const Block *block, int l, BalanceLane *own) {
  const double from = own->reached;
  const double stop = job_stops(block, own)[own->stop];
  own->step = smaller(own->step, LONGEST_MARCH * from);

  // Steps to a stop are made equal, so that none is left a sliver.
  const double steps = ceil((stop - from) / (MARCH_STRETCH * own->step));
  own->target = steps <= 1 ? stop : from + (stop - from) / steps;
  own->stage = STAGE_FOLLOW;
  ask_prediction(block, l, own->target);
  start_newton(block, l, &own->newton, own->target,
               block->plan->balance.costly ? COSTLY_STEP_ROUNDS : STEP_ROUNDS, false);
}

// A step that would pass over a stop ends near it instead, so that no narrow resonance is missed.
KERNEL_INLINE void try_arc_step(const Block *block, int l, BalanceLane *own) {
  const double *stops = job_stops(block, own);
  own->step = smaller(own->step, LONGEST_ARC);
  own->target = own->step;
  for (int i = 0; i < (int)job_fields(block, own)[JOB_STOPS]; i++) {
    const double length = (stops[i] - own->arc.frequency) / own->arc.frequency_rate;
    if (length > SLIVER * own->step && length < own->target) own->target = length;
  }
  own->stage = STAGE_FOLLOW;
  start_newton(block, l, &own->newton, step_along(block, l, &own->arc, own->target), STEP_ROUNDS,
               true);
}

// The change of the probes since the last node: against their size, or a share of their largest so
// far.
KERNEL_INLINE double change_of_probes(const Block *block, int l, const BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  double worst = 0;
  for (int p = 0; p < block->plan->system.probes; p++) {
    const cell *now = solved_row(block, block->plan->system.terms + p);
    const cell *before = block->state + plan->at.probed + p * (plan->size + 1);
    double change = 0;
    double size = 0;
    for (int i = plan->order[0] ? 0 : 2; i < plan->size; i++) {
      change += (now[i].at[l] - before[i].at[l]) * (now[i].at[l] - before[i].at[l]);
      size += now[i].at[l] * now[i].at[l];
    }
    // A probe at a node shows only rounding, and is judged against the largest of all.
    size = larger(size, QUIET_SQUARE * before[plan->size].at[l]);
    size = larger(size, NODAL_SQUARE * own->largest_square);
    if (change > worst * size) worst = change / size;
  }
  return sqrt(worst);
}

KERNEL_INLINE void keep_node(const Block *block, int l, BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  for (int p = 0; p < block->plan->system.probes; p++) {
    cell *kept = block->state + plan->at.probed + p * (plan->size + 1);
    const double amplitude = block->state[plan->at.amplitude + block->plan->system.terms + p].at[l];
    copy_lane(kept, l, solved_row(block, block->plan->system.terms + p), plan->size);
    kept[plan->size].at[l] =
        larger(own->largest_square > 0 ? kept[plan->size].at[l] : 0, amplitude * amplitude);
  }
  for (int p = 0; p < block->plan->system.probes; p++) {
    own->largest_square =
        larger(own->largest_square,
               block->state[plan->at.probed + p * (plan->size + 1) + plan->size].at[l]);
  }
  write_node(block, l, next_node(block, own));
  own->failures = 0;
}

// After a node at `frequency`, solved or not: passes the stop there. Returns false if that ends the
// job.
KERNEL_INLINE bool march_goes_on(const Block *block, BalanceLane *own, const Queue *queue,
                                 double frequency) {
  const int stops = (int)job_fields(block, own)[JOB_STOPS];
  while (own->stop < stops && job_stops(block, own)[own->stop] <= frequency) own->stop++;
  if (own->stop < stops && own->nodes < block->plan->balance.nodes) return true;
  end_job(own, queue, own->stop < stops ? BRANCH_GOES_ON : BRANCH_ENDED);
  return false;
}

KERNEL_INLINE void first_solution_found(const Block *block, int l, BalanceLane *own,
                                        const Queue *queue) {
  const BalancePlan *plan = &block->plan->balance;
  const double given = job_fields(block, own)[JOB_STEP];
  keep_node(block, l, own);
  if (plan->task == BALANCE_MARCH) {
    own->step = own->nodes == 1 && given > 0 ? given : FIRST_MARCH * own->frequency;
    own->reached = own->frequency;
    ask_extension(block, l, own->reached);
    if (march_goes_on(block, own, queue, own->frequency)) try_march_step(block, l, own);
  } else if (plan->task == BALANCE_ARC) {
    face_direction(block, l, own, block->state + plan->at.solution);
    move_arc(block, l, &own->arc, plan->creased ? own->newton.frequency : own->frequency,
             turn_cosine(block, l, &own->arc) < 0 ? -1 : 1);
    own->step = given > 0 ? given : FIRST_ARC;
    try_arc_step(block, l, own);
  } else {
    if (plan->records) {
      write_waveform(block, l, own->ticket.result + BALANCE_RESULT_FIELDS + plan->node_size);
    }
    end_job(own, queue, BRANCH_ENDED);
  }
}

// Records that there is no solution at this frequency. A march starts afresh at its next stop.
KERNEL_INLINE void first_solution_failed(const Block *block, int l, BalanceLane *own,
                                         const Queue *queue) {
  const BalancePlan *plan = &block->plan->balance;
  double *node = next_node(block, own);
  for (int i = 0; i < plan->node_size; i++) node[i] = 0;
  node[NODE_FREQUENCY] = own->frequency;
  if (plan->task != BALANCE_MARCH) {
    end_job(own, queue, BRANCH_LOST);
  } else if (march_goes_on(block, own, queue, own->frequency)) {
    own->ramped = false;
    fill_lane(block->state + plan->at.guess, l, plan->unknowns, 0);
    seek(block, l, own, job_stops(block, own)[own->stop]);
  }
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

// The factor on the next step, from how much the probes changed and how hard Newton worked.
KERNEL_INLINE double step_growth(const BalanceLane *own, double change) {
  double growth = HARD_GROWTH;
  if (own->newton.rounds <= FAIR_ROUNDS) growth = FAIR_GROWTH;
  if (own->newton.rounds <= EASY_ROUNDS) growth = EASY_GROWTH;
  return smaller(growth, MOST_CHANGE / 2 / larger(change, LEAST_CHANGE));
}

KERNEL_INLINE void accept_march_step(const Block *block, int l, BalanceLane *own, double taken,
                                     double change) {
  keep_node(block, l, own);

  // Two nodes almost at one frequency would spoil the prediction: the later replaces the earlier.
  if (taken < SLIVER * own->step) forget_path(block, l);
  own->reached = own->target;
  ask_extension(block, l, own->reached);

  // A step that a stop cut short goes back to its length, as far as the probes allow.
  const double growth = step_growth(own, change);
  const double restored = smaller(own->step, taken * MOST_CHANGE / 2 / larger(change, NO_CHANGE));
  own->step = growth >= 1 ? larger(taken * growth, restored) : taken * growth;
}

// Coarse sampling can put a tiny fold in the branch: start afresh a little beyond it.
KERNEL_INLINE void skip_fold(const Block *block, int l, BalanceLane *own, double taken) {
  const BalancePlan *plan = &block->plan->balance;
  const double skip = larger(SKIPPED_STEPS * taken, LEAST_SKIP * own->target);
  own->ramped = false;

  own->failures = 0;
  copy_lane(block->state + plan->at.guess, l, block->state + plan->at.history, plan->unknowns);
  seek(block, l, own, smaller(job_stops(block, own)[own->stop], own->target + skip));
}

KERNEL_INLINE void continue_march(const Block *block, int l, BalanceLane *own, const Queue *queue,
                                  bool converged) {
  const double taken = own->target - own->reached;
  const double change = converged ? change_of_probes(block, l, own) : 0;
  if (!converged) own->failures++;
  if (converged && (change <= MOST_CHANGE || taken < SHORTEST_MARCH * own->target)) {
    accept_march_step(block, l, own, taken, change);
    if (march_goes_on(block, own, queue, own->target)) try_march_step(block, l, own);
  } else if (!converged && !block->plan->balance.unique) {
    end_job(own, queue, BRANCH_FOLDS);
  } else if (converged || own->failures < MOST_FAILURES) {
    own->step = taken / STEP_CUT;
    try_march_step(block, l, own);
  } else {
    skip_fold(block, l, own, taken);
  }
}

// Keeps the solution just found as a node, unless it has left the branch or does not resolve it.
KERNEL_INLINE bool accept_arc_step(const Block *block, int l, BalanceLane *own) {
  const double taken = own->target;
  const double frequency = own->newton.frequency;
  const double cosine = turn_cosine(block, l, &own->arc);
  const double change = change_of_probes(block, l, own);
  const double chord = chord_length(block, l, &own->arc, frequency);

  // A kink turns the tangent however short the step, so a fine step may turn.
  const bool folded = cosine * own->arc.frequency_rate < 0;
  const bool fine = taken <= FOLD_ARC;
  const bool crosses = block->plan->balance.creased && taken <= CREASED_ARC;
  const bool near = chord <= (fine ? LONGEST_KINKED_CHORD : LONGEST_CHORD) * taken;
  const bool smooth =
      fine || (crosses ? fabs(cosine) > CREASED_TURN : fabs(cosine) > SHARPEST_TURN && !folded);
  const bool resolved = change <= MOST_CHANGE || taken < UNRESOLVED_ARC;
  if (!near || !smooth || !resolved) return false;

  keep_node(block, l, own);
  move_arc(block, l, &own->arc, frequency, cosine < 0 ? -1 : 1);
  const double growth =
      smaller(step_growth(own, change), fabs(cosine) > STRAIGHT ? EASY_GROWTH : 1);
  own->step = larger(taken * growth, growth >= 1 && change < FLAT_CHANGE ? own->step : 0);
  return true;
}

KERNEL_INLINE void continue_arc(const Block *block, int l, BalanceLane *own, const Queue *queue,
                                bool converged) {
  const bool accepted = converged && accept_arc_step(block, l, own);
  if (!accepted) own->step = own->target / STEP_CUT;
  if (accepted && own->nodes >= block->plan->balance.nodes) {
    end_job(own, queue, BRANCH_GOES_ON);
  } else if (!accepted &&
             own->step < (block->plan->balance.creased ? SHORTEST_CREASED_ARC : SHORTEST_ARC)) {
    end_job(own, queue, BRANCH_LOST);
  } else {
    try_arc_step(block, l, own);
  }
}

KERNEL_CALL void steer_lane(const Block *block, int l, BalanceLane *own, const Queue *queue) {
  const BalancePlan *plan = &block->plan->balance;
  own->ticket.rounds++;
  const NewtonState state = continue_newton(block, l, &own->newton);
  if (state == NEWTON_RUNNING) return;
  const bool converged = state == NEWTON_CONVERGED;
  if (own->ticket.rounds > 3 * RAMP_ROUNDS + ROUNDS_A_NODE * plan->nodes) {
    end_job(own, queue, BRANCH_LOST);
  } else if (own->stage == STAGE_FOLLOW && plan->task == BALANCE_MARCH) {
    continue_march(block, l, own, queue, converged);
  } else if (own->stage == STAGE_FOLLOW) {
    continue_arc(block, l, own, queue, converged);
  } else if (own->stage == STAGE_RELAX) {
    continue_relaxation(block, l, own, queue, converged);
  } else if (own->stage != STAGE_DIRECT) {
    continue_ramp(block, l, own, queue, converged);
  } else if (converged) {
    first_solution_found(block, l, own, queue);
  } else if (own->ramped) {
    first_solution_failed(block, l, own, queue);
  } else if (relaxes(plan)) {
    begin_relaxation(block, l, own);
  } else {
    begin_ramp(block, l, own, STAGE_LOAD_RAMP);
  }
}

// Judges the round that has just ended, if there was one, and refills the lanes that finish. A lane
// without a job is left at rest, which costs its neighbours least. Returns false when no lane has
// work.
KERNEL_INLINE bool steer(const Block *block, BalanceControl *control, const Queue *queue) {
  bool busy = false;
  for (int l = 0; l < LANES; l++) {
    BalanceLane *own = control->lane + l;
    if (own->ticket.job) steer_lane(block, l, own, queue);
    if (take_job(block->plan, queue, &own->ticket)) begin_balance_job(block, l, own);
    if (own->ticket.job) {
      busy = true;
    } else {
      fill_lane(block->state + block->plan->balance.at.guess, l, block->plan->balance.unknowns, 0);
    }
  }
  follow_headings(block);
  extend_paths(block);
  predict_guesses(block);
  return busy;
}

#endif
