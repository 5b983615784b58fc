// The entry point of time stepping with a team for each job. Between spans the job's cells lie
// among those of step.cu's threads, which steer it.
#define LANES_TEAM
#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"
#include "kernels/team/span.h"

enum { RESIDENT_TEAMS = 16 };

ENTRY(step_in_team, Launch, WARP_LANES, RESIDENT_TEAMS) {
  StepControl *control = (StepControl *)launch.control + blockIdx.x;
  if (threadIdx.x >= TEAM || !control->span) return;
  const int cells = launch.plan.step.at.snapshot;
  const size_t first = (size_t)(blockIdx.x / WARP_LANES) * launch.plan.cells * WARP_LANES;
  double *kept = launch.state + first + blockIdx.x % WARP_LANES;
  cell *state = shared_cells();
  FOR_SHARE(i, cells) put(state + i, kept[i * WARP_LANES]);
  team_barrier();
  span_together(&launch.plan, state, state + cells, control);
  FOR_SHARE(i, cells) kept[i * WARP_LANES] = get(state + i);
}

cudaError_t launch_team_span(const Launch *launch, cudaStream_t stream) {
  return launch_entry((const void *)step_in_team, launch, (size_t)launch->takers * WARP_LANES,
                      WARP_LANES, team_span_bytes(&launch->plan), stream);
}
