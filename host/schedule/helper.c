#include "host/schedule/helper.h"

#include <string.h>

#include "host/schedule/message.h"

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
  add_reasons(&whole->reasons, &chunk->reasons);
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
  return run_schedule(schedule, &task->source, &(Sink){.commit = keep_chunk, .context = task},
                      error);
}

void serve_leader(const ssw_team *team, const Schedule *schedule, CheckChunk *check, void *context,
                  Error *error) {
  for (;;) {
    Request request;
    team->receive(team->user, 0, &request, sizeof request);
    if (request.count == 0) return;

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
