// Time stepping on a GPU: a thread for each job, or a team.

#include "host/backend/cuda/portion.h"
#include "host/backend/workload.h"

enum {
  BURST_SPANS = 16,   // between two looks at the counters
  TEAM_FILLINGS = 4,  // of the device, by the teams of one launch
};

static bool wants_teams(const Portion *portion) {
  const Plan *plan = &portion->launch.plan;
  const Engine *engine = portion->engine;
  const bool few_jobs =
      portion->launch.queue.count * engine->callers <= engine->facts.filling_jobs[KERNEL_BALANCE];
  return team_span_bytes(plan) <= MOST_SHARED_BYTES && steps_in_teams(plan, few_jobs);
}

static void shape(Portion *portion) {
  const Plan *plan = &portion->launch.plan;
  portion->steps_in_teams = wants_teams(portion);
  portion->launch.shares_modes = may_share_memory() && !steps_in_registers(plan) &&
                                 shared_mode_bytes(plan) <= MOST_SHARED_BYTES;
  const double filling = (double)portion->engine->facts
                             .filling_jobs[portion->steps_in_teams ? KERNEL_BALANCE : KERNEL_STEP] *
                         (portion->steps_in_teams ? TEAM_FILLINGS : 1);
  const double threads = fmin((double)portion->launch.queue.count, filling);
  portion->launch.takers = WARP_LANES * (int)ceil(threads / WARP_LANES);
}

static bool list_needs(Portion *portion, Needs *needs, Error *error) {
  Launch *launch = &portion->launch;
  const size_t threads = (size_t)launch->takers;
  (void)error;
  add_need(needs, &launch->state, threads * (size_t)launch->plan.cells * sizeof(double), true);
  add_need(needs, &launch->control, threads * step_control_bytes(), true);
  return true;
}

// A warp whose threads have all finished leaves at once, so it has no idle lanes.
static bool enqueue_burst(Portion *portion, const unsigned long long *counters, int *rounds,
                          Error *error) {
  const Launch *launch = &portion->launch;
  const double unfinished = (double)(launch->queue.count - counters[QUEUE_FINISHED]);
  for (int i = 0; i < BURST_SPANS; i++) {
    CUDA(launch_steering(launch, portion->stream->stream));
    CUDA((portion->steps_in_teams ? launch_team_span : launch_span)(launch,
                                                                    portion->stream->stream));
  }
  portion->idle_rounds +=
      BURST_SPANS * fmin(launch->takers, (portion->steps_in_teams ? 1 : WARP_LANES) * unfinished);
  *rounds = BURST_SPANS;
  return true;
}

const Path stepping_path = {shape, WARP_LANES, list_needs, enqueue_burst, true};
