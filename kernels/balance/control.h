// Harmonic balance as a state machine for each lane: what to solve next, and what to try when
// Newton fails.
//
// A branch follows from a first solution. Every job has a budget of rounds. Scalar code, called
// after each round.
#ifndef SSW_KERNELS_BALANCE_CONTROL_H
#define SSW_KERNELS_BALANCE_CONTROL_H

#include "kernels/balance/first_solution.h"
#include "kernels/balance/measure.h"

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
  ROLLED for (int i = 0; i < (int)job_fields(block, own)[JOB_STOPS]; i++) {
    const double length = (stops[i] - own->arc.frequency) / own->arc.frequency_rate;
    if (length > SLIVER * own->step && length < own->target) own->target = length;
  }
  own->stage = STAGE_FOLLOW;
  start_newton(block, l, &own->newton, step_along(block, l, &own->arc, own->target), STEP_ROUNDS,
               true);
}

// The change of the probes since the last node: against their size, or a share of their largest so
// far. On a whole wheel that size is the worst sector's.
KERNEL_INLINE double change_of_probes(const Block *block, int l, const BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  double worst = 0;
  ROLLED for (int first = 0; first < plan->sector_probes; first++) {
    double most_change = 0;
    // A probe at a node shows only rounding, and is judged against the largest of all.
    double most_size = NODAL_SQUARE * own->largest_square;
    ROLLED for (int p = first; p < block->plan->system.probes; p += plan->sector_probes) {
      const cell *now = solved_row(block, block->plan->system.terms + p);
      const cell *before = block->state + plan->at.probed + p * (plan->size + 1);
      double change = 0;
      double size = 0;
      ROLLED for (int i = plan->order[0] ? 0 : 2; i < plan->size; i++) {
        change += (now[i].at[l] - before[i].at[l]) * (now[i].at[l] - before[i].at[l]);
        size += now[i].at[l] * now[i].at[l];
      }
      most_change = larger(most_change, change);
      most_size = larger(most_size, larger(size, QUIET_SQUARE * before[plan->size].at[l]));
    }
    if (most_change > worst * most_size) worst = most_change / most_size;
  }
  return sqrt(worst);
}

KERNEL_INLINE void keep_node(const Block *block, int l, BalanceLane *own) {
  const BalancePlan *plan = &block->plan->balance;
  ROLLED for (int p = 0; p < block->plan->system.probes; p++) {
    cell *kept = block->state + plan->at.probed + p * (plan->size + 1);
    const double amplitude = block->state[plan->at.amplitude + block->plan->system.terms + p].at[l];
    copy_lane(kept, l, solved_row(block, block->plan->system.terms + p), plan->size);
    kept[plan->size].at[l] =
        larger(own->largest_square > 0 ? kept[plan->size].at[l] : 0, amplitude * amplitude);
  }
  ROLLED for (int p = 0; p < block->plan->system.probes; p++) {
    own->largest_square =
        larger(own->largest_square,
               block->state[plan->at.probed + p * (plan->size + 1) + plan->size].at[l]);
  }
  write_node(block, l, next_node(block, own));
  own->failures = 0;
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
KERNEL_INLINE bool steer_lanes(const Block *block, BalanceControl *control, const Queue *queue) {
  bool busy = false;
  put(scalar(block, BALANCE_SEARCH), splat(0));
  put(scalar(block, BALANCE_NEW_HEADING), splat(0));
  put(path_cell(block, PATH_TARGET), splat(0));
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
  return busy;
}

// The same, and then does across the lanes what each has asked for.
KERNEL_INLINE bool steer(const Block *block, BalanceControl *control, const Queue *queue) {
  const bool busy = steer_lanes(block, control, queue);
  if (has_heading(block)) {
    for (int i = 0; i < block->plan->balance.unknowns; i++) follow_heading(block, i);
  }
  if (is_asked(block, PATH_FOUND)) extend_paths(block);
  if (is_asked(block, PATH_TARGET)) predict_guesses(block, 0, 1);
  return busy;
}

#endif
