// A team's march of any other Masing joint, which leaves what masing_cycle.h's does.
//
// Along one branch the samples do not depend on each other. So the members take the next few at
// once, and vote on where the branch ends. Each has its own harmonics of dF/dU throughout.
#ifndef SSW_KERNELS_TEAM_MASING_H
#define SSW_KERNELS_TEAM_MASING_H

#include "kernels/team/jenkins.h"

typedef struct {
  const Block *block;
  const JointPlan *joint;
  const cell *constant, *motion;
  int origin;
  cell *force, *tangent, *memory, *run_sums;
  int parts, own_part;  // into which the members divide the sum over a run
} March;

// In the joint's own time, up to the last sample.
KERNEL_INLINE double own_motion(const March *march, int t) {
  const BalancePlan *plan = &march->block->plan->balance;
  return sample_at(plan, march->motion, march->origin + (t < plan->kept ? t : 0));
}

// The sum of one harmonic's basis functions over a run.
KERNEL_INLINE phasor run_span(const BalancePlan *plan, int harmonic, int begun, int end) {
  const phasor to = table_pair(plan->basis_sum + end * plan->size + 2 * harmonic);
  const phasor from = table_pair(plan->basis_sum + begun * plan->size + 2 * harmonic);
  return make_phasor(to.re - from.re, to.im - from.im);
}

// Leaves the sum of k b over a run in parts, [parts][solved]. Each part has every so many samples.
KERNEL_INLINE void sum_run_together(const March *march, int begun, int end) {
  const BalancePlan *plan = &march->block->plan->balance;
  const int parts = march->parts;
  const int apart = parts * plan->size;
  FOR_SHARE(item, parts * plan->solved) {
    const double *basis = plan->basis + begun * plan->size + 2 * item;
    phasor sum = make_phasor(0, 0);
    int t = begun + (parts > 1 ? march->own_part : 0);
    ROLLED for (; t + (LOADS_AHEAD - 1) * parts < end; t += LOADS_AHEAD * parts) {
      phasor turn[LOADS_AHEAD];
      double slope[LOADS_AHEAD];
      UNROLL_ALL for (int i = 0; i < LOADS_AHEAD; i++, basis += apart) {
        turn[i] = table_pair(basis);
        slope[i] = get(march->tangent + t + i * parts);
      }
      UNROLL_ALL for (int i = 0; i < LOADS_AHEAD; i++) fetch_now(slope[i]);
      UNROLL_ALL for (int i = 0; i < LOADS_AHEAD; i++) sum = plus_scaled(sum, turn[i], slope[i]);
    }
    ROLLED for (; t < end; t += parts, basis += apart) {
      sum = plus_scaled(sum, table_pair(basis), get(march->tangent + t));
    }
    put_phasor(march->run_sums + 2 * item, sum);
  }
  team_barrier();
}

// As end_run: df at the anchor follows the stack of corners down to the first-loading curve.
KERNEL_INLINE void add_run_together(const March *march, int begun, int end) {
  const BalancePlan *plan = &march->block->plan->balance;
  const cell *corners = march->memory + MASING_CORNERS;
  const int depth = (int)get(march->memory + MASING_DEPTH);
  if (depth) sum_run_together(march, begun, end);
  FOR_SHARE(h, depth ? plan->solved : 0) {
    const phasor span = run_span(plan, h, begun, end);
    phasor pull = make_phasor(0, 0);
    double later = 0;
    ROLLED for (int i = 0; i < march->parts; i++) {
      pull = minus(pull, get_phasor(march->run_sums + i * plan->size + 2 * h));
    }
    ROLLED for (int corner = depth - 1; corner >= 0; corner--) {
      const int anchor = (int)get(corners + corner * CORNER_CELLS + CORNER_SAMPLE);
      const double slope = get(march->tangent + anchor);
      add_anchor(march->block, march->joint->term, h, plus_scaled(pull, span, slope - later),
                 anchor);
      pull = make_phasor(0, 0);
      later = slope;
    }
  }
  team_barrier();
}

// Sets the samples along the branch that the memory holds. Returns the first that has left it.
KERNEL_INLINE int follow_branch_in_team(const March *march, int begun) {
  const cell *memory = march->memory;
  const int kept = march->block->plan->balance.kept;
  const double shrink = get(memory + MASING_SHRINK);
  const double magnify = get(memory + MASING_MAGNIFY);
  const double closure = get(memory + MASING_CLOSURE);
  const double corner = get(memory + MASING_TOP + CORNER_POSITION);
  const double held = get(memory + MASING_TOP + CORNER_FORCE);
  // Ren's law is the common one, so its constants are kept in registers.
  const bool is_ren = march->joint->law == LAW_ren;
  cell ren[REN_CONSTANTS];
  UNROLL_ALL for (int i = 0; i < REN_CONSTANTS; i++) {
    put(ren + i, is_ren ? get(march->constant + i) : 0);
  }
  ROLLED for (int t = begun + team_rank();; t += TEAM) {
    const double u = own_motion(march, t);
    const double before = own_motion(march, t - (t > begun));
    const bool leaves = ((u - before) * shrink < 0) | ((u - closure) * shrink >= 0);
    const int first = first_in_team((t >= kept) | ((t > begun) & leaves));
    if (team_rank() < first) {
      const double stretch = (u - corner) * shrink;
      const Response response = is_ren ? ren_curve(ren, REN_CONSTANTS, stretch)
                                       : any_first_loading(march->joint->law, march->constant,
                                                           march->joint->constants, stretch);
      put(march->force + t, mul_add(magnify, response.force, held));
      put(march->tangent + t, response.slope);
    }
    if (first < TEAM) return t - team_rank() + first;
  }
}

// By the leader.
KERNEL_INLINE void begin_branch_at(const March *march, int corners, int begun) {
  if (begun == 0) {
    fill_cells(march->memory, MASING_MEMORY(0), 0);
  } else {
    put(march->memory + MASING_POSITION, own_motion(march, begun - 1));
    put(march->memory + MASING_FORCE, get(march->force + begun - 1));
  }
  change_own_branch(march->memory, 0, corners, own_motion(march, begun), begun - 1);
}

// After the joint's origin has been found.
KERNEL_INLINE void march_corners_together(const Block *block, const JointPlan *joint, int corners) {
  const BalancePlan *plan = &block->plan->balance;
  const March march = {block,
                       joint,
                       constants_of(block, joint),
                       samples_of(block, TRANSFORM_MOTION, joint->term).first,
                       (int)get(block->state + plan->at.origin + joint->term),
                       samples_of(block, TRANSFORM_FORCE, joint->term).first,
                       samples_of(block, TRANSFORM_TANGENT, joint->term).first,
                       block->state + plan->at.memory,
                       block->state + plan->at.memory + RUN_SUMS_AT(corners),
                       plan->solved < TEAM ? TEAM / plan->solved : 1,
                       team_rank() / plan->solved};
  cell *rows = derivative_row(block, joint->term, 0);
  FOR_SHARE(i, plan->solved * plan->block_width) put_phasor(rows + 2 * i, make_phasor(0, 0));
  ROLLED for (int begun = 0; begun < plan->kept;) {
    if (is_leader()) begin_branch_at(&march, corners, begun);
    team_barrier();
    const int end = follow_branch_in_team(&march, begun);
    team_barrier();
    add_run_together(&march, begun, end);
    begun = end;
  }
}

#endif
