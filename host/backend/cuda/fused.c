// Harmonic balance on a GPU, for a system that fits a team's shared memory.

#include "host/backend/cuda/layout.h"
#include "host/backend/cuda/portion.h"
#include "host/backend/workload.h"

enum {
  BUSY_MEMBERS = 8,    // of a team, on average
  MOST_ROUNDS = 2048,  // of a launch, however small the system
};

static bool is_all_masing(const System *system) {
  for (int j = 0; j < system->joints; j++) {
    if (!(system->joint[j].traits & LAW_MASING)) return false;
  }
  return true;
}

static double rounds_of_launch(const Plan *plan) {
  return fmin(MOST_ROUNDS, floor(BUSY_MEMBERS * LAUNCH_WORK / round_multiplications(plan)));
}

bool can_fuse(const Plan *plan) {
  if (!may_share_memory() || plan->system.membrane.coordinates) return false;
  if (!plan->balance.transform[TRANSFORM_MOTION].table) return false;
  if (plan->balance.unknowns > MOST_FUSED_UNKNOWNS || rounds_of_launch(plan) < 1) return false;
  Launch launch = {.plan = *plan};
  lay_out_fused_team(&launch);
  return (size_t)launch.team.cells * sizeof(double) <= MOST_SHARED_BYTES;
}

static void shape(Portion *portion) {
  Launch *launch = &portion->launch;
  const double filling = (double)portion->engine->facts.filling_jobs[KERNEL_BALANCE];
  lay_out_fused_team(launch);
  launch->takers = (int)fmin((double)launch->queue.count, filling);
  launch->rounds = (int)rounds_of_launch(&launch->plan);
}

static bool list_needs(Portion *portion, Needs *needs, Error *error) {
  Launch *launch = &portion->launch;
  const size_t teams = (size_t)launch->takers;
  (void)error;
  add_need(needs, &launch->state, teams * (size_t)launch->plan.balance.at.lasting * sizeof(double),
           false);
  add_need(needs, &launch->control, teams * balance_control_bytes(), true);
  return true;
}

static bool enqueue_burst(Portion *portion, const unsigned long long *counters, int *rounds,
                          Error *error) {
  Launch *launch = &portion->launch;
  (void)counters;
  launch->resumed = portion->bursts > 0;
  launch->queue.dealt = (size_t)launch->takers;
  CUDA(launch_fused(launch, is_all_masing(&portion->work->rung->plan.system),
                    portion->stream->stream));
  CUDA(launch_packing(launch, portion->stream->stream));
  *rounds = launch->resumed ? launch->rounds : 1;
  return true;
}

const Path fused_path = {shape, 1, list_needs, enqueue_burst, false};
