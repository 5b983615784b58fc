// A team's period of a membrane. The leader moves it, and the members divide the columns of dF/dU.
#ifndef SSW_KERNELS_TEAM_MEMBRANE_H
#define SSW_KERNELS_TEAM_MEMBRANE_H

#include "kernels/balance/membrane_cycle.h"
#include "kernels/team/team.h"

// Finds the columns from `first` up to `end`. The first brings the forces.
KERNEL_INLINE void cycle_membrane_together(const Block *block, int first, int end) {
  const MembraneCycle cycle = view_cycle(block);
  if (is_leader()) clear_membrane(&cycle);
  FOR_SHARE(c, end - first) clear_membrane_column(&cycle, first + c);
  Lap lap = first_sample(block);
  ROLLED while (lap.kind != LAP_FINISHED) {
    if (is_leader()) take_membrane_sample(&cycle, lap, first == 0);
    team_barrier();
    FOR_SHARE(c, end - first) advance_membrane_columns(&cycle, lap, first + c, 1);
    next_sample(&cycle, &lap);
    team_barrier();
  }
}

#endif
