// Time stepping on a GPU: a thread for each job.
#include "host/backend/cuda/portion.h"

enum { BURST_SPANS = 16 };  // between two looks at the counters

static void shape(Portion *portion) {
  const double filling = (double)portion->engine->facts.filling_jobs[KERNEL_STEP];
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
  for (int i = 0; i < BURST_SPANS; i++) CUDA(launch_span(launch, portion->stream->stream));
  portion->idle_rounds += BURST_SPANS * fmin(launch->takers, WARP_LANES * unfinished);
  *rounds = BURST_SPANS;
  return true;
}

const Path stepping_path = {shape, WARP_LANES, list_needs, enqueue_burst, true};
