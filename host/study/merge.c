#include "host/study/merge.h"
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/results/answer.h"
#include "host/results/reader.h"
#include "host/results/record.h"
#include "host/results/warnings.h"
#include "host/study/derive.h"

enum {
  CHUNK_BYTES = 4 << 20,  // of rows, copied at a time
  MOST_SHARDS = 1000000,  // more is a damaged record
  LISTED_BYTES = 400,     // of missing shards' numbers, which must fit in a message
};

typedef struct {
  const char *folder;
  Json record;
  TableReader reader[TABLES];
} ShardFolder;

typedef struct {
  Arena arena;
  ShardFolder *given, **shard;  // in the order given, and by index
  int count;
  Table table[TABLES];
  Folder out;
  Chunk chunk;
} Merge;

static bool order_shards(Merge *merge) {
  Error *error = merge->arena.error;
  const cJSON *first = merge->given->record.root;
  const double count = number_member(member(first, "shard"), "count", 0);
  if (!(count >= 1 && count <= MOST_SHARDS)) {
    return REFUSE(error, "%s: its record has no usable shard count", merge->given->folder);
  }
  NEW(&merge->arena, merge->shard, (size_t)count);
  for (ShardFolder *own = merge->given; own < merge->given + merge->count; own++) {
    const cJSON *record = own->record.root;
    const double index = number_member(member(record, "shard"), "index", -1);
    const bool same = has_same_tables(record, first);
    if (!same || number_member(member(record, "shard"), "count", 0) != count ||
        !(index >= 0 && index < count)) {
      const char *difference = same ? "it is of another number of shards"
                                    : name_difference(&merge->arena, record, first);
      TRY(difference);
      return REFUSE(error, "%s: is foreign to %s: %s", own->folder, merge->given->folder,
                    difference);
    }
    if (merge->shard[(size_t)index]) {
      return REFUSE(error, "shard %.0f/%.0f is repeated: in %s and in %s", index, count,
                    merge->shard[(size_t)index]->folder, own->folder);
    }
    merge->shard[(size_t)index] = own;
  }

  // No shard is repeated, so the count tells whether any is missing.
  Buffer missing = {0};
  for (size_t i = 0; i < (size_t)count && missing.size < LISTED_BYTES; i++) {
    if (!merge->shard[i]) buffer_print(&missing, "%s%zu", missing.size ? ", " : "", i);
  }
  const bool whole = merge->count == count;
  if (!whole) {
    set_error(error, SSW_BAD_INPUT, "%.0f of %.0f shards are missing: %s", count - merge->count,
              count, missing.size ? missing.data : "");
  }
  buffer_release(&missing);
  return whole;
}

// The first shard shows which tables there are. Any shard may have cautions, or be of a release
// that wrote none.
static bool open_tables(Merge *merge) {
  merge->out.points = POINTS_NONE;
  for (int i = 0; i < 2 * TABLES * merge->count; i++) {
    const int t = i / 2 % TABLES;
    const int npy = i % 2;
    ShardFolder *own = merge->given + i / (2 * TABLES);
    const char *first = arena_print(&merge->arena, "%s/%s.%s", merge->given->folder, table_name(t),
                                    npy ? "npy" : "csv");
    const char *path =
        arena_print(&merge->arena, "%s/%s.%s", own->folder, table_name(t), npy ? "npy" : "csv");
    TRY(first && path);
    const bool exists = file_exists(t == TABLE_CAUTIONS ? path : first) ||
                        is_listed_file(own->record.root, strrchr(path, '/') + 1);
    if ((!exists && (t != TABLE_CASES || npy)) || own->reader[t].file) continue;
    TRY(open_table(&merge->arena, path, own->reader + t));
    TRY(read_row(own->reader + t));
    if (!merge->table[t].columns) merge->table[t] = own->reader[t].table;
    if (!have_same_columns(&own->reader[t].table, merge->table + t)) {
      return REFUSE(merge->arena.error, "%s: has other columns than %s", path, first);
    }
    if (t == TABLE_POINTS) merge->out.points = npy ? POINTS_NPY : POINTS_CSV;
  }
  return true;
}

// The first case of a status is also its shard's first.
static void copy_reason(const ShardFolder *own, double status, Reasons *reasons) {
  if (!(status > SSW_STATUS_OK && status < SSW_STATUSES) || *reasons->first[(int)status]) return;
  Progress progress;
  progress_from_json(own->record.root, &progress);
  memcpy(reasons->first[(int)status], progress.reasons.first[(int)status], sizeof *reasons->first);
}

static bool copy_case(Merge *merge, long long index) {
  ShardFolder *own = merge->shard[shard_of_case(merge->count, index)];
  Chunk *chunk = &merge->chunk;
  for (int t = 0; t < TABLES; t++) {
    TableReader *reader = own->reader + t;
    if (reader->file && t <= TABLE_POINTS && (reader->ended || reader->row[0] != (double)index)) {
      return REFUSE(merge->arena.error, "%s: case %lld is missing", reader->path, index);
    }
    while (reader->file && !reader->ended && reader->row[0] == (double)index) {
      if (t == TABLE_CASES && reader->table.status_column >= 0) {
        copy_reason(own, reader->row[reader->table.status_column], &chunk->reasons);
      }
      buffer_append(chunk->text + t, reader->raw, reader->raw_bytes);
      TRY(read_row(reader));
      TRY(buffer_check(chunk->text + t, merge->arena.error));
    }
  }
  chunk->count++;
  return true;
}

// The counts are the shards' own, and are added at the end.
static bool copy_tables(Merge *merge, long long cases) {
  Chunk *chunk = &merge->chunk;
  for (long long index = merge->out.progress.position; index < cases; index++) {
    TRY(copy_case(merge, index));
    if (chunk->text[TABLE_CASES].size + chunk->text[TABLE_POINTS].size +
                chunk->text[TABLE_WAVEFORMS].size <
            CHUNK_BYTES &&
        index + 1 < cases) {
      continue;
    }
    TRY(commit_chunk(&merge->out, chunk, merge->arena.error));
    chunk->count = 0;
    for (int t = 0; t < TABLES; t++) chunk->text[t].size = 0;
  }
  for (int i = 0; i < merge->count; i++) {
    Progress own;
    progress_from_json(merge->given[i].record.root, &own);
    memcpy(chunk->statuses, own.statuses, sizeof own.statuses);
    add_progress(&merge->out.progress, chunk);
  }
  return true;
}

// The first shard's record becomes the whole run's.
static bool merge_shards(Merge *merge, const char *const *folders, const char *out, bool overwrite,
                         Buffer *text) {
  Arena *arena = &merge->arena;
  for (int i = 0; i < merge->count; i++) {
    merge->given[i].folder = folders[i];
    TRY(read_finished_record(arena, folders[i], &merge->given[i].record));
    if (is_same_file(folders[i], out)) {
      return REFUSE(arena->error,
                    "%s: is an input, and would be written over; choose another --out", out);
    }
    TRY(check_tables(arena, folders[i], merge->given[i].record.root));
  }
  TRY(order_shards(merge));
  TRY(open_tables(merge));

  // Open the folder under the identity of the unsharded run.
  cJSON *record = merge->shard[0]->record.root;
  cJSON *shard = member(record, "shard");

  cJSON_SetNumberValue(member(shard, "count"), 1);
  cJSON_AddNumberToObject(record, "merged_shards", merge->count);
  const char *identity = record_identity(arena, record);
  TRY(identity);

  merge->out = (Folder){.arena = arena,
                        .path = out,
                        .identity = identity,
                        .wanted = record,
                        .table = merge->table,
                        .points = merge->out.points,
                        .overwrite = overwrite};
  TRY(lock_folder(&merge->out));
  TRY(open_folder(&merge->out));

  // Fill it, and finish it as a run does.
  TRY(copy_tables(merge, (long long)number_member(member(record, "study"), "cases", 0)));
  for (int i = 0; i < merge->count; i++) {
    copy_solved_by(merge->shard[i]->record.root, merge->out.solved_by);
    adopt_warnings(record, merge->shard[i]->record.root);
  }
  cJSON_ReplaceItemInObjectCaseSensitive(record, "version", cJSON_CreateString(SLIPSWEEP_VERSION));
  TRY(publish_tables(&merge->out));
  finish_record(&merge->out, record);
  TRY(derive_answer(arena, out, record, false));
  TRY(derive_pages(arena, out, record, false, text));
  TRY(complete_folder(&merge->out, record));
  TRY(describe_answer(arena, out, member(record, "study"), text));
  describe_counts(&merge->out.progress, TABLE_CASES, text);
  describe_counts(&merge->out.progress, TABLE_POINTS, text);
  describe_warnings(record, text);
  describe_solved_by(merge->out.solved_by, text);
  buffer_print(text, "Results: %s\n", out);
  return true;
}

bool merge_folders(MergeRequest request, Buffer *summary, bool *flagged, Error *error) {
  Merge merge = {.arena = {.error = error}, .count = request.count};
  if (request.count <= 0) return REFUSE(error, "there are no shards to merge");
  NEW(&merge.arena, merge.given, (size_t)request.count);
  const bool merged =
      merge_shards(&merge, request.folders, request.out, request.overwrite, summary);
  const Progress *progress = &merge.out.progress;
  *flagged = progress->statuses[TABLE_CASES][SSW_STATUS_OK] < progress->position;

  for (ShardFolder *own = merge.given; own < merge.given + merge.count; own++) {
    for (int t = 0; t < TABLES; t++) close_table(own->reader + t);
    cJSON_Delete(own->record.root);
  }
  close_folder(&merge.out);
  release_rows(merge.chunk.text);
  arena_release(&merge.arena);
  return merged;
}
