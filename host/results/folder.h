// The folder of a run's results.
//
// Tables grow as NAME.part, and checkpoint.json says how much of each is sound. They get their
// names, and run.json is written, only when they are whole. A run of the same sweep goes on from
// the checkpoint.
#ifndef SSW_HOST_RESULTS_FOLDER_H
#define SSW_HOST_RESULTS_FOLDER_H

#include "host/results/format.h"
#include "host/results/identity.h"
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
  const Table *table;    // [TABLES]
  PointsFormat points;
  bool merging;       // its cases are copied, and not solved
  FolderState state;  // as it was found
  Progress progress;
  cJSON *solved_by;  // of the cases that it held when it was opened, or that are merged into it
  // Its own
  long long opened_with;  // cases
  int lock, file[TABLES];
  const char *name[TABLES], *part[TABLES], *checkpoint;
  long long bytes[TABLES];
  double opened_at, saved_at;
  Saving saving;
} Folder;

// NULL if memory runs out.
const char *path_in(Arena *arena, const char *folder, const char *name);

// Reads run.json or checkpoint.json, and refuses a format that is newer than this version.
bool read_record(Json *json);

// What the folder holds, for the sweep of that identity.
bool look_at_folder(Arena *arena, const char *path, const char *identity, FolderState *state);

// The fields up to `points` must be set. Refuses a folder that is in use or, unless `overwrite`, is
// another sweep's. If it holds the whole result already, nothing is opened. Close the folder even
// if this fails.
bool open_folder(Folder *folder, bool overwrite);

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
