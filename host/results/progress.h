// How far a run has come, as its checkpoint and run.json record it.
#ifndef SSW_HOST_RESULTS_PROGRESS_H
#define SSW_HOST_RESULTS_PROGRESS_H

#include "host/schedule/schedule.h"

typedef struct {
  long long position;  // the cases that are done
  long long statuses[TABLES][SSW_STATUSES];
  Reasons reasons;
  double seconds;  // that earlier, stopped runs spent
} Progress;

void add_progress(Progress *progress, const Chunk *chunk);
void progress_to_json(const Progress *progress, cJSON *record);
void progress_from_json(const cJSON *record, Progress *progress);

// A count that a record holds; 0 if it is missing or absurd.
long long count_member(const cJSON *object, const char *key);

// Appends a table's counts by status, and returns their sum.
long long describe_counts(const Progress *progress, int table, Buffer *text);

// Appends why the first case of each status was flagged.
void describe_reasons(const Progress *progress, Buffer *text);

#endif
