#include "host/results/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/results/reader.h"

bool read_record(Json *json) {
  TRY(json->path);
  TRY(read_json(json, 4 * MOST_SWEEP_BYTES));
  const double format = number_member(json->root, "format", 0);
  if (format == 0) {
    return REFUSE(json->error, "%s: is not a record that slipsweep wrote", json->path);
  }
  if (!(format <= RESULTS_FORMAT)) {
    return REFUSE(json->error,
                  "%s: has format %g, and this version reads up to %d; use a newer slipsweep",
                  json->path, format, RESULTS_FORMAT);
  }
  return true;
}

bool look_at_folder(Arena *arena, const char *path, const cJSON *wanted, FolderState *state,
                    Json *found) {
  static const char *const records[] = {"run.json", "checkpoint.json"};
  for (int i = 0; i < COUNT_OF(records); i++) {
    *found = (Json){.path = path_in(arena, path, records[i]), .error = arena->error};
    TRY(found->path);
    if (!file_exists(found->path)) continue;
    if (!read_record(found) || !member(found->root, "identity")) {
      cJSON_Delete(found->root);
      found->root = NULL;
    }
    const bool ours =
        found->root && has_same_tables(found->root, wanted) && is_same_shard(found->root, wanted);
    *state = !ours ? FOLDER_FOREIGN : i ? FOLDER_BEGUN : FOLDER_COMPLETE;
    return true;
  }
  found->path = NULL;
  *state = first_output(arena, path) ? FOLDER_FOREIGN : FOLDER_FREE;
  return true;
}

Claim claim_of(const Folder *folder) {
  return (Claim){folder->arena,
                 folder->path,
                 folder->found.root,
                 folder->sweep,
                 pivot_count(folder->wanted),
                 folder->overwrite};
}

static bool is_npy(const Folder *folder, int table) {
  return table == TABLE_POINTS && folder->points == POINTS_NPY;
}

static bool name_files(Folder *folder) {
  for (int t = 0; t < TABLES; t++) {
    if (!folder->table[t].columns || (t == TABLE_POINTS && folder->points == POINTS_NONE)) continue;
    folder->name[t] = arena_print(folder->arena, "%s/%s.%s", folder->path, table_name(t),
                                  is_npy(folder, t) ? "npy" : "csv");
    TRY(folder->name[t]);
    folder->part[t] = arena_print(folder->arena, "%s.part", folder->name[t]);
    TRY(folder->part[t]);
  }
  folder->checkpoint = path_in(folder->arena, folder->path, "checkpoint.json");
  return folder->checkpoint;
}

static bool write_header(Folder *folder, int t, long long rows) {
  Buffer header = {0};
  Error *error = folder->arena->error;
  if (is_npy(folder, t)) format_npy_header(folder->table + t, rows, &header);
  if (!is_npy(folder, t)) format_csv_header(folder->table + t, &header);
  bool written = buffer_check(&header, error);
  if (written && lseek(folder->file[t], 0, SEEK_SET) != 0) {
    written = FAIL(error, "%s: cannot be written: %s", folder->part[t], strerror(errno));
  }
  if (written) {
    written = write_all(folder->file[t], folder->part[t], header.data, header.size, error);
  }
  if (folder->sum[t].bytes == 0) folder->sum[t] = checksum_of(&header);
  buffer_release(&header);
  return written;
}

// Rows of other columns cannot be appended to a table.
static bool check_header(const Folder *folder, int t) {
  if (is_npy(folder, t)) return true;
  TableReader reader = {0};
  const bool opened = open_table(folder->arena, folder->part[t], &reader);
  close_table(&reader);
  TRY(opened);
  if (have_same_columns(&reader.table, folder->table + t)) return true;
  return REFUSE(folder->arena->error,
                "%s:1: has other columns than this run writes; restore the file, or add "
                "--overwrite to start again",
                folder->part[t]);
}

static bool open_part(Folder *folder, int t) {
  folder->file[t] = open(folder->part[t], O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (folder->file[t] >= 0) return true;
  return FAIL(folder->arena->error, "%s: cannot be written: %s", folder->part[t], strerror(errno));
}

// A NumPy file's header may have been given its count of rows already.
static bool check_part(Folder *folder, int t) {
  const cJSON *record = folder->found.root;
  long long lines;
  TRY(check_header(folder, t));
  if (is_npy(folder, t)) {
    TRY(open_part(folder, t));
    TRY(write_header(folder, t, 0));
  }
  folder->sum[t] = checksum_of_file(folder->part[t], folder->sum[t].bytes, &lines);
  if (lists_another(record, strrchr(folder->part[t], '/') + 1, folder->sum[t])) {
    return REFUSE(folder->arena->error,
                  "%s: has been damaged or changed since the run stopped; restore it, or add "
                  "--overwrite to start again",
                  folder->part[t]);
  }
  if (t != TABLE_CASES || lines == count_member(record, "cases") + 1) return true;
  return REFUSE(folder->arena->error,
                "%s: counts other cases than %s has, so one of them is damaged; add --overwrite to "
                "start again",
                folder->found.path, folder->part[t]);
}

// Takes up the checkpoint, unless a table has lost some of what it counts on, as after a power cut.
// A run may have been killed while it was giving the tables their names, so they are first taken
// back.
static bool take_up(Folder *folder) {
  cJSON *record = folder->found.root;
  const Claim claim = claim_of(folder);
  bool whole = true;
  if (!member(record, "claimed_pivots")) {
    cJSON_AddNumberToObject(record, "claimed_pivots", claim.pivots);
  }
  TRY(check_outputs_of(&claim, OUTPUT_TABLES));
  TRY(clear_outputs(&claim, OUTPUT_DERIVED));
  for (int t = 0; t < TABLES; t++) {
    struct stat facts;
    if (!folder->name[t]) continue;
    if (!file_exists(folder->part[t])) rename(folder->name[t], folder->part[t]);
    folder->sum[t].bytes = count_member(member(record, "bytes"), table_name(t));
    if (folder->sum[t].bytes == 0 && t == TABLE_CAUTIONS) continue;  // release 0.1 wrote none
    whole = whole && folder->sum[t].bytes > 0 && stat(folder->part[t], &facts) == 0 &&
            facts.st_size >= folder->sum[t].bytes;
  }
  if (whole) progress_from_json(record, &folder->progress);
  for (int t = 0; t < TABLES; t++) {
    if (!whole) folder->sum[t].bytes = 0;
    if (folder->sum[t].bytes) TRY(check_part(folder, t));
  }
  return true;
}

static bool open_parts(Folder *folder) {
  Error *error = folder->arena->error;
  TRY(save_checkpoint(folder, error));
  for (int t = 0; t < TABLES; t++) {
    if (!folder->name[t]) continue;
    if (folder->file[t] < 0) TRY(open_part(folder, t));
    if (ftruncate(folder->file[t], folder->sum[t].bytes) != 0 ||
        lseek(folder->file[t], 0, SEEK_END) < 0) {
      return FAIL(error, "%s: cannot be written: %s", folder->part[t], strerror(errno));
    }
    if (folder->sum[t].bytes == 0) TRY(write_header(folder, t, 0));
  }
  return true;
}

bool lock_folder(Folder *folder) {
  Error *error = folder->arena->error;
  folder->lock = -1;
  folder->opened_at = seconds_now();
  for (int t = 0; t < TABLES; t++) folder->file[t] = -1;
  TRY(name_files(folder));
  TRY(make_folders(folder->path, error));

  // Only one run writes to a folder at a time.
  folder->lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder->lock < 0) {
    return FAIL(error, "%s: cannot be opened: %s", folder->path, strerror(errno));
  }
  if (flock(folder->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return REFUSE(error, "%s: another run is writing there; choose another --out", folder->path);
  }

  return look_at_folder(folder->arena, folder->path, folder->wanted, &folder->state,
                        &folder->found);
}

static bool refuse_foreign(const Folder *folder) {
  Arena *arena = folder->arena;
  const Claim claim = claim_of(folder);
  const char *way_out = "choose another --out, or add --overwrite";
  if (folder->found.root) {
    const char *difference = name_difference(arena, folder->found.root, folder->wanted);
    TRY(difference);
    if (has_same_problem(folder->found.root, folder->wanted) &&
        !has_same_tables(folder->found.root, folder->wanted)) {
      way_out =
          "a finished run is extended only to a design that has all its cases, which a larger lhs "
          "has not; choose another --out, or add --overwrite";
    }
    return REFUSE(arena->error, "%s: holds the results of another sweep: %s; %s", folder->path,
                  difference, way_out);
  }
  TRY(check_outputs_of(&claim, OUTPUT_ALL));
  if (!folder->found.path) {
    return REFUSE(arena->error, "%s: holds %s of another sweep, with no record; %s", folder->path,
                  first_output(arena, folder->path), way_out);
  }
  Json again = {.path = folder->found.path, .error = &(Error){0}};
  const char *cause = read_record(&again) ? "it has no identity" : again.error->message;
  cJSON_Delete(again.root);
  return REFUSE(arena->error, "%s: is damaged, or of a newer release (%.600s); %s", again.path,
                cause, way_out);
}

// A finished run that has lost a table is solved again. Release 0.1 wrote no cautions.
static bool has_its_tables(const Folder *folder) {
  for (int t = 0; t < TABLES; t++) {
    const bool expected = folder->name[t] && (t != TABLE_CAUTIONS ||
                                              is_listed_file(folder->found.root, "cautions.csv"));
    TRY(!expected || file_exists(folder->name[t]));
  }
  return true;
}

bool open_folder(Folder *folder) {
  const Claim claim = claim_of(folder);
  if (folder->overwrite || folder->extending) folder->state = FOLDER_FREE;
  if (folder->state == FOLDER_FOREIGN) return refuse_foreign(folder);
  if (!folder->sweep || (folder->state == FOLDER_COMPLETE && !has_its_tables(folder))) {
    folder->state = FOLDER_FREE;
  }

  if (folder->state == FOLDER_FREE) TRY(clear_outputs(&claim, OUTPUT_ALL));
  if (folder->state == FOLDER_BEGUN) TRY(take_up(folder));
  if (folder->state == FOLDER_COMPLETE) {
    TRY(check_tables(folder->arena, folder->path, folder->found.root));
    progress_from_json(folder->found.root, &folder->progress);
  }
  folder->opened_with = folder->progress.position;
  folder->solved_by = cJSON_CreateArray();
  if (folder->opened_with) copy_solved_by(folder->found.root, folder->solved_by);
  return folder->state == FOLDER_COMPLETE || open_parts(folder);
}

bool format_chunk(const Folder *folder, Chunk *chunk, Error *error) {
  for (int t = 0; t < TABLES; t++) {
    const Table *table = folder->table + t;
    if (!folder->name[t]) continue;
    const double *rows = (const double *)chunk->rows[t].data;
    const size_t count = row_count(table, chunk->rows + t);
    if (is_npy(folder, t)) {
      format_npy_rows(table, rows, count, chunk->text + t);
    } else {
      format_csv_rows(table, rows, count, chunk->text + t);
    }
    TRY(buffer_check(chunk->text + t, error));
  }
  return true;
}

bool publish_tables(Folder *folder) {
  long long points = 0;
  for (int s = 0; s < SSW_STATUSES; s++) points += folder->progress.statuses[TABLE_POINTS][s];
  if (folder->name[TABLE_POINTS] && is_npy(folder, TABLE_POINTS)) {
    TRY(write_header(folder, TABLE_POINTS, points));
  }
  TRY(save_checkpoint(folder, folder->arena->error));

  // Someone may have put a file there meanwhile.
  Claim claim = claim_of(folder);
  claim.found = &(cJSON){.type = cJSON_Object};  // the checkpoint vouches for the parts alone
  TRY(check_outputs_of(&claim, OUTPUT_TABLES | OUTPUT_DERIVED));
  for (int t = 0; t < TABLES; t++) {
    if (folder->name[t] && rename(folder->part[t], folder->name[t]) != 0) {
      return FAIL(folder->arena->error, "%s: cannot be written: %s", folder->name[t],
                  strerror(errno));
    }
  }
  return true;
}

bool complete_folder(Folder *folder, cJSON *record) {
  const char *path = path_in(folder->arena, folder->path, "run.json");
  TRY(path);
  cJSON_DeleteItemFromObjectCaseSensitive(record, "files");
  for (int t = 0; t < TABLES; t++) {
    if (!folder->name[t]) continue;
    list_file(
        record, strrchr(folder->name[t], '/') + 1,
        is_npy(folder, t) ? checksum_of_file(folder->name[t], LLONG_MAX, NULL) : folder->sum[t]);
  }
  TRY(list_outputs(folder->arena, folder->path, record, OUTPUT_DERIVED));
  TRY(write_json(path, record, folder->arena->error));
  unlink(folder->checkpoint);
  return true;
}

void close_folder(Folder *folder) {
  if (!folder->path) return;
  await_checkpoint(folder, &(Error){0});
  cJSON_Delete(folder->solved_by);
  cJSON_Delete(folder->found.root);
  for (int t = 0; t < TABLES; t++) {
    if (folder->file[t] >= 0) close(folder->file[t]);
  }
  if (folder->lock >= 0) close(folder->lock);
}
