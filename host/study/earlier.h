// A design that has grown keeps the cases that its folder holds. Their tables are set aside in
// earlier.part until the new ones are whole, so a run that is stopped meanwhile loses nothing.
#ifndef SSW_HOST_STUDY_EARLIER_H
#define SSW_HOST_STUDY_EARLIER_H

#include "host/results/folder.h"
#include "host/results/stored_rows.h"
#include "host/study/study.h"

// Starts with its first two fields set.
typedef struct {
  Study *study;
  Shard shard;
  Json record;
  StoredRows stored;
  long long *index;  // [end]: the earlier case at each position, or -1
  long long end;     // after the last that has one
  long long kept;
} Earlier;

// Whether this run would extend the folder. `found` is its record.
bool would_extend(const Earlier *blank, const char *folder, const cJSON *found, const cJSON *wanted,
                  bool *extends);

// For a folder that is locked, and not yet open. Leaves `end` at 0 if there is nothing to keep.
// Release it even if this fails.
bool take_earlier(Earlier *earlier, Folder *folder);
// Once the folder is complete.
bool discard_earlier(Arena *arena, const char *folder);
void release_earlier(Earlier *earlier);

#endif
