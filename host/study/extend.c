#include "host/study/extend.h"

#include <stdio.h>
#include <string.h>

enum { CHUNK_BYTES = 4 << 20 };  // of kept rows, passed on at a time

typedef struct {
  Earlier *earlier;
  const Sink *sink;
  bool (*check)(void *context, const Source *source, const Chunk *chunk, Error *error);
  Progress before;      // the earlier run's
  long long *unsolved;  // their positions
  Source source;        // of them
  Chunk chunk;          // that is being gathered
} Extension;

static long long case_at(const Extension *extension, long long position) {
  return shard_case(extension->earlier->shard, position);
}

static void fill_unsolved(const void *context, long long position, Case *own) {
  const Extension *extension = context;
  own->index = case_at(extension, extension->unsolved[position]);
  design_case(&extension->earlier->study->problem.design, own->index, own->parameters);
}

static bool pass_on(Extension *extension, Error *error) {
  const Sink *sink = extension->sink;
  Chunk *chunk = &extension->chunk;
  if (chunk->count == 0) return true;
  for (int t = 0; t < TABLES; t++) TRY(buffer_check(chunk->rows + t, error));
  for (int t = TABLE_CASES; t <= TABLE_POINTS; t++) {
    const Table *table = extension->earlier->study->solver.table + t;
    const double *row = (const double *)chunk->rows[t].data;
    for (size_t r = row_count(table, chunk->rows + t); r > 0; r--, row += table->columns) {
      chunk->statuses[t][(int)row[table->status_column]]++;
    }
  }
  TRY(sink->format(sink->context, chunk, error));
  TRY(sink->commit(sink->context, chunk, error));
  release_rows(chunk->rows);
  release_rows(chunk->text);
  *chunk = (Chunk){.first = chunk->first + chunk->count};
  return true;
}

// The earlier record has the reason of only the first case of each status.
static void keep_reasons(Extension *extension, long long before, long long now) {
  char start[sizeof "case : " + 3 * sizeof before];
  const int length = snprintf(start, sizeof start, "case %lld: ", before);
  for (ssw_status status = 0; status < SSW_STATUSES; status++) {
    const char *reason = extension->before.reasons.first[status];
    if (strncmp(reason, start, (size_t)length) == 0) {
      note_reason(&extension->chunk.reasons, status, now, reason + length);
    }
  }
}

static bool keep_until(Extension *extension, long long end, const atomic_bool *stop, Error *error) {
  Earlier *earlier = extension->earlier;
  Chunk *chunk = &extension->chunk;
  for (long long position = chunk->first + chunk->count; position < end; position++) {
    size_t bytes = 0;
    if (stop && *stop) return CANCEL(error);
    for (int t = 0; t < TABLES; t++) earlier->stored.reader[t].error = error;
    TRY(fetch_case(&earlier->stored, earlier->index[position], case_at(extension, position),
                   chunk->rows));
    keep_reasons(extension, earlier->index[position], case_at(extension, position));
    chunk->count++;
    for (int t = 0; t < TABLES; t++) bytes += chunk->rows[t].size;
    if (bytes > CHUNK_BYTES) TRY(pass_on(extension, error));
  }
  return true;
}

static bool commit_solved(void *context, const Chunk *solved, Error *error) {
  Extension *extension = context;
  Chunk *chunk = &extension->chunk;
  size_t taken[TABLES] = {0};  // bytes
  TRY(extension->check(extension->sink->context, &extension->source, solved, error));
  for (long long i = solved->first; i < solved->first + solved->count; i++) {
    const double index = (double)case_at(extension, extension->unsolved[i]);
    TRY(keep_until(extension, extension->unsolved[i], NULL, error));
    for (int t = 0; t < TABLES; t++) {
      const size_t row_bytes =
          (size_t)extension->earlier->study->solver.table[t].columns * sizeof(double);
      const Buffer *rows = solved->rows + t;
      for (; taken[t] < rows->size && *(const double *)(rows->data + taken[t]) == index;
           taken[t] += row_bytes) {
        buffer_append(chunk->rows + t, rows->data + taken[t], row_bytes);
      }
    }
    chunk->count++;
  }
  add_reasons(&chunk->reasons, &solved->reasons);
  chunk->effort = solved->effort;
  return pass_on(extension, error);
}

static void pass_pulse(void *context, long long iterations) {
  const Sink *sink = ((const Extension *)context)->sink;
  sink->pulse(sink->context, iterations);
}

bool extend_earlier(Earlier *earlier, long long first, const Schedule *schedule, const Sink *sink,
                    bool (*check)(void *context, const Source *source, const Chunk *chunk,
                                  Error *error)) {
  Arena *arena = &earlier->study->arena;
  Extension extension = {
      .earlier = earlier, .sink = sink, .check = check, .chunk = {.first = first}};
  extension.source = (Source){0, 0, fill_unsolved, &extension};
  progress_from_json(earlier->record.root, &extension.before);
  NEW(arena, extension.unsolved, (size_t)(earlier->end - earlier->kept));
  for (long long position = first; position < earlier->end; position++) {
    if (earlier->index[position] < 0) extension.unsolved[extension.source.end++] = position;
  }
  if (first == 0 && !earlier->stored.reader[TABLE_POINTS].file) {
    memcpy(extension.chunk.statuses[TABLE_POINTS], extension.before.statuses[TABLE_POINTS],
           sizeof *extension.before.statuses);
  }

  // The other ranks know only the design's own positions.
  Schedule alone = *schedule;
  alone.team = NULL;
  bool extended = false;
  if (!run_schedule(&alone, &extension.source, &(Sink){NULL, commit_solved, &extension, pass_pulse},
                    arena->error)) {
    goto done;
  }
  if (!keep_until(&extension, earlier->end, schedule->stop, arena->error)) goto done;
  extended = pass_on(&extension, arena->error);

done:
  release_rows(extension.chunk.rows);
  release_rows(extension.chunk.text);
  return extended;
}
