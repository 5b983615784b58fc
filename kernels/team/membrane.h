// A team's period of a membrane. The leader moves it, and the members divide the columns of dF/dU.
#ifndef SSW_KERNELS_TEAM_MEMBRANE_H
#define SSW_KERNELS_TEAM_MEMBRANE_H

#include "kernels/balance/membrane_cycle.h"
#include "kernels/team/team.h"

// Finds the columns from `first` up to `end`. The first brings the forces.
KERNEL_INLINE void cycle_membrane_together(const Block *block, int first, int end) {
  const int kept = block->plan->balance.kept;
  const MembraneCycle cycle = view_cycle(block);
  if (is_leader()) fill_cells(cycle.membrane.slip, MEMBRANE_MEMORY(cycle.membrane.plan), 0);
  FOR_SHARE(c, end - first) clear_membrane_column(&cycle, first + c);
  ROLLED for (int i = 0, settled = last_lap(block); i < settled + kept; i++) {
    if (is_leader()) take_membrane_sample(&cycle, i % kept, i >= settled, first == 0);
    team_barrier();
    FOR_SHARE(c, end - first) advance_membrane_columns(&cycle, i % kept, i >= settled, first + c, 1);
    team_barrier();
  }
}

#endif
