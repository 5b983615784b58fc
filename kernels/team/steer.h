// What control.h's `steer` does, by a team.
#ifndef SSW_KERNELS_TEAM_STEER_H
#define SSW_KERNELS_TEAM_STEER_H

#include "kernels/balance/control.h"
#include "kernels/team/team.h"

// Each unknown's squares go through the scratch, and a member sums those of each degree.
KERNEL_INLINE void extend_path_together(const Block *block) {
  const BalancePlan *plan = &block->plan->balance;
  cell *squares = block->scratch;
  FOR_SHARE(i, plan->unknowns) {
    double inverse[PATH_POINTS];
    double miss[PATH_POINTS] = {0};
    invert_distances(block, inverse);
    extend_unknown(block, i, plan->reference[(unsigned)i / (unsigned)plan->size], inverse, miss);
    UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) {
      put(squares + (i + 1) * PATH_POINTS + k, miss[k]);
    }
  }
  team_barrier();
  FOR_SHARE(k, PATH_POINTS) {
    double sum = 0;
    ROLLED for (int i = 1; i <= plan->unknowns; i += 2) {
      sum += get(squares + i * PATH_POINTS + k) + get(squares + (i + 1) * PATH_POINTS + k);
    }
    put(squares + k, sum);
  }
  team_barrier();
  if (is_leader()) {
    double miss[PATH_POINTS];
    UNROLL_ALL for (int k = 0; k < PATH_POINTS; k++) miss[k] = get(squares + k);
    choose_degree(block, miss);
  }
  team_barrier();
}

// Returns false when the team has no more work.
KERNEL_INLINE bool steer_together(const Block *block, BalanceControl *control, const Queue *queue) {
  if (is_leader()) steer_lanes(block, control, queue);
  team_barrier();
  if (!control->lane[0].ticket.job) return false;
  if (has_heading(block)) {
    FOR_SHARE(i, block->plan->balance.unknowns) follow_heading(block, i);
  } else {
    if (is_asked(block, PATH_FOUND)) extend_path_together(block);
    if (is_asked(block, PATH_TARGET) && team_rank() < block->plan->balance.unknowns) {
      predict_guesses(block, team_rank(), TEAM);
    }
  }
  team_barrier();
  return true;
}

#endif
