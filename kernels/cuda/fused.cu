// The entry points of harmonic balance for a system that fits a team's shared memory. A team takes
// jobs until there are none, or until it has had its rounds; then the next launch goes on.
#define LANES_TEAM
#define PAIRED_CELLS
#include "kernels/team/fused.h"

#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"

// Teams for which a multiprocessor keeps registers: as many as its shared memory usually holds.
enum { MASING_TEAMS = 16, OTHER_TEAMS = 8 };

KERNEL_INLINE void copy_together(cell *to, const cell *from, int count) {
  FOR_SHARE(i, count / 2) put_phasor(to + 2 * i, get_phasor(from + 2 * i));
  team_barrier();
}

KERNEL_INLINE void run_team(const Launch *launch, const bool all_masing) {
  TEAM_SHARED BalanceControl control;
  if (threadIdx.x >= TEAM) return;
  const Block block = fused_block(&launch->plan, &launch->team);
  const int lasting = launch->plan.balance.at.lasting;
  BalanceControl *saved_control = (BalanceControl *)launch->control + blockIdx.x;
  cell *saved = (cell *)launch->state + (size_t)blockIdx.x * lasting;
  if (launch->resumed && !saved_control->lane[0].ticket.job) return;
  if (is_leader()) {
    control = *saved_control;
    if (!launch->resumed) control.lane[0].ticket.dealt = (int)blockIdx.x + 1;
  }
  if (launch->resumed) {
    copy_together(block.state, saved, lasting);
  } else {
    clear_together(block.state, lasting);
  }

  // Round 0 of a first launch only takes a job.
  bool busy = true;
  ROLLED for (int round = launch->resumed; busy && round <= launch->rounds; round++) {
    if (round > 0) fused_round_together(&block, &launch->team, all_masing);
    busy = steer_together(&block, &control, &launch->queue);
  }

  // The receptances are not saved, so they must be found again.
  if (is_leader()) {
    *saved_control = control;
    put(scalar(&block, BALANCE_TUNED), 0);
  }
  team_barrier();
  if (busy) copy_together(saved, block.state, lasting);
}

ENTRY(balance_masing, Launch, WARP_LANES, MASING_TEAMS) { run_team(&launch, true); }
ENTRY(balance_any, Launch, WARP_LANES, OTHER_TEAMS) { run_team(&launch, false); }

size_t balance_control_bytes(void) { return sizeof(BalanceControl); }

cudaError_t launch_fused(const Launch *launch, bool all_masing, cudaStream_t stream) {
  return launch_entry(all_masing ? (const void *)balance_masing : (const void *)balance_any, launch,
                      (size_t)launch->takers * WARP_LANES, WARP_LANES,
                      (size_t)launch->team.cells * sizeof(cell), stream);
}
