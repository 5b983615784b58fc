#include "host/schedule/batch.h"

#include <string.h>

#include "host/backend/iterative/driver.h"
#include "host/backend/workload.h"
#include "host/base/number.h"

// A GPU's thread takes a time step in the time that a core's vectors take about ten, and its team a
// small system's Newton round in the time of about two.
enum { FEWEST_GPU_STEP_JOBS = 64, FEWEST_GPU_BALANCE_JOBS = 16 };
#define SMALL_ROUND 1e6  // multiplications

const Rung *find_rung(Batch *batch, int number) {
  if (batch->rung[number]) return batch->rung[number];
  struct RungStore *store = batch->solver->store;
  pthread_mutex_lock(&store->lock);
  if (!store->rung[number]) {
    store->arena.error = batch->arena.error;
    Rung *rung = arena_take(&store->arena, 1, sizeof *rung);
    const Problem *problem = batch->solver->problem;
    bool made = rung && batch->solver->make_rung(batch->solver, &store->arena, number, rung);
    if (made && problem->iterative) {
      made = add_krylov_plan(&store->arena, problem, store->rung, MOST_RUNGS, rung);
    }
    if (made && store->passing) rung->owner = store;
    if (made) store->rung[number] = rung;
  }
  batch->rung[number] = store->rung[number];
  pthread_mutex_unlock(&store->lock);
  return batch->rung[number];
}

double *submit(Batch *batch, const Case *own, int number, Receipt *receipt) {
  const Rung *rung = find_rung(batch, number);
  if (!rung) return NULL;
  Buffer *jobs = batch->jobs + number;
  const size_t bytes = (size_t)rung->plan.job_size * sizeof(double);
  const size_t constants = (size_t)rung->plan.system.constants;
  double *job = (double *)buffer_reserve(jobs, bytes);
  if (!buffer_check(jobs, batch->arena.error)) return NULL;
  *receipt = (Receipt){number, jobs->size / bytes};
  jobs->size += bytes;
  memset(job, 0, bytes);
  memcpy(job, own->constants, constants * sizeof *job);
  return job + constants;
}

const double *collect(const Batch *batch, Receipt receipt) {
  return (const double *)batch->results[receipt.rung].data +
         receipt.index * (size_t)batch->rung[receipt.rung]->plan.result_size;
}

const double *collect_for_good(Batch *batch, Receipt receipt) {
  batch->lasting[receipt.rung] = true;
  return collect(batch, receipt);
}

static bool retire_results(Batch *batch) {
  for (int number = 0; number < MOST_RUNGS; number++) {
    Buffer *results = batch->results + number;
    if (batch->lasting[number]) {
      buffer_append(&batch->kept, results, sizeof *results);
      TRY(buffer_check(&batch->kept, batch->arena.error));
      *results = (Buffer){0};
      batch->lasting[number] = false;
    }
    buffer_release(results);
  }
  return true;
}

// The CPU's vectors solve a few jobs sooner than a GPU does, whose threads are each far slower.
static bool is_too_small(const Assignment *work) {
  static const size_t fewest[] = {
      [KERNEL_STEP] = FEWEST_GPU_STEP_JOBS, [KERNEL_BALANCE] = FEWEST_GPU_BALANCE_JOBS};
  const Plan *plan = &work->rung->plan;
  return work->count < fewest[plan->kind] &&
         (plan->kind == KERNEL_STEP || round_multiplications(plan) < SMALL_ROUND);
}

static bool solve_assignments(const Station *station, Assignment *work, int count, Error *error) {
  int left = 0;
  for (int i = 0; i < count; i++) {
    if (work[i].rung->krylov) {
      TRY(solve_iteratively(station->backend->krylov, station->engine, work + i, error));
    } else if (station->beside && is_too_small(work + i)) {
      TRY(cpu_backend.solve(station->beside, work + i, 1, error));
    } else {
      work[left++] = work[i];
    }
  }
  return station->backend->solve(station->engine, work, left, error);
}

static bool solve_round(Batch *batch, const Station *station, const atomic_bool *stop, bool *idle) {
  Assignment work[MOST_RUNGS];
  int rungs = 0;
  TRY(retire_results(batch));
  for (int number = 0; number < MOST_RUNGS; number++) {
    const Buffer *jobs = batch->jobs + number;
    Buffer *results = batch->results + number;
    if (jobs->size == 0) continue;
    const Rung *rung = batch->rung[number];
    const size_t count = jobs->size / sizeof(double) / (size_t)rung->plan.job_size;
    buffer_reserve(results, count * (size_t)rung->plan.result_size * sizeof(double));
    TRY(buffer_check(results, batch->arena.error));
    work[rungs++] = (Assignment){rung,
                                 (const double *)jobs->data,
                                 (double *)results->data,
                                 count,
                                 stop,
                                 &batch->effort,
                                 &batch->pulse};
  }
  *idle = rungs == 0;

  const double start = seconds_now();
  TRY(solve_assignments(station, work, rungs, batch->arena.error));
  batch->effort.seconds += seconds_now() - start;
  for (int number = 0; number < MOST_RUNGS; number++) buffer_release(batch->jobs + number);
  return true;
}

bool solve_window(Batch *batch, Case *first, const Station *station, const atomic_bool *stop) {
  for (bool idle = false; !idle;) {
    for (Case *own = first; own; own = own->next) {
      if (atomic_load_explicit(stop, memory_order_relaxed)) return CANCEL(batch->arena.error);
      TRY(batch->solver->advance(batch->solver, own, batch));
    }
    TRY(solve_round(batch, station, stop, &idle));
  }
  return true;
}

void release_batch(Batch *batch) {
  for (int number = 0; number < MOST_RUNGS; number++) {
    buffer_release(batch->jobs + number);
    buffer_release(batch->results + number);
  }
  for (size_t i = 0; i < batch->kept.size / sizeof(Buffer); i++) {
    buffer_release((Buffer *)batch->kept.data + i);
  }
  buffer_release(&batch->kept);
  arena_release(&batch->arena);
}
