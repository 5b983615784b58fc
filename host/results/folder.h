// The folder of a run's results.
//
// Tables grow as NAME.part, and checkpoint.json says how much of each is sound. They get their
// names, and run.json is written, only when they are whole. A run of the same sweep goes on from
// the checkpoint.
#ifndef SSW_HOST_RESULTS_FOLDER_H
#define SSW_HOST_RESULTS_FOLDER_H

#include "host/base/file.h"
#include "host/results/format.h"
#include "host/results/identity.h"
#include "host/results/manifest.h"
#include "host/results/outputs.h"
#include "host/results/progress.h"

enum { RESULTS_FORMAT = 1 };

typedef enum { FOLDER_FREE, FOLDER_BEGUN, FOLDER_COMPLETE, FOLDER_FOREIGN } FolderState;

// The checkpoint that is being written.
typedef struct {
  pthread_t thread;
  bool running, failed;
  cJSON *record;
  Error error;
} Saving;

typedef struct {
  Arena *arena;
  const char *path;
  const char *identity;  // of the sweep, its inputs and the shard
  const cJSON *wanted;   // the beginning of the run's record
  const Json *sweep;     // NULL when merging
  const Table *table;    // [TABLES]
  PointsFormat points;
  bool overwrite;
  bool extending;     // what it holds has been set aside, to be taken into this run
  Json found;         // the record that it held; with no root if there was none that could be read
  FolderState state;  // as it was found
  Progress progress;
  cJSON *solved_by;  // of the cases that it held when it was opened, or that are merged into it
  // Its own
  long long opened_with;  // cases
  int lock, file[TABLES];
  const char *name[TABLES], *part[TABLES], *checkpoint;
  Checksum sum[TABLES];  // a NumPy file's is with no rows in its header
  double opened_at, saved_at;
  Saving saving;
} Folder;

// Reads run.json or checkpoint.json, and refuses a format that is newer than this version.
bool read_record(Json *json);

// What the folder holds, for a run whose record begins as `wanted`. Delete found->root even if this
// fails.
bool look_at_folder(Arena *arena, const char *path, const cJSON *wanted, FolderState *state,
                    Json *found);

// The fields up to `overwrite` must be set. Refuses a folder that is in use, and looks at any
// other. Close the folder even if this fails.
bool lock_folder(Folder *folder);
// Refuses one that is damaged or, unless `overwrite`, is another sweep's. If it holds the whole
// result already, nothing is opened.
bool open_folder(Folder *folder);
Claim claim_of(const Folder *folder);

// Any thread may format; commits come in order.
bool format_chunk(const Folder *folder, Chunk *chunk, Error *error);
bool commit_chunk(Folder *folder, const Chunk *chunk, Error *error);
bool save_checkpoint(Folder *folder, Error *error);
// For one that a commit has begun.
bool await_checkpoint(Folder *folder, Error *error);

bool publish_tables(Folder *folder);
// Sets the identity, the counts and the versions in a record.
void finish_record(const Folder *folder, cJSON *record);
// Writes it as run.json.
bool complete_folder(Folder *folder, cJSON *record);
void close_folder(Folder *folder);

#endif
