#include "host/backend/cuda/portion.h"

#include <string.h>

#include "kernels/cuda/packed.h"

enum { JOBS_A_TAKER = 4 };  // where memory is short, the jobs are halved down to so many

// One call: the portions that are under way, and the next job that has none.
typedef struct {
  const Assignment *work, *end;
  size_t next;
  Portion portion[SIDE_BY_SIDE];
} Call;

static const Path *choose_path(const Plan *plan) {
  if (plan->kind == KERNEL_STEP) return &stepping_path;
  return can_fuse(plan) ? &fused_path : &staged_path;
}

static bool list_needs(Portion *portion, Needs *needs, Error *error) {
  Launch *launch = &portion->launch;
  const Plan *plan = &launch->plan;
  const size_t job_bytes = launch->queue.count * sizeof(double);
  needs->count = 0;
  add_need(needs, &launch->queue.counters, DEVICE_COUNTERS * sizeof *launch->queue.counters, true);
  add_need(needs, &launch->queue.jobs, job_bytes * (size_t)plan->job_size, false);
  add_need(needs, &launch->queue.results, job_bytes * (size_t)plan->result_size,
           plan->kind == KERNEL_STEP);
  if (plan->kind == KERNEL_BALANCE) {
    add_need(needs, &launch->packed, job_bytes * most_packed_words(plan), false);
  }
  return portion->path->list_needs(portion, needs, error);
}

static bool shrink(Portion *portion) {
  Launch *launch = &portion->launch;
  const int least = portion->path->least_takers;
  if (launch->takers > least && launch->queue.count <= JOBS_A_TAKER * (size_t)launch->takers) {
    launch->takers = (launch->takers / least + 1) / 2 * least;
    return true;
  }
  if (launch->queue.count == 1) return false;
  launch->queue.count /= 2;
  return true;
}

// Takes fewer jobs, or fewer at a time, until they fit; and again if the device has less memory
// than it said.
static bool fit_portion(Portion *portion, Error *error) {
  Stream *stream = portion->stream;
  Needs needs;
  for (;;) {
    const bool listed = list_needs(portion, &needs, error);
    if (listed && !needs_fit(stream, &needs) && shrink(portion)) continue;
    if (listed && meet_needs(stream, &needs, error)) return true;
    if (!stream->out_of_memory || !shrink(portion)) return false;
  }
}

static bool place_constants(Portion *portion, Error *error) {
  const Rung *rung = portion->work->rung;
  for (const SharedArray *array = rung->array; array < rung->array + rung->arrays; array++) {
    const void *host;
    memcpy(&host, (const char *)&rung->plan + array->pointer_at, sizeof host);
    TRY(make_resident(portion->engine, portion->stream, (Constant){host, array->bytes, rung->owner},
                      (char *)&portion->launch.plan + array->pointer_at, error));
  }
  return true;
}

static bool enqueue_burst(Portion *portion, const unsigned long long *counters, Error *error) {
  const Stream *stream = portion->stream;
  const Pulse *pulse = portion->work->pulse;
  int rounds;
  TRY(portion->path->enqueue_burst(portion, counters, &rounds, error));
  CUDA(cudaMemcpyAsync(stream->staging, portion->launch.queue.counters,
                       DEVICE_COUNTERS * sizeof *counters, cudaMemcpyDeviceToHost, stream->stream));
  portion->bursts++;
  pulse->beat(pulse->context, rounds);
  return true;
}

static bool begin_portion(const Turn *turn, Call *call, Portion *portion, Error *error) {
  const Assignment *work = call->work;
  const Plan *plan = &work->rung->plan;
  Launch *launch = &portion->launch;
  memset(portion, 0, sizeof *portion);
  portion->engine = turn->engine;
  portion->path = choose_path(plan);
  portion->work = work;
  portion->first = call->next;
  memcpy(&launch->plan, plan, sizeof *plan);
  launch->queue.count = work->count - call->next;
  portion->path->shape(portion);
  TRY(borrow_stream(turn, &portion->stream, error));
  TRY(place_constants(portion, error));
  TRY(fit_portion(portion, error));

  call->next += launch->queue.count;
  if (call->next == work->count) {
    call->work++;
    call->next = 0;
  }
  TRY(begin_upload(portion->stream, (void *)launch->queue.jobs,
                   work->jobs + portion->first * (size_t)plan->job_size,
                   launch->queue.count * (size_t)plan->job_size * sizeof(double), error));
  return enqueue_burst(portion, (const unsigned long long[DEVICE_COUNTERS]){0}, error);
}

static bool fetch_results(Portion *portion, const unsigned long long *counters, Error *error) {
  const Launch *launch = &portion->launch;
  const size_t numbers = (size_t)launch->plan.result_size;
  const double busy = (double)counters[QUEUE_ROUNDS];
  const double all = portion->idle_rounds + (portion->path->counts_every_lane ? 0 : busy);
  add_effort(portion->work->effort, (Effort){0, all, busy});
  if (launch->plan.kind == KERNEL_BALANCE) {
    return download_packed(portion, counters[COUNTER_PACKED], error);
  }
  return download_now(portion->stream, portion->work->results + portion->first * numbers,
                      launch->queue.results, launch->queue.count * numbers * sizeof(double), error);
}

// Waits for the last burst, and gives the stream the next or gives it back.
static bool advance_portion(Portion *portion, Error *error) {
  unsigned long long counters[DEVICE_COUNTERS];
  CUDA(cudaStreamSynchronize(portion->stream->stream));
  memcpy(counters, portion->stream->staging, sizeof counters);
  if (counters[QUEUE_FINISHED] < portion->launch.queue.count) {
    return enqueue_burst(portion, counters, error);
  }
  TRY(fetch_results(portion, counters, error));
  give_back_stream(portion->engine, portion->stream);
  portion->stream = NULL;
  return true;
}

static bool run_portions(const Turn *turn, Call *call, Error *error) {
  const atomic_bool *stop = call->work->stop;
  Portion *end = call->portion + (turn->alone ? 1 : SIDE_BY_SIDE);
  for (bool busy = true; busy;) {
    if (atomic_load(stop)) return CANCEL(error);
    for (Portion *portion = call->portion; portion < end && call->work < call->end; portion++) {
      if (!portion->stream) TRY(begin_portion(turn, call, portion, error));
    }
    busy = call->work < call->end;
    for (Portion *portion = call->portion; portion < end; portion++) {
      if (portion->stream) TRY(advance_portion(portion, error));
      busy = busy || portion->stream;
    }
  }
  return true;
}

static bool attempt_call(const Turn *turn, void *context, bool *out_of_memory, Error *error) {
  Call call = *(const Call *)context;
  const bool solved = run_portions(turn, &call, error);
  for (const Portion *portion = call.portion; portion < call.portion + SIDE_BY_SIDE; portion++) {
    if (!portion->stream) continue;
    *out_of_memory = *out_of_memory || portion->stream->out_of_memory;
    give_back_stream(turn->engine, portion->stream);
  }
  return solved;
}

bool solve_on_gpu(Engine *engine, const Assignment *work, int count, Error *error) {
  if (count == 0) return true;
  TRY(attempt_turn(engine, attempt_call, &(Call){.work = work, .end = work + count}, error));
  end_turn(engine);
  return true;
}
