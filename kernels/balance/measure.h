// Reduces a converged solution to results.
#ifndef SSW_KERNELS_BALANCE_MEASURE_H
#define SSW_KERNELS_BALANCE_MEASURE_H

#include "kernels/balance/equations.h"
#include "kernels/balance/held.h"

// A motion is unbounded if LEAST_IMPEDANCE takes more than this share of the loads' power.
#define UNBOUNDED_SHARE 1e-3

// The harmonics of a row at the solution: a term's motion, or a probe's quantity.
KERNEL_INLINE cell *solved_row(const Block *block, int row) {
  const int nonlinear = block->plan->system.nonlinear_terms;
  return row < nonlinear
             ? block->state + block->plan->balance.at.solution + row * block->plan->balance.size
             : spectrum_of(block, TRANSFORM_OUTPUT, row - nonlinear);
}

KERNEL_INLINE void take_last_step(const Block *block, int i) {
  const BalanceLayout *at = &block->plan->balance.at;
  put(block->state + at->solution + i,
      get(block->state + at->guess + i) + get(block->state + at->step + i));
}

// After the last step: a harmonic that the back end synthesises, of a row that is no nonlinear
// term.
KERNEL_INLINE void find_output(const Block *block, int r, int h) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  cell *reaction = block->state + plan->at.reaction;
  phasor motion = motion_of_row(block, r, h, block->state + plan->at.solution, reaction);
  const phasor rate =
      make_phasor(splat(0), get(scalar(block, BALANCE_FREQUENCY)) * (double)plan->order[h]);
  if (r < system->terms) {
    put_phasor(reaction + r * plan->size + 2 * h, times(linear_impedance(block, r, h), motion));
  }
  ROLLED for (int d = 0; r >= system->terms && d < system->derivative[r - system->terms]; d++) {
    motion = times(motion, rate);
  }
  put_phasor(solved_row(block, r) + 2 * h, motion);
}

KERNEL_INLINE void find_outputs(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  for (int i = 0; i < plan->unknowns; i++) take_last_step(block, i);
  for (int r = block->plan->system.nonlinear_terms; r < plan->rows; r++) {
    for (int h = 0; h < plan->solved; h++) find_output(block, r, h);
  }
}

// Ren 4.76: the response that each left-out harmonic of the forces would add, at the worse of free
// and stuck joints.
KERNEL_INLINE lane tail_of_probe(const Block *block, int p) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const int terms = system->nonlinear_terms;
  lane sum = splat(0);
  ROLLED for (int h = plan->solved; h < plan->harmonics; h++) {
    const cell *unheld = free_receptances(block, h, p);
    phasor sliding = make_phasor(splat(0), splat(0));
    phasor stuck = sliding;
    ROLLED for (int t = 0; t < terms; t++) {
      const phasor force = get_phasor(spectrum_of(block, TRANSFORM_FORCE, t) + 2 * h);
      sliding = plus_product(sliding, get_phasor(unheld + 2 * t), force);
      stuck = plus_product(stuck, get_phasor(receptance_at(block, system->terms + p, t, h)), force);
    }
    lane added = lane_sqrt(lane_max(modulus_squared(sliding), modulus_squared(stuck))) *
                 analysis_weight(plan, h);
    ROLLED for (int d = 0; d < system->derivative[p]; d++) {
      added *= get(scalar(block, BALANCE_FREQUENCY)) * (double)plan->order[h];
    }
    sum += added;
  }
  return sum;
}

// A left-out harmonic that meets a mode also shakes the joint itself, and so changes the solved
// harmonics of its force. The power that it would exchange, as a share of the solved harmonics',
// estimates by how much.
KERNEL_INLINE lane tail_of_joints(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  lane solved = splat(TINY);
  lane left_out = splat(0);
  ROLLED for (int t = 0; plan->harmonics > plan->solved && t < system->nonlinear_terms; t++) {
    ROLLED for (int h = 0; h < plan->harmonics; h++) {
      const double weight = analysis_weight(plan, h);
      const double order = plan->order[h];
      const lane square =
          modulus_squared(get_phasor(spectrum_of(block, TRANSFORM_FORCE, t) + 2 * h)) *
          (weight * weight);
      if (h < plan->solved) {
        solved += order * lane_sqrt(square) *
                  lane_sqrt(modulus_squared(get_phasor(solved_row(block, t) + 2 * h)));
      } else {
        const lane sliding =
            modulus_squared(get_phasor(free_receptances(block, h, system->probes) + 2 * t));
        left_out += order * square *
                    lane_sqrt(lane_max(sliding,
                                       modulus_squared(get_phasor(receptance_at(block, t, t, h)))));
      }
    }
  }
  return left_out / solved;
}

// The modal amplitudes give the kinetic energy and the work of the loads, and with them the damping
// ratio.
typedef struct {
  lane inertia, work, unbounded;
} ModalSums;

KERNEL_INLINE void add_mode(const Block *block, int i, int h, ModalSums *sums) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const lane frequency = get(scalar(block, BALANCE_FREQUENCY));
  const double order = plan->order[h];
  phasor load = make_phasor(splat(0), splat(0));
  ROLLED for (int p = 0; p < system->loads; p++) {
    if (system->load[p].harmonic != plan->order[h]) continue;
    load = plus_product(load, conjugate(modal_shape(block, h, i, system->terms + p)),
                        get_phasor(block->state + plan->at.load + 2 * p));
  }
  phasor force = load;
  ROLLED for (int t = 0; t < system->terms; t++) {
    const phasor reaction = get_phasor(block->state + plan->at.reaction + t * plan->size + 2 * h);
    force = minus_product(force, conjugate(modal_shape(block, h, i, t)), reaction);
  }
  const phasor motion = times(modal_receptance(block, i, h), force);
  sums->inertia += modulus_squared(motion) * (frequency * frequency * (order * order));
  sums->work += (load.im * motion.re - load.re * motion.im) * (order * TWO_PI / 2);
  sums->unbounded += modulus_squared(motion) * (frequency * frequency * LEAST_IMPEDANCE) -
                     UNBOUNDED_SHARE * lane_sqrt(modulus_squared(load) * modulus_squared(motion));
}

KERNEL_INLINE void keep_modal_sums(const Block *block, const ModalSums *sums) {
  put(scalar(block, BALANCE_INERTIA), sums->inertia);
  put(scalar(block, BALANCE_WORK), sums->work);
  put(scalar(block, BALANCE_UNBOUNDED), sums->unbounded);
}

KERNEL_INLINE void sum_modes(const Block *block) {
  ModalSums sums = {splat(0), splat(0), splat(0)};
  for (int h = 0; h < block->plan->balance.solved; h++) {
    for (int i = 0; i < block->plan->system.modes; i++) add_mode(block, i, h, &sums);
  }
  keep_modal_sums(block, &sums);
}

// After the probe's amplitude. `shaken` is from tail_of_joints.
KERNEL_INLINE void estimate_left_out(const Block *block, int probe, lane shaken) {
  const BalanceLayout *at = &block->plan->balance.at;
  const lane amplitude = get(block->state + at->amplitude + block->plan->system.terms + probe);
  put(block->state + at->left_out + probe, tail_of_probe(block, probe) + shaken * amplitude);
}

// After the synthesis of the outputs.
KERNEL_INLINE void measure(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const lane shaken = tail_of_joints(block);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      put(block->state + plan->at.amplitude + t, amplitude_of_term(block, joint, t));
    }
  }
  for (int r = system->nonlinear_terms; r < plan->rows; r++) {
    const lane amplitude = amplitude_of_samples(
        plan, samples_of(block, TRANSFORM_OUTPUT, r - system->nonlinear_terms));
    put(block->state + plan->at.amplitude + r, amplitude);
    if (r >= system->terms) estimate_left_out(block, r - system->terms, shaken);
  }
  if (plan->held) {
    sum_held_mode(block);
  } else if (plan->modal_sums) {
    sum_modes(block);
  }
}

// A clamp's term moves nothing, and has the edge's results in place of its own.
KERNEL_INLINE void write_clamps(const Block *block, int l, double *terms) {
  const MembranePlan *membrane = &block->plan->system.membrane;
  const BalancePlan *plan = &block->plan->balance;
  ROLLED for (int c = 0; c < membrane->clamps; c++) {
    const cell *period = clamp_period(block, c);
    double *out = terms + membrane->clamp[c].term * NODE_TERM_FIELDS;
    out[NODE_TERM_AMPLITUDE] = (period[CLAMP_HIGH].at[l] - period[CLAMP_LOW].at[l]) / 2;
    out[NODE_TERM_ENERGY] = period[CLAMP_ENERGY].at[l] * plan->samples / plan->kept;
  }
}

KERNEL_INLINE void write_node(const Block *block, int l, double *node) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const cell *amplitude = block->state + plan->at.amplitude;
  const int first = plan->order[0] == 1 ? 0 : plan->solved > 1 && plan->order[1] == 1 ? 1 : -1;
  node[NODE_SOLVED] = !(scalar(block, BALANCE_UNBOUNDED)->at[l] > 0);
  node[NODE_FREQUENCY] = scalar(block, BALANCE_FREQUENCY)->at[l];
  node[NODE_INERTIA] = scalar(block, BALANCE_INERTIA)->at[l];
  node[NODE_WORK] = scalar(block, BALANCE_WORK)->at[l];
  node[NODE_HOLD_RE] = plan->held ? scalar(block, BALANCE_HOLD_RE)->at[l] : 0;
  node[NODE_HOLD_IM] = plan->held ? scalar(block, BALANCE_HOLD_IM)->at[l] : 0;
  double *out = node + NODE_FIELDS;
  ROLLED for (int p = 0; p < system->probes; p++, out += NODE_PROBE_FIELDS) {
    const cell *harmonics = solved_row(block, system->terms + p);
    out[NODE_AMPLITUDE] = amplitude[system->terms + p].at[l];
    out[NODE_RE] = first < 0 ? 0 : harmonics[2 * first].at[l];
    out[NODE_IM] = first < 0 ? 0 : harmonics[2 * first + 1].at[l];
    out[NODE_MEAN] = plan->order[0] == 0 ? harmonics[0].at[l] : 0;
    out[NODE_LEFT_OUT] = block->state[plan->at.left_out + p].at[l];
    if (!isfinite(out[NODE_AMPLITUDE])) node[NODE_SOLVED] = 0;
  }
  ROLLED for (int t = 0; t < system->terms; t++, out += NODE_TERM_FIELDS) {
    const cell *motion = solved_row(block, t);
    const cell *force = block->state + plan->at.reaction + t * plan->size;
    double energy = 0;
    ROLLED for (int h = 0; h < plan->solved; h++) {
      energy += plan->order[h] * (force[2 * h + 1].at[l] * motion[2 * h].at[l] -
                                  force[2 * h].at[l] * motion[2 * h + 1].at[l]);
    }
    out[NODE_TERM_AMPLITUDE] = amplitude[t].at[l];
    out[NODE_TERM_ENERGY] = energy * TWO_PI / 2;
  }
  write_clamps(block, l, out - system->terms * NODE_TERM_FIELDS);
  write_lane(out, block->state + plan->at.solution, l, plan->unknowns);
  ROLLED for (int t = 0; plan->first_forces && t < system->terms; t++) {
    write_lane(out + plan->unknowns + 2 * t,
               block->state + plan->at.reaction + t * plan->size + 2 * first, l, 2);
  }
}

KERNEL_INLINE double value_at(const BalancePlan *plan, const cell *harmonics, int l, int t) {
  double sum = 0;
  for (int i = 0; i < plan->size; i++) sum += harmonics[i].at[l] * plan->basis[t * plan->size + i];
  return sum;
}

// A nonlinear term's force is the law's own, with every harmonic, so that its loop keeps its
// corners.
KERNEL_INLINE double sampled_force(const Block *block, int term, int l, int t) {
  const BalancePlan *plan = &block->plan->balance;
  const int own =
      (t + plan->samples - (int)block->state[plan->at.origin + term].at[l]) % plan->samples;
  return row_at(samples_of(block, TRANSFORM_FORCE, term), own % plan->kept)->at[l] *
         (own < plan->kept ? 1 : -1);
}

KERNEL_CALL void write_waveform(const Block *block, int l, double *record) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  ROLLED for (int t = 0; t < plan->samples; t += plan->record_every) {
    ROLLED for (int p = 0; p < system->probes; p++) {
      *record++ = value_at(plan, solved_row(block, system->terms + p), l, t);
    }
    ROLLED for (int term = 0; term < system->terms; term++) {
      *record++ = value_at(plan, solved_row(block, term), l, t);
      *record++ = term < system->nonlinear_terms
                      ? sampled_force(block, term, l, t)
                      : value_at(plan, block->state + plan->at.reaction + term * plan->size, l, t);
    }
    ROLLED for (int c = 0; c < system->membrane.clamps; c++) {
      write_lane(record - 2 * (system->terms - system->membrane.clamp[c].term),
                 clamp_period(block, c) + CLAMP_SAMPLES + 2 * (t % plan->kept), l, 2);
    }
  }
}

#endif
