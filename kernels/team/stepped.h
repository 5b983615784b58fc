// A team's period of a stepped law. The members divide the columns of dF/dU.
#ifndef SSW_KERNELS_TEAM_STEPPED_H
#define SSW_KERNELS_TEAM_STEPPED_H

#include "kernels/balance/contact_cycle.h"
#include "kernels/balance/single_cycle.h"
#include "kernels/team/team.h"

enum { SUMMED_HARMONICS = 4 };  // of a column, in one member's march

// A step takes the state z to a z + b, whatever z is. The members find each step's a and b, and the
// leader then the state before each step, which it leaves in the place of a.
KERNEL_INLINE void find_states_together(const Block *block, const JointPlan *joint) {
  const BalancePlan *plan = &block->plan->balance;
  FOR_SHARE(t, plan->kept) {
    dual step = make_dual(0, 1);
    step_sample(block, joint, t, BY_STATE, &step);
    put_phasor(sample_derivatives(block, t), make_phasor(step.slope, step.value));
  }
  team_barrier();
  if (is_leader()) {
    dual lap = make_dual(0, 1);
    for (int t = 0; t < plan->kept; t++) {
      const phasor step = get_phasor(sample_derivatives(block, t));
      lap = make_dual(mul_add(step.re, lap.value, step.im), step.re * lap.slope);
    }
    double z = repeating_state(plan, lap.slope, lap.value);
    for (int t = 0; t < plan->kept; t++) {
      const phasor step = get_phasor(sample_derivatives(block, t));
      put(sample_derivatives(block, t), z);
      z = mul_add(step.re, z, step.im);
    }
  }
  team_barrier();
}

// Sets some harmonics of one column, from number `first` on.
KERNEL_INLINE void sum_column(const Block *block, const JointPlan *joint, int entry, int first) {
  const BalancePlan *plan = &block->plan->balance;
  const int count = plan->solved - first;
  Column column = repeating_column(block, joint, entry);
  phasor sum[SUMMED_HARMONICS];
  UNROLL_ALL for (int i = 0; i < SUMMED_HARMONICS; i++) sum[i] = make_phasor(0, 0);
  ROLLED for (int t = 0; t < plan->kept; t++) {
    const double slope = advance_column(block, &column, t);
    UNROLL_ALL for (int i = 0; i < SUMMED_HARMONICS; i++) {
      const double *basis = plan->basis + t * plan->size + 2 * (first + (i < count ? i : 0));
      sum[i] = plus_scaled(sum[i], table_pair(basis), slope);
    }
  }
  UNROLL_ALL for (int i = 0; i < SUMMED_HARMONICS; i++) {
    if (i >= count) break;
    put(derivative_row(block, joint->term, 2 * (first + i)) + entry, sum[i].re);
    put(derivative_row(block, joint->term, 2 * (first + i) + 1) + entry, sum[i].im);
  }
}

KERNEL_INLINE void cycle_single_in_team(const Block *block, const JointPlan *joint, int first,
                                        int end) {
  const BalancePlan *plan = &block->plan->balance;
  const int groups = (plan->solved + SUMMED_HARMONICS - 1) / SUMMED_HARMONICS;
  if (first == 0) {
    if (joint->memory_size) find_states_together(block, joint);
    FOR_SHARE(t, plan->kept) {
      linearise_sample(block, joint, t, joint->memory_size ? get(sample_derivatives(block, t)) : 0);
    }
    team_barrier();
  }
  FOR_SHARE(item, groups * (end - first)) {
    const Place place = place_of_item(item, end - first);
    sum_column(block, joint, first + place.column, place.row * SUMMED_HARMONICS);
  }
}

// Finds the columns from `first` up to `end`. The first must come first, and brings the forces.
KERNEL_INLINE void cycle_stepped_together(const Block *block, const JointPlan *joint, int first,
                                          int end) {
  if (joint->directions == 1) {
    cycle_single_in_team(block, joint, first, end);
  } else {
    // Every member marches the sliders, which costs a warp no more than if one did.
    const int each = (end - first + TEAM - 1) / TEAM;
    const int own = first + each * team_rank();
    if (own < end) cycle_contact_joint(block, joint, own, own + each < end ? own + each : end);
  }
  team_barrier();
}

#endif
