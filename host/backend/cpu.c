// The CPU back end: each thread runs one block of lanes, and all take jobs from one queue.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/backend/cpu.h"
#include "host/base/limits.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define NOMINAL_GIGAHERTZ 2.5
enum {
  FILLING_JOBS = 256,  // with this many, lanes idle for a negligible share of a batch
  ROUNDS_A_BEAT = 64,  // a beat reads the clock, and a small system's round takes microseconds
  FLUSH_DENORMALS = 0x8040,  // the flush-to-zero and denormals-are-zero bits of MXCSR
};

static const CpuKernels *instruction_set(int device) {
  const CpuKernels *sets[4] = {&scalar_kernels, &portable_kernels};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets[2] = &avx2_kernels;
  if (sets[2] && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    sets[3] = &avx512_kernels;
  }
#endif
  return device < COUNT_OF(sets) ? sets[device] : NULL;  // NOLINT(bugprone-sizeof-expression)
}

static bool count_devices(int *count, Error *error) {
  (void)error;
  for (*count = 0; instruction_set(*count);) ++*count;
  return true;
}

// The peak is that of one core at a nominal clock, with two vector units.
static bool describe(int device, DeviceFacts *facts, Error *error) {
  const CpuKernels *kernels = instruction_set(device);
  if (!kernels) return FAIL(error, "this processor has no instruction set number %d", device);
  *facts =
      (DeviceFacts){.gigaflops = NOMINAL_GIGAHERTZ * kernels->lanes * (kernels->lanes >= 4 ? 4 : 2),
                    .filling_jobs = {FILLING_JOBS, FILLING_JOBS}};
  snprintf(facts->name, sizeof facts->name, "%s", kernels->name);
  return true;
}

static bool try_device(int device, Error *error) {
  return describe(device, &(DeviceFacts){0}, error);
}

static bool open_engine(int device, int threads, Engine **engine, Error *error) {
  *engine = malloc(sizeof **engine);
  if (!*engine) return FAIL(error, "out of memory");
  **engine = (Engine){instruction_set(device), threads};
  return true;
}

typedef struct {
  const CpuKernels *kernels;
  const Assignment *work;
  Queue queue;
  atomic_ullong rounds;
} Task;

// A motion that has died away would otherwise crawl through denormal numbers.
static unsigned flush_denormals(void) {
#ifdef __x86_64__
  const unsigned before = _mm_getcsr();
  _mm_setcsr(before | FLUSH_DENORMALS);
  return before;
#else
  return 0;
#endif
}

static void restore_denormals(unsigned before) {
#ifdef __x86_64__
  _mm_setcsr(before);
#else
  (void)before;
#endif
}

// A thread that finds no memory takes no job, and leaves the work to the others.
static void *run_block(void *argument) {
  Task *task = argument;
  const Plan *plan = &task->work->rung->plan;
  const size_t bytes = (task->kernels->block_bytes(plan) / CPU_ALIGNMENT + 1) * CPU_ALIGNMENT;
  void *memory = aligned_alloc(CPU_ALIGNMENT, bytes);
  if (!memory) return NULL;
  memset(memory, 0, bytes);
  const unsigned before = flush_denormals();
  unsigned long long rounds = 0;
  while (!atomic_load_explicit(task->work->stop, memory_order_relaxed) &&
         task->kernels->advance(plan, memory, &task->queue)) {
    rounds++;
    if (rounds % ROUNDS_A_BEAT == 0) {
      task->work->pulse->beat(task->work->pulse->context, ROUNDS_A_BEAT);
    }
  }
  restore_denormals(before);
  atomic_fetch_add(&task->rounds, rounds);
  free(memory);
  return NULL;
}

static bool solve_rung(const Engine *engine, const Assignment *work, Error *error) {
  unsigned long long counters[QUEUE_COUNTERS] = {0};
  Task task = {engine->kernels, work, {work->jobs, work->results, work->count, counters, 0}, 0};
  pthread_t helper[MOST_THREADS];
  int helpers = 0;
  while (helpers + 1 < engine->threads &&
         (size_t)(helpers + 1) * (size_t)engine->kernels->lanes < work->count &&
         pthread_create(helper + helpers, NULL, run_block, &task) == 0) {
    helpers++;
  }
  run_block(&task);
  while (helpers > 0) pthread_join(helper[--helpers], NULL);
  add_effort(work->effort, (Effort){0, (double)task.rounds * engine->kernels->lanes,
                                    (double)counters[QUEUE_ROUNDS]});
  if (counters[QUEUE_FINISHED] == work->count) return true;
  if (atomic_load(work->stop)) return CANCEL(error);
  return FAIL(error, "out of memory");
}

static bool solve(Engine *engine, const Assignment *work, int count, Error *error) {
  for (int i = 0; i < count; i++) TRY(solve_rung(engine, work + i, error));
  return true;
}

static void close_engine(Engine *engine) { free(engine); }

const Backend cpu_backend = {BACKEND_VERSION, "cpu", count_devices, describe,    try_device,
                             open_engine,     solve, close_engine,  &cpu_krylov, NULL};
