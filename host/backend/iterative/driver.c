#include "host/backend/iterative/driver.h"

#include <pthread.h>
#include <stdlib.h>

#include "host/backend/iterative/round.h"

// One thread's share of a batch. All take their jobs from one queue.
typedef struct {
  const KrylovBackend *backend;
  Engine *engine;
  const Assignment *work;
  const Queue *queue;
  pthread_t thread;
  double rounds;
  Error error;
} Driver;

// The cells of the dense solver's lane, with the samples and the scratch of its transforms.
static bool make_block(Arena *arena, const Plan *plan, Block *block) {
  const BalancePlan *balance = &plan->balance;
  block->plan = plan;
  NEW(arena, block->state, (size_t)plan->cells);
  NEW(arena, block->scratch, 2 * (size_t)balance->kept);
  for (int i = 0; i < TRANSFORMS; i++) {
    block->samples[i].stride = (size_t)balance->kept;
    NEW(arena, block->samples[i].first,
        (size_t)balance->kept * (size_t)balance->transform[i].fields);
  }
  return true;
}

static bool make_job(Arena *arena, const Rung *rung, Job *job) {
  const BalancePlan *plan = &rung->plan.balance;
  const KrylovPlan *krylov = rung->krylov;
  const size_t terms = (size_t)rung->plan.system.terms;
  const size_t spectrum = 2 * (size_t)plan->harmonics;
  const size_t width = (size_t)plan->block_width;
  const size_t coupled = (size_t)krylov->coupled;
  job->rung = rung;
  TRY(make_block(arena, &rung->plan, &job->block));
  NEW(arena, job->operators, (size_t)plan->solved * (size_t)operator_size(krylov));
  NEW(arena, job->probed, 2 * (size_t)krylov->modes);
  NEW(arena, job->matrix, coupled * (coupled + 1));
  NEW(arena, job->pivots, coupled);
  NEW(arena, job->force, terms * spectrum);
  NEW(arena, job->other_blocks, (size_t)krylov->others * width * width);
  NEW(arena, job->rest, terms * spectrum);
  NEW(arena, job->modal, (size_t)krylov->modes * spectrum);
  NEW(arena, job->anchor, (size_t)krylov->modes * (size_t)plan->solved);
  NEW(arena, job->response, (size_t)plan->unknowns);
  for (int side = 0; side < 2; side++) {
    NEW(arena, job->side[side], (size_t)plan->unknowns);
    NEW(arena, job->solved[side], (size_t)plan->unknowns);
    NEW(arena, job->excess[side], (size_t)plan->unknowns);
  }
  NEW(arena, job->gmres, 1);
  NEW(arena, job->column, MOST_KRYLOV_VECTORS + 1);
  return true;
}

// Only the jobs that have work go into a round.
static bool run_rounds(Driver *driver, Arena *arena, Round *round, int slots) {
  const Assignment *work = driver->work;
  Job *jobs;
  NEW(arena, jobs, (size_t)slots);
  NEW(arena, round->job, (size_t)slots);
  NEW(arena, round->slot, (size_t)slots);
  for (int i = 0; i < slots; i++) TRY(make_job(arena, work->rung, jobs + i));
  for (;;) {
    round->count = 0;
    for (Job *job = jobs; job < jobs + slots; job++) {
      if (steer(&job->block, &job->control, driver->queue)) round->job[round->count++] = job;
    }
    if (round->count == 0) return true;
    if (atomic_load(work->stop)) return CANCEL(round->error);
    TRY(run_round(round));
    driver->rounds += round->count;
    work->pulse->beat(work->pulse->context, round->count);
  }
}

static void *drive(void *argument) {
  Driver *driver = argument;
  const Assignment *work = driver->work;
  Error error = {0};
  Arena arena = {.error = &error};
  Round round = {.backend = driver->backend, .stop = work->stop, .error = &error};
  int slots = 0;
  bool sound = driver->backend->open(driver->engine, work->rung, work->count, &round.workspace,
                                     &slots, &error);
  if (sound) sound = run_rounds(driver, &arena, &round, slots);
  if (!sound) driver->error = error;
  driver->backend->close(round.workspace);
  arena_release(&arena);
  return NULL;
}

// A thread that cannot be started leaves its jobs to the others.
bool solve_iteratively(const KrylovBackend *backend, Engine *engine, const Assignment *work,
                       Error *error) {
  unsigned long long counters[QUEUE_COUNTERS] = {0};
  const Queue queue = {work->jobs, work->results, work->count, counters, 0};
  const int count = backend->drivers(engine, work->count);
  if (count < 1) return true;
  Driver *driver = calloc((size_t)count, sizeof *driver);
  if (!driver) return FAIL(error, "out of memory");
  for (int i = 0; i < count; i++) {
    driver[i] = (Driver){.backend = backend, .engine = engine, .work = work, .queue = &queue};
  }

  int started = 1;
  while (started < count &&
         pthread_create(&driver[started].thread, NULL, drive, driver + started) == 0) {
    started++;
  }
  drive(driver);
  bool solved = true;
  for (int i = 0; i < started; i++) {
    if (i > 0) pthread_join(driver[i].thread, NULL);
    add_effort(work->effort, (Effort){0, driver[i].rounds, driver[i].rounds});
    if (driver[i].error.code == SSW_OK) continue;
    *error = driver[i].error;
    solved = false;
  }
  free(driver);
  return solved;
}
