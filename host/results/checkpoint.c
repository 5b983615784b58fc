// Appends chunks to a folder's tables, and records how much of them is on the disk.
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/folder.h"

enum { EARLY_WRITE_BYTES = 1 << 16 };  // a smaller chunk is not worth a system call

#define CHECKPOINT_SECONDS 1.0

// A run so short that it can simply be repeated does not wait for the disk.
static bool sync_parts(const Folder *folder, Error *error) {
  for (int t = 0; t < TABLES && folder->saved_at > folder->opened_at + CHECKPOINT_SECONDS / 2;
       t++) {
    if (folder->file[t] >= 0 && fdatasync(folder->file[t]) != 0 && errno != EINVAL) {
      return FAIL(error, "%s: cannot be written: %s", folder->part[t], strerror(errno));
    }
  }
  return true;
}

static void *store(void *argument) {
  Folder *folder = argument;
  Saving *saving = &folder->saving;
  saving->failed = !sync_parts(folder, &saving->error);
  if (!saving->failed) {
    saving->failed = !write_json(folder->checkpoint, saving->record, &saving->error);
  }
  cJSON_Delete(saving->record);
  return NULL;
}

// A failure lasts, because the system reports lost data only once.
bool await_checkpoint(Folder *folder, Error *error) {
  Saving *saving = &folder->saving;
  if (saving->running) pthread_join(saving->thread, NULL);
  saving->running = false;
  if (saving->failed) *error = saving->error;
  return !saving->failed;
}

// A thread waits for the disk, so that the workers need not.
static bool begin_checkpoint(Folder *folder, Error *error) {
  static const char *const hashes[] = {"inputs", "sections", "problem_hash", "tables_hash"};
  TRY(await_checkpoint(folder, error));
  cJSON *record = cJSON_CreateObject();
  folder->saving.record = record;
  cJSON_AddNumberToObject(record, "format", RESULTS_FORMAT);
  cJSON *bytes = cJSON_AddObjectToObject(record, "bytes");
  for (int t = 0; t < TABLES; t++) {
    cJSON_AddNumberToObject(bytes, table_name(t), (double)folder->sum[t].bytes);
    if (folder->name[t]) list_file(record, strrchr(folder->part[t], '/') + 1, folder->sum[t]);
  }
  for (int i = 0; i < COUNT_OF(hashes); i++) {
    cJSON_AddItemToObject(record, hashes[i],
                          cJSON_Duplicate(member(folder->wanted, hashes[i]), true));
  }
  cJSON_AddNumberToObject(record, "claimed_pivots", pivot_count(folder->wanted));
  folder->saved_at = seconds_now();
  cJSON_AddNumberToObject(record, "seconds",
                          folder->progress.seconds + folder->saved_at - folder->opened_at);
  finish_record(folder, record);
  folder->saving.running = pthread_create(&folder->saving.thread, NULL, store, folder) == 0;
  if (!folder->saving.running) store(folder);
  return true;
}

bool save_checkpoint(Folder *folder, Error *error) {
  TRY(begin_checkpoint(folder, error));
  return await_checkpoint(folder, error);
}

// The counts change only once every table has the whole chunk, so a checkpoint is sound even after
// a full disk.
bool commit_chunk(Folder *folder, const Chunk *chunk, Error *error) {
  for (int t = 0; t < TABLES; t++) {
    if (folder->name[t]) {
      TRY(write_all(folder->file[t], folder->part[t], chunk->text[t].data, chunk->text[t].size,
                    error));
    }
#ifdef SYNC_FILE_RANGE_WRITE
    // The disk then works while we do, and a checkpoint has little to wait for.
    if (folder->name[t] && chunk->text[t].size > EARLY_WRITE_BYTES) {
      sync_file_range(folder->file[t], 0, 0, SYNC_FILE_RANGE_WRITE);
    }
#endif
  }
  for (int t = 0; t < TABLES; t++) {
    extend_checksum(folder->sum + t, chunk->text[t].data, chunk->text[t].size);
  }
  add_progress(&folder->progress, chunk);
  if (seconds_now() < folder->saved_at + CHECKPOINT_SECONDS) return true;
  return begin_checkpoint(folder, error);
}

void finish_record(const Folder *folder, cJSON *record) {
  static const char *const keys[] = {"identity", "cases", "counts", "first_invalid", "solved_by"};
  for (int i = 0; i < COUNT_OF(keys); i++) cJSON_DeleteItemFromObjectCaseSensitive(record, keys[i]);
  cJSON_AddStringToObject(record, "identity", folder->identity);
  progress_to_json(&folder->progress, record);

  cJSON *solved_by = cJSON_Duplicate(folder->solved_by, true);
  const long long solved = folder->sweep ? folder->progress.position - folder->opened_with : 0;
  add_solved_by(solved_by, folder->identity, folder->opened_with, solved);
  cJSON_AddItemToObject(record, "solved_by", solved_by);
}
