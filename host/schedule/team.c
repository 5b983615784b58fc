#include "host/schedule/team.h"

#include <stdlib.h>
#include <string.h>

// A request is this header and then, for each case, its index and its parameters. One of no cases
// dismisses.
typedef struct {
  long long count, bytes;
  uint64_t sweep;  // a hash of what the leader is solving
} Request;

// An answer is this header and then the rows of each table.
typedef struct {
  Error error;
  size_t bytes[TABLES];
  Chunk chunk;  // its counts only
} Answer;

static int width_of(const Schedule *schedule) {
  return 1 + schedule->solver->problem->spec->parameters.count;
}

// A message is always taken in whole, in pieces, so that the two ends stay in step even if memory
// runs out.
enum { PIECE_BYTES = 1 << 16 };

static void send_bytes(const ssw_team *team, int rank, const void *data, size_t bytes) {
  for (size_t done = 0; done < bytes; done += PIECE_BYTES) {
    team->send(team->user, rank, (const char *)data + done,
               bytes - done < PIECE_BYTES ? bytes - done : PIECE_BYTES);
  }
}

static void receive_bytes(const ssw_team *team, int rank, Buffer *into, size_t bytes) {
  char piece[PIECE_BYTES];
  for (size_t done = 0; done < bytes; done += PIECE_BYTES) {
    const size_t size = bytes - done < PIECE_BYTES ? bytes - done : PIECE_BYTES;
    team->receive(team->user, rank, piece, size);
    buffer_append(into, piece, size);
  }
}

bool solve_by_helper(const Schedule *schedule, const Source *source, int rank, Chunk *chunk,
                     Error *error) {
  const ssw_team *team = schedule->team;
  const size_t width = (size_t)width_of(schedule);
  const Request request = {chunk->count, chunk->count * (long long)(width * sizeof(double)),
                           schedule->sweep_hash};
  double *cases = malloc((size_t)request.bytes);
  if (!cases) return FAIL(error, "out of memory");
  for (size_t i = 0; i < (size_t)chunk->count; i++) {
    Case own = {.parameters = cases + i * width + 1};
    source->fill(source->context, chunk->first + (long long)i, &own);
    cases[i * width] = (double)own.index;
  }
  team->send(team->user, rank, &request, sizeof request);
  send_bytes(team, rank, cases, (size_t)request.bytes);
  free(cases);
  Answer answer;
  team->receive(team->user, rank, &answer, sizeof answer);
  for (int t = 0; t < TABLES; t++) receive_bytes(team, rank, chunk->rows + t, answer.bytes[t]);
  if (answer.error.code != SSW_OK) {
    set_error(error, answer.error.code, "rank %d: %.1000s", rank, answer.error.message);
    return false;
  }
  memcpy(chunk->statuses, answer.chunk.statuses, sizeof chunk->statuses);
  memcpy(chunk->invalid, answer.chunk.invalid, sizeof chunk->invalid);
  chunk->effort = answer.chunk.effort;
  for (int t = 0; t < TABLES; t++) TRY(buffer_check(chunk->rows + t, error));
  return true;
}

void dismiss_helpers(const ssw_team *team) {
  for (int rank = 1; rank < team->size; rank++) {
    team->send(team->user, rank, &(Request){0}, sizeof(Request));
  }
}

typedef struct {
  Buffer cases;
  int width;
  Source source;
  Chunk whole;
  CheckChunk *check;
  void *context;
} Task;

static void fill_case(const void *context, long long position, Case *own) {
  const Task *task = context;
  const double *row = (const double *)task->cases.data + position * task->width;
  own->index = (long long)row[0];
  memcpy(own->parameters, row + 1, (size_t)(task->width - 1) * sizeof *row);
}

static bool keep_chunk(void *context, const Chunk *chunk, Error *error) {
  Task *task = context;
  Chunk *whole = &task->whole;
  TRY(task->check(task->context, &task->source, chunk, error));
  if (!*whole->invalid) memcpy(whole->invalid, chunk->invalid, sizeof whole->invalid);
  add_effort(&whole->effort, chunk->effort);
  for (int t = 0; t < TABLES; t++) {
    for (int s = 0; s < SSW_STATUSES; s++) whole->statuses[t][s] += chunk->statuses[t][s];
    buffer_append(whole->rows + t, chunk->rows[t].data, chunk->rows[t].size);
    TRY(buffer_check(whole->rows + t, error));
  }
  return true;
}

static bool solve_task(const Schedule *schedule, const Request *request, Task *task, Error *error) {
  if (request->sweep != schedule->sweep_hash) {
    return REFUSE(error, "its sweep, input files or version differ from those of rank 0");
  }
  task->width = width_of(schedule);
  task->source = (Source){0, request->count, fill_case, task};
  TRY(buffer_check(&task->cases, error));
  return run_schedule(schedule, &task->source, &(Sink){NULL, keep_chunk, task}, error);
}

void serve_leader(const ssw_team *team, const Schedule *schedule, CheckChunk *check, void *context,
                  Error *error) {
  for (Request request; team->receive(team->user, 0, &request, sizeof request), request.count;) {
    Task task = {.check = check, .context = context};
    Answer answer = {0};
    receive_bytes(team, 0, &task.cases, (size_t)request.bytes);
    if (schedule && solve_task(schedule, &request, &task, error)) {
      answer.chunk = task.whole;
      for (int t = 0; t < TABLES; t++) answer.bytes[t] = task.whole.rows[t].size;
    } else {
      answer.error = *error;
    }
    team->send(team->user, 0, &answer, sizeof answer);
    for (int t = 0; t < TABLES; t++) send_bytes(team, 0, task.whole.rows[t].data, answer.bytes[t]);
    release_rows(task.whole.rows);
    buffer_release(&task.cases);
  }
}
