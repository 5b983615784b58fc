#include "host/results/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/results/reader.h"

// All that a run may write. run.json comes first, so that it is the first to go.
static const char *const outputs[] = {
    "run.json",      "cases.csv",    "points.csv",     "points.npy",  "waveforms.csv",
    "ring_down.csv", "contacts.csv", "cautions.csv",   "optimum.csv", "audit.csv",
    "report.html",   "surface.json", "sensitivity.csv"};

const char *path_in(Arena *arena, const char *folder, const char *name) {
  return arena_print(arena, "%s/%s", folder, name);
}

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

// The record is left in json->root, if there is one.
static bool find_record(Arena *arena, const char *path, const char *identity, FolderState *state,
                        Json *json) {
  static const char *const records[] = {"run.json", "checkpoint.json"};
  *state = FOLDER_FREE;
  for (int i = 0; i < COUNT_OF(records); i++) {
    *json = (Json){.path = path_in(arena, path, records[i]), .error = arena->error};
    TRY(json->path);
    if (!file_exists(json->path)) continue;
    const bool ours = read_record(json) && has_identity(json->root, identity);

    *state = !ours ? FOLDER_FOREIGN : i ? FOLDER_BEGUN : FOLDER_COMPLETE;
    return true;
  }

  for (int i = 0; i < COUNT_OF(outputs); i++) {
    const char *output = path_in(arena, path, outputs[i]);
    TRY(output);
    if (file_exists(output)) *state = FOLDER_FOREIGN;
  }
  return true;
}

bool look_at_folder(Arena *arena, const char *path, const char *identity, FolderState *state) {
  Json json = {0};
  const bool looked = find_record(arena, path, identity, state, &json);
  cJSON_Delete(json.root);
  return looked;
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
  if (folder->bytes[t] == 0) folder->bytes[t] = (long long)header.size;
  buffer_release(&header);
  return written;
}

// Takes up the checkpoint, unless a table has lost some of what it counts on. A run may have been
// killed while it was giving the tables their names, so they are first taken back.
static void take_up(Folder *folder, const cJSON *record) {
  bool sound = true;
  for (int t = 0; t < TABLES; t++) {
    struct stat facts;
    if (!folder->name[t]) continue;
    if (file_exists(folder->name[t])) rename(folder->name[t], folder->part[t]);
    folder->bytes[t] = count_member(member(record, "bytes"), table_name(t));
    if (folder->bytes[t] == 0 && t == TABLE_CAUTIONS) continue;  // release 0.1 wrote none
    sound = sound && stat(folder->part[t], &facts) == 0 && facts.st_size >= folder->bytes[t];
  }
  if (sound) progress_from_json(record, &folder->progress);
  if (!sound) memset(folder->bytes, 0, sizeof folder->bytes);
}

static bool remove_outputs(const Folder *folder) {
  for (int number = 1;; number++) {
    const char *pivot = arena_print(folder->arena, "%s/pivot-%d.csv", folder->path, number);
    if (!pivot || unlink(pivot) != 0) break;
  }
  for (int i = 0; i < 2 * COUNT_OF(outputs); i++) {
    const char *path =
        arena_print(folder->arena, "%s/%s%s", folder->path, outputs[i / 2], i % 2 ? ".part" : "");
    TRY(path);
    if (unlink(path) != 0 && errno != ENOENT) {
      return FAIL(folder->arena->error, "%s: cannot be removed: %s", path, strerror(errno));
    }
  }
  return true;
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

static bool open_parts(Folder *folder) {
  Error *error = folder->arena->error;
  for (int t = 0; t < TABLES; t++) {
    if (folder->name[t] && folder->bytes[t] > 0) TRY(check_header(folder, t));
  }
  TRY(save_checkpoint(folder, error));
  for (int t = 0; t < TABLES; t++) {
    if (!folder->name[t]) continue;
    folder->file[t] = open(folder->part[t], O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (folder->file[t] < 0 || ftruncate(folder->file[t], folder->bytes[t]) != 0 ||
        lseek(folder->file[t], 0, SEEK_END) < 0) {
      return FAIL(error, "%s: cannot be written: %s", folder->part[t], strerror(errno));
    }
    if (folder->bytes[t] == 0) TRY(write_header(folder, t, 0));
  }
  return true;
}

bool open_folder(Folder *folder, bool overwrite) {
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

  // Take up what an earlier run of this sweep left.
  Json record = {0};
  const bool looked =
      find_record(folder->arena, folder->path, folder->identity, &folder->state, &record);
  if (looked && !overwrite && folder->state == FOLDER_BEGUN) take_up(folder, record.root);
  if (looked && !overwrite && folder->state == FOLDER_COMPLETE) {
    progress_from_json(record.root, &folder->progress);
  }
  for (int t = 0; t < TABLE_CAUTIONS; t++) {
    // A finished run that has lost a table is solved again. Release 0.1 wrote no cautions.
    if (folder->state == FOLDER_COMPLETE && folder->name[t] && !file_exists(folder->name[t])) {
      folder->state = FOLDER_FREE;
      folder->progress = (Progress){0};
    }
  }
  folder->opened_with = folder->progress.position;
  folder->solved_by = cJSON_CreateArray();
  if (folder->opened_with) copy_solved_by(record.root, folder->solved_by);
  cJSON_Delete(record.root);
  TRY(looked);
  if (overwrite) folder->state = FOLDER_FREE;
  if (folder->state == FOLDER_FOREIGN) {
    return REFUSE(error,
                  "%s: holds the results of another sweep, other inputs or another shard; choose "
                  "another --out, or add --overwrite",
                  folder->path);
  }
  if (folder->state == FOLDER_COMPLETE) return true;
  if (folder->state == FOLDER_FREE) TRY(remove_outputs(folder));
  return open_parts(folder);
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
  TRY(write_json(path, record, folder->arena->error));
  unlink(folder->checkpoint);
  return true;
}

void close_folder(Folder *folder) {
  if (!folder->path) return;
  await_checkpoint(folder, &(Error){0});
  cJSON_Delete(folder->solved_by);
  for (int t = 0; t < TABLES; t++) {
    if (folder->file[t] >= 0) close(folder->file[t]);
  }
  if (folder->lock >= 0) close(folder->lock);
}
