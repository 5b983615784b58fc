#include "host/schedule/schedule.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "host/base/number.h"
#include "host/schedule/team.h"
#include "host/schedule/window.h"

#define WAITING_BYTES 24e6  // of finished windows that wait for an earlier one
#define PULSE_SECONDS 0.1
#define CLOCK_TICK 1e-9      // keeps a window's time from zero
enum { WINDOW_GROWTH = 4 };  // at most, from one window to the next
#define WINDOW_SECONDS 0.5   // aimed at, so that little is lost when a run is killed

typedef struct Waiting {
  Chunk chunk;
  size_t bytes;
  struct Waiting *next;
} Waiting;

typedef struct {
  const Schedule *schedule;
  const Source *source;
  const Sink *sink;
  WindowSizes sizes;
  int helpers;
  pthread_mutex_t lock;
  pthread_cond_t progress;
  long long next_to_take, next_to_commit;
  Waiting *waiting;  // by position
  size_t waiting_bytes;
  atomic_llong iterations;  // that the sink has not been told of
  _Atomic double next_pulse;
  bool failed;
  Error error;
} Pool;

typedef struct {
  Pool *pool;
  int device, rank;  // a worker with a rank passes its windows to that helper
  Chunk first;  // set aside for it, so that every device and rank takes part however late it starts
  pthread_t thread;
} Worker;

void release_rows(Buffer rows[TABLES]) {
  for (int t = 0; t < TABLES; t++) buffer_release(rows + t);
}

static void release_waiting(Waiting *done) {
  release_rows(done->chunk.rows);
  release_rows(done->chunk.text);
  free(done);
}

// A worker that finds the lock taken goes on; its iterations are told with the next.
static void beat(void *context, long long iterations) {
  Pool *pool = context;
  atomic_fetch_add_explicit(&pool->iterations, iterations, memory_order_relaxed);
  const double now = seconds_now();
  if (!pool->sink->pulse || now < pool->next_pulse || pthread_mutex_trylock(&pool->lock) != 0) {
    return;
  }
  pool->next_pulse = now + PULSE_SECONDS;
  pool->sink->pulse(pool->sink->context, atomic_exchange(&pool->iterations, 0));
  pthread_mutex_unlock(&pool->lock);
}

// The functions from here to `work` run under the lock.
static void fail_pool(Pool *pool, const Error *error) {
  if (!pool->failed) {
    pool->failed = true;
    pool->error = *error;
  }
  atomic_store(pool->schedule->stop, true);
}

// Windows shrink towards the end, so that the workers finish together.
static bool take_window(Pool *pool, double wanted, Chunk *chunk) {
  const int takers = pool->sizes.workers + pool->helpers;
  while (!pool->failed && (double)pool->waiting_bytes > WAITING_BYTES) {
    pthread_cond_wait(&pool->progress, &pool->lock);
  }
  const double left = (double)(pool->source->end - pool->next_to_take);
  if (takers > 1) wanted = fmin(wanted, fmax(pool->sizes.least, left / (2 * takers)));
  chunk->first = pool->next_to_take;
  chunk->count = (long long)fmin(left, pool->schedule->window
                                           ? fmin((double)pool->schedule->window, pool->sizes.most)
                                           : wanted);
  pool->next_to_take += chunk->count;
  return !pool->failed && chunk->count > 0;
}

static void commit_in_order(Pool *pool, Waiting *done) {
  for (int t = 0; t < TABLES; t++) {
    done->bytes += done->chunk.rows[t].capacity + done->chunk.text[t].capacity;
  }
  Waiting **place = &pool->waiting;
  while (*place && (*place)->chunk.first < done->chunk.first) place = &(*place)->next;
  done->next = *place;
  *place = done;
  pool->waiting_bytes += done->bytes;
  while (pool->waiting && pool->waiting->chunk.first == pool->next_to_commit) {
    Waiting *next = pool->waiting;
    Error error;
    if (!pool->sink->commit(pool->sink->context, &next->chunk, &error)) {
      fail_pool(pool, &error);
      pool->next_to_commit = -1;
      return;
    }
    pool->waiting = next->next;
    pool->waiting_bytes -= next->bytes;
    pool->next_to_commit += next->chunk.count;
    release_waiting(next);
  }
}

static void *work(void *argument) {
  Worker *worker = argument;
  Pool *pool = worker->pool;
  Station station = {0};
  Error error;
  bool sound =
      worker->rank || open_station(pool->schedule, &pool->sizes, worker->device, &station, &error);
  pthread_mutex_lock(&pool->lock);
  for (double wanted = pool->sizes.least; sound;) {
    Waiting *done = calloc(1, sizeof *done);
    if (!done) sound = FAIL(&error, "out of memory");
    if (done) {
      done->chunk = worker->first;
      worker->first.count = 0;
    }
    if (!done || (!done->chunk.count && !take_window(pool, wanted, &done->chunk))) {
      free(done);
      break;
    }

    // Solve the window, and size the next from its time.
    pthread_mutex_unlock(&pool->lock);
    const double start = seconds_now();
    sound = worker->rank
                ? solve_by_helper(pool->schedule, pool->source, worker->rank, &done->chunk, &error)
                : solve_chunk(pool->schedule, pool->source, &pool->sizes, &station,
                              (Pulse){beat, pool}, &done->chunk, &error);
    if (sound && pool->sink->format) {
      sound = pool->sink->format(pool->sink->context, &done->chunk, &error);
    }
    const double fitting =
        (double)done->chunk.count *
        fmin(WINDOW_GROWTH, WINDOW_SECONDS / (seconds_now() - start + CLOCK_TICK));
    wanted = fmin(worker->rank ? pool->sizes.most * pool->sizes.workers : pool->sizes.best,
                  fmax(pool->sizes.least, fitting));
    pthread_mutex_lock(&pool->lock);
    if (sound) {
      commit_in_order(pool, done);
    } else {
      release_waiting(done);
    }
    pthread_cond_broadcast(&pool->progress);
  }
  if (!sound) fail_pool(pool, &error);
  pthread_cond_broadcast(&pool->progress);
  pthread_mutex_unlock(&pool->lock);
  close_station(&station);
  return NULL;
}

bool run_schedule(const Schedule *schedule, const Source *source, const Sink *sink, Error *error) {
  Pool pool = {.schedule = schedule,
               .source = source,
               .sink = sink,
               .helpers = schedule->team ? schedule->team->size - 1 : 0,
               .next_to_take = source->first,
               .next_to_commit = source->first,
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .progress = PTHREAD_COND_INITIALIZER};
  if (source->first == source->end) return true;
  pool.sizes = size_windows(schedule, (double)(source->end - source->first), pool.helpers);
  const int count = pool.sizes.workers + pool.helpers;
  Worker *worker = calloc((size_t)count, sizeof *worker);
  if (!worker) return FAIL(error, "out of memory");
  for (int i = 0; i < count; i++) {
    worker[i] = (Worker){.pool = &pool,
                         .device = schedule->hardware.first_device + i % schedule->hardware.devices,
                         .rank = i < pool.sizes.workers ? 0 : 1 + i - pool.sizes.workers};
    take_window(&pool, pool.sizes.least, &worker[i].first);
  }

  // This thread is the first worker.
  int started = 1;
  while (started < count &&
         pthread_create(&worker[started].thread, NULL, work, worker + started) == 0) {
    started++;
  }
  pthread_mutex_lock(&pool.lock);
  if (started < count) {
    fail_pool(&pool, &(Error){SSW_FAILED, "a thread could not be started; try fewer --threads"});
  }
  pthread_mutex_unlock(&pool.lock);
  if (count > 0) work(worker);
  for (int i = 1; i < started; i++) pthread_join(worker[i].thread, NULL);
  free(worker);

  // After a failure, later windows may still be waiting.
  while (pool.waiting) {
    Waiting *next = pool.waiting->next;
    release_waiting(pool.waiting);
    pool.waiting = next;
  }
  if (pool.failed) *error = pool.error;
  return !pool.failed;
}

static bool append_rows(void *context, const Chunk *chunk, Error *error) {
  Buffer *rows = context;
  for (int t = 0; t < TABLES; t++) {
    buffer_append(rows + t, chunk->rows[t].data, chunk->rows[t].size);
    TRY(buffer_check(rows + t, error));
  }
  return true;
}

bool gather_rows(const Schedule *schedule, const Source *source, Buffer rows[TABLES],
                 Error *error) {
  return run_schedule(schedule, source, &(Sink){.commit = append_rows, .context = rows}, error);
}
