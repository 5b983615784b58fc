// Runs a stream of cases in bounded memory. Each worker takes the next window of cases, solves it
// and formats its rows; finished windows are then committed in order.
#ifndef SSW_HOST_SCHEDULE_SCHEDULE_H
#define SSW_HOST_SCHEDULE_SCHEDULE_H

#include "host/backend/select.h"
#include "host/schedule/cases.h"
#include "host/schedule/reasons.h"

// The results of one window.
typedef struct {
  long long first, count;
  Buffer rows[TABLES], text[TABLES];
  long long statuses[TABLES][SSW_STATUSES];
  Reasons reasons;
  Effort effort;
  size_t jobs_per_case;  // as its Batch had it
} Chunk;

// `format`, if there is one, runs on any thread. `commit` is called in order, for one chunk at a
// time. So is `pulse`, if there is one, several times a second, with the iterations since its last
// call.
typedef struct {
  bool (*format)(void *context, Chunk *chunk, Error *error);
  bool (*commit)(void *context, const Chunk *chunk, Error *error);
  void *context;
  void (*pulse)(void *context, long long iterations);
} Sink;

typedef struct {
  const Solver *solver;
  Hardware hardware;
  long long window;  // in cases; 0 lets the scheduler choose
  atomic_bool *stop;
  const ssw_team *team;  // on a leader, its helpers take windows too
  uint64_t sweep_hash;   // the same on every rank
  // For a check; else 0. The first is as Batch has it, and the second a relative change of every
  // constant.
  size_t jobs_per_case;
  double nudge;
} Schedule;

bool run_schedule(const Schedule *schedule, const Source *source, const Sink *sink, Error *error);

// Gathers every row in memory, for small runs. Release the buffers even if this fails.
bool gather_rows(const Schedule *schedule, const Source *source, Buffer rows[TABLES], Error *error);
void release_rows(Buffer rows[TABLES]);

#endif
