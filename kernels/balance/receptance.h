// Receptances between the ports, with springs, dashpots and the reference impedances folded in.
#ifndef SSW_KERNELS_BALANCE_RECEPTANCE_H
#define SSW_KERNELS_BALANCE_RECEPTANCE_H

#include "kernels/balance/modes.h"
#include "kernels/load.h"

#define LINE_SLACK 1e-6    // relative: a frequency this near the data's end is within them
#define ON_LINE 1e-100     // stands for no distance from a line, whose value then prevails
#define SLIPPING_LOSS 0.1  // the least loss factor of a slipping joint
#define MOST_MAGNIFICATION (1 / SLIPPING_LOSS)
enum { WIDE_TERMS = 8 };  // that fill the widest vector

// The back end then sums these with the residues: receptance = residue x weights.
KERNEL_INLINE void weigh_modes(const Block *block, int harmonic, Rows weights) {
  for (int i = 0; i < block->plan->system.modes; i++) {
    put_phasor(row_at(weights, i), modal_receptance(block, i, harmonic));
  }
}

// The factors on the supporting lines' values at a frequency; NaN beyond the data. Returns the
// first of those lines.
KERNEL_INLINE int line_factors(const BalancePlan *plan, double frequency,
                               double factor[LINE_SUPPORT][2]) {
  const double *line = plan->line_frequency;
  int low = 0;
  int high = plan->lines - 1;
  const bool inside =
      frequency >= line[low] * (1 - LINE_SLACK) && frequency <= line[high] * (1 + LINE_SLACK);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    if (line[middle] <= frequency) {
      low = middle;
    } else {
      high = middle;
    }
  }
  const int first = FIRST_SUPPORT(low, plan->lines);
  double sum[2] = {0, 0};
  for (int k = 0; k < LINE_SUPPORT; k++) {
    const double distance = (frequency - line[first + k]) / (line[high] - line[low]);
    for (int part = 0; part < 2; part++) {
      factor[k][part] = plan->line_weight[2 * (low * LINE_SUPPORT + k) + part] /
                        (distance != 0 ? distance : ON_LINE);
      sum[part] += factor[k][part];
    }
  }
  const double inverse = inside ? 1 / (sum[0] * sum[0] + sum[1] * sum[1]) : NAN;
  for (int k = 0; k < LINE_SUPPORT; k++) {
    const double re = factor[k][0];
    const double im = factor[k][1];
    factor[k][0] = (re * sum[0] + im * sum[1]) * inverse;
    factor[k][1] = (im * sum[0] - re * sum[1]) * inverse;
  }
  return first;
}

// Each lane is at another line, so this is scalar code.
KERNEL_CALL void interpolate_receptances(const Block *block, int h) {
  const BalancePlan *plan = &block->plan->balance;
  const ptrdiff_t pairs = plan->rows * plan->columns;
  for (int l = 0; l < LANES; l++) {
    double factor[LINE_SUPPORT][2];
    const double *value =
        plan->line_value +
        2 * pairs *
            line_factors(plan, scalar(block, BALANCE_FREQUENCY)->at[l] * plan->order[h], factor);
    for (int pair = 0; pair < pairs; pair++, value += 2) {
      double re = 0;
      double im = 0;
      for (int k = 0; k < LINE_SUPPORT; k++) {
        re += factor[k][0] * value[2 * k * pairs] - factor[k][1] * value[2 * k * pairs + 1];
        im += factor[k][0] * value[2 * k * pairs + 1] + factor[k][1] * value[2 * k * pairs];
      }
      row_at(block->receptance, pair)[2 * h].at[l] = re;
      row_at(block->receptance, pair)[2 * h + 1].at[l] = plan->order[h] ? im : 0;
    }
  }
}

KERNEL_INLINE phasor shrink_of(phasor impedance, phasor own_receptance) {
  return reciprocal(plus_product(make_phasor(splat(1), splat(0)), impedance, own_receptance));
}

// After the term's own row.
KERNEL_INLINE void attach_to_row(const Block *block, int harmonic, int term, phasor impedance,
                                 phasor shrink, int r) {
  const phasor across = get_phasor(receptance_at(block, r, term, harmonic));
  const phasor pull = times(across, impedance);
  ROLLED for (int c = 0; c < block->plan->balance.columns; c++) {
    cell *entry = receptance_at(block, r, c, harmonic);
    put_phasor(entry, c == term
                          ? times(across, shrink)
                          : minus_product(get_phasor(entry), pull,
                                          get_phasor(receptance_at(block, term, c, harmonic))));
  }
}

// Attaches an impedance at a term: H <- H - H[:, t] z H[t, :] / (1 + z H[t, t]). The term's own row
// and column are scaled instead, which keeps their digits when z is very stiff.
KERNEL_INLINE void attach(const Block *block, int harmonic, int term, phasor impedance) {
  const BalancePlan *plan = &block->plan->balance;
  const phasor shrink =
      shrink_of(impedance, get_phasor(receptance_at(block, term, term, harmonic)));
  ROLLED for (int c = 0; c < plan->columns; c++) {
    cell *entry = receptance_at(block, term, c, harmonic);
    put_phasor(entry, times(get_phasor(entry), shrink));
  }
  ROLLED for (int r = 0; r < plan->rows; r++) {
    if (r != term) attach_to_row(block, harmonic, term, impedance, shrink, r);
  }
}

KERNEL_INLINE phasor linear_impedance(const Block *block, int term, int harmonic) {
  const cell *constant = block->state + block->plan->balance.at.constant;
  const System *system = &block->plan->system;
  const int order = block->plan->balance.order[harmonic];
  const lane rate = get(scalar(block, BALANCE_FREQUENCY)) * (double)order;
  lane loss = rate * get(constant + system->terms + term);
  if (system->term_loss) loss += get(constant + system->term_loss + term) * (order ? 1. : 0.);
  return make_phasor(get(constant + term), loss);
}

KERNEL_INLINE void find_loads(const Block *block) {
  const System *system = &block->plan->system;
  const BalanceLayout *at = &block->plan->balance.at;
  ROLLED for (int p = 0; p < system->loads; p++) {
    const cell *constant = block->state + at->constant + system->load[p].constant;
    const lane amplitude = load_amplitude(constant, get(scalar(block, BALANCE_FREQUENCY)) / TWO_PI);
    phasor load = scaled(turned(get(constant + LOAD_PHASE)), amplitude);
    if (system->load[p].harmonic == 0) load.im = splat(0);
    put_phasor(block->state + at->load + 2 * p, load);
  }
}

KERNEL_INLINE void find_drive(const Block *block, int harmonic) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  ROLLED for (int r = 0; r < plan->rows; r++) {
    phasor sum = make_phasor(splat(0), splat(0));
    ROLLED for (int p = 0; p < system->loads; p++) {
      if (system->load[p].harmonic != plan->order[harmonic] ||
          (plan->held && plan->order[harmonic])) {
        continue;
      }
      sum = plus_product(sum, get_phasor(receptance_at(block, r, system->terms + p, harmonic)),
                         get_phasor(block->state + plan->at.load + 2 * p));
    }
    put_phasor(block->state + plan->at.drive + 2 * (harmonic * plan->rows + r), sum);
  }
}

// Eliminates the last load, so that the first probe moves by that load's amplitude whatever the
// joints do.
KERNEL_INLINE void hold_probe(const Block *block, int harmonic) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const int probe = system->terms;
  const int holder = plan->columns - 1;
  const phasor stiffness = reciprocal(get_phasor(receptance_at(block, probe, holder, harmonic)));
  ROLLED for (int i = 1; i <= plan->rows; i++) {
    const int r = (probe + i) % plan->rows;  // the probe's own row comes last
    const phasor follows = times(get_phasor(receptance_at(block, r, holder, harmonic)), stiffness);
    put_phasor(block->state + plan->at.drive + 2 * (harmonic * plan->rows + r),
               times(follows, get_phasor(block->state + plan->at.load + 2 * (system->loads - 1))));
    ROLLED for (int t = 0; t < system->nonlinear_terms; t++) {
      cell *entry = receptance_at(block, r, t, harmonic);
      put_phasor(entry, minus_product(get_phasor(entry), follows,
                                      get_phasor(receptance_at(block, probe, t, harmonic))));
    }
  }
}

KERNEL_INLINE cell *free_receptances(const Block *block, int harmonic, int row) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  return block->state + plan->at.tail +
         2 * ((harmonic - plan->solved) * (system->probes + 1) + row) * system->nonlinear_terms;
}

// A slipping joint is a spring of anything from none to all of its stiffness, with a loss factor of
// a tenth at least. This is the most by which such a spring could magnify the response to a force
// at its term: 1 / |1 + share z|.
KERNEL_INLINE lane worst_magnification(const Block *block, int term, int harmonic) {
  const lane stiffness = get(block->state + block->plan->balance.at.constant + term);
  const phasor z = times(make_phasor(stiffness, SLIPPING_LOSS * stiffness),
                         get_phasor(receptance_at(block, term, term, harmonic)));
  const lane share = lane_clamp(-z.re / (modulus_squared(z) + TINY), splat(0), splat(1));
  return lane_min(splat(MOST_MAGNIFICATION),
                  1 / lane_sqrt(modulus_squared(make_phasor(1 + share * z.re, share * z.im))));
}

// A left-out harmonic keeps its receptances with the joints slipping, before it gets those with the
// joints stuck.
KERNEL_INLINE void keep_free_receptances(const Block *block, int harmonic, int t, mask lanes) {
  const System *system = &block->plan->system;
  const lane magnification = worst_magnification(block, t, harmonic);
  ROLLED for (int p = 0; p <= system->probes; p++) {
    const int row = p < system->probes ? system->terms + p : t;
    const phasor receptance = get_phasor(receptance_at(block, row, t, harmonic));
    cell *kept = free_receptances(block, harmonic, p) + 2 * t;
    put_where(kept, lanes, receptance.re * magnification);
    put_where(kept + 1, lanes, receptance.im * magnification);
  }
}

KERNEL_INLINE void prepare_tail(const Block *block, int harmonic) {
  const int terms = block->plan->system.nonlinear_terms;
  ROLLED for (int t = 0; t < terms; t++) {
    keep_free_receptances(block, harmonic, t, invert(no_lanes()));
  }
  ROLLED for (int t = 0; t < terms; t++) {
    attach(block, harmonic, t, linear_impedance(block, t, harmonic));
  }
}

// What is attached at a term.
KERNEL_INLINE phasor folded_impedance(const Block *block, int term, int harmonic) {
  const BalancePlan *plan = &block->plan->balance;
  return term < block->plan->system.nonlinear_terms && harmonic < plan->solved
             ? reference_impedance(plan, term, harmonic)
             : linear_impedance(block, term, harmonic);
}

KERNEL_INLINE lane supported_number(const Block *block, int index) {
  const BalancePlan *plan = &block->plan->balance;
  if (plan->supported) return splat(plan->supported[index]);
  return get(block->state + plan->at.constant + plan->carried_support + index);
}

// A body that only joints hold has no static receptance of its own. The host has found that with a
// spring at each term, which here becomes the term's own.
KERNEL_INLINE void take_supported_receptances(const Block *block) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  const int springs = plan->rows * plan->columns;
  ROLLED for (int pair = 0; pair < plan->rows * plan->columns; pair++) {
    put_phasor(row_at(block->receptance, pair),
               make_phasor(supported_number(block, pair), splat(0)));
  }
  ROLLED for (int t = 0; t < system->terms; t++) {
    const phasor wanted = folded_impedance(block, t, 0);
    attach(block, 0, t, make_phasor(wanted.re - supported_number(block, springs + t), splat(0)));
  }
}

// Whether one job's receptances are work enough to divide, as on a mistuned wheel. A back end may
// then take the steps of fold_harmonic in its own way.
KERNEL_INLINE bool has_wide_receptances(const Plan *plan) {
  const BalancePlan *balance = &plan->balance;
  return balance->table && !balance->travelling && !balance->held && !balance->carried_support &&
         plan->system.terms >= WIDE_TERMS;
}

// After find_loads and the modal sums. The harmonics do not depend on each other.
KERNEL_INLINE void fold_harmonic(const Block *block, int h) {
  const System *system = &block->plan->system;
  const BalancePlan *plan = &block->plan->balance;
  if (plan->lines) interpolate_receptances(block, h);
  // Asked of the harmonic first, this would part a team's members even where nothing floats.
  const int supported_harmonics = (plan->supported != NULL) | (plan->carried_support != 0);
  if (h < supported_harmonics) {
    take_supported_receptances(block);
    find_drive(block, 0);
    return;
  }
  ROLLED for (int t = system->nonlinear_terms; t < system->terms; t++) {
    attach(block, h, t, linear_impedance(block, t, h));
  }
  if (h >= plan->solved) {
    prepare_tail(block, h);
    return;
  }
  ROLLED for (int t = 0; t < system->nonlinear_terms; t++) {
    attach(block, h, t, reference_impedance(plan, t, h));
  }
  find_drive(block, h);
  if (plan->held && plan->order[h] == 1) hold_probe(block, h);
}

KERNEL_INLINE void fold_receptances(const Block *block) {
  find_loads(block);
  for (int h = 0; h < block->plan->balance.harmonics; h++) fold_harmonic(block, h);
  put(scalar(block, BALANCE_TUNED), get(scalar(block, BALANCE_FREQUENCY)));
}

#endif
