// A span of time steps by a team. The members divide the modes, and the leader moves the joints.
#ifndef SSW_KERNELS_TEAM_SPAN_H
#define SSW_KERNELS_TEAM_SPAN_H

#include "kernels/step/span.h"
#include "kernels/team/team.h"

enum { MANY_TERMS = 8 };  // each then has a member of its own, which needs no sum over the team

KERNEL_INLINE double project_in_team(const Work *work, int which, int port) {
  double sum = 0;
  FOR_SHARE(i, work->modes)
  sum = mul_add(work->shape[i * work->ports + port], get(mode_at(work, i) + which), sum);
  return team_sum(sum);
}

KERNEL_INLINE void project_terms_together(const Work *work) {
  if (work->terms >= MANY_TERMS) {
    FOR_SHARE(t, work->terms) put(work->next + t, project(work, MODE_AHEAD, t));
  } else {
    ROLLED for (int t = 0; t < work->terms; t++) {
      const double travel = project_in_team(work, MODE_AHEAD, t);
      if (is_leader()) put(work->next + t, travel);
    }
  }
  team_barrier();
}

// What observe_motion would take from the modes. Each member reads only those that it has stepped.
KERNEL_INLINE void observe_modes_in_team(const Plan *plan, cell *state, const Work *work,
                                         cell *probed, long long tick) {
  ROLLED for (int p = 0; p < plan->system.probes; p++) {
    const int which = plan->system.derivative[p] ? MODE_INCREMENT : MODE_POSITION;
    const double ahead = project_in_team(work, which, probe_port(&plan->system, p));
    if (is_leader()) put(probed + p, ahead);
  }
  if (tick & (SPEED_STRIDE(plan->step.steps) - 1)) return;
  FOR_SHARE(i, work->modes)
  add_square(state + plan->step.at.speed + i, get(mode_at(work, i) + MODE_INCREMENT));
}

// `probed` is room for a number of each probe.
KERNEL_INLINE void span_together(const Plan *plan, cell *state, cell *probed,
                                 StepControl *control) {
  const Work work = work_in_state(plan, state);
  const bool observe = control->observe;
  const phasor rotation = turn_at_tick(plan, 1);
  phasor turn = turn_at_tick(plan, control->tick);
  Work without_modes = work;
  without_modes.modes = 0;
  without_modes.probed = probed;
  ROLLED for (long long tick = control->tick, end = tick + control->span; tick < end; tick++) {
    project_terms_together(&work);
    if (is_leader()) hold_forces(plan, state, &work, tick);
    team_barrier();
    FOR_SHARE(i, work.modes) step_some_modes(&work, i, 1);
    if (observe) observe_modes_in_team(plan, state, &work, probed, tick);
    if (is_leader()) {
      if (observe) {
        observe_step(plan, state, &without_modes, control, tick, turn);
        turn = times(turn, rotation);
      }
      move_terms(plan, state);
    }
    team_barrier();
  }
}

#endif
