#include "host/results/progress.h"

#include <stdio.h>
#include <string.h>

#include "host/results/format.h"

#define MOST_COUNT 1e18  // fits a long long

typedef struct {
  char text[32];
} ReasonKey;

static ReasonKey reason_key(int status) {
  ReasonKey key;
  snprintf(key.text, sizeof key.text, "first_%s", status_name((ssw_status)status));
  return key;
}

void add_progress(Progress *progress, const Chunk *chunk) {
  progress->position += chunk->count;
  for (int i = 0; i < TABLES * SSW_STATUSES; i++) {
    progress->statuses[i / SSW_STATUSES][i % SSW_STATUSES] +=
        chunk->statuses[i / SSW_STATUSES][i % SSW_STATUSES];
  }
  add_reasons(&progress->reasons, &chunk->reasons);
}

void progress_to_json(const Progress *progress, cJSON *record) {
  cJSON_AddNumberToObject(record, "cases", (double)progress->position);
  cJSON *counts = cJSON_AddObjectToObject(record, "counts");
  for (int t = TABLE_CASES; t <= TABLE_POINTS; t++) {
    cJSON *table = cJSON_AddObjectToObject(counts, table_name(t));
    for (int s = 0; s < SSW_STATUSES; s++) {
      cJSON_AddNumberToObject(table, status_name((ssw_status)s), (double)progress->statuses[t][s]);
    }
  }
  for (int s = 0; s < SSW_STATUSES; s++) {
    const ReasonKey key = reason_key(s);
    if (*progress->reasons.first[s]) {
      cJSON_AddStringToObject(record, key.text, progress->reasons.first[s]);
    }
  }
}

long long count_member(const cJSON *object, const char *key) {
  const double count = number_member(object, key, 0);
  return count >= 0 && count < MOST_COUNT ? (long long)count : 0;
}

void progress_from_json(const cJSON *record, Progress *progress) {
  *progress = (Progress){.position = count_member(record, "cases"),
                         .seconds = number_member(record, "seconds", 0)};
  for (int t = TABLE_CASES; t <= TABLE_POINTS; t++) {
    for (int s = 0; s < SSW_STATUSES; s++) {
      progress->statuses[t][s] =
          count_member(member(member(record, "counts"), table_name(t)), status_name((ssw_status)s));
    }
  }
  for (int s = 0; s < SSW_STATUSES; s++) {
    const ReasonKey key = reason_key(s);
    snprintf(progress->reasons.first[s], sizeof *progress->reasons.first, "%s",
             text_member(record, key.text, ""));
  }
}

long long describe_counts(const Progress *progress, int table, Buffer *text) {
  long long total = 0;
  for (int s = 0; s < SSW_STATUSES; s++) {
    const long long count = progress->statuses[table][s];
    if (count) {
      buffer_print(text, "%s %lld %s",
                   total                  ? ","
                   : table == TABLE_CASES ? "Cases:"
                                          : "Points:",
                   count, status_name((ssw_status)s));
    }
    total += count;
  }
  if (total) buffer_print(text, "\n");
  return total;
}

void describe_reasons(const Progress *progress, Buffer *text) {
  for (int s = 0; s < SSW_STATUSES; s++) {
    if (!*progress->reasons.first[s]) continue;
    buffer_print(text, "The first %s one is %s\n", status_name((ssw_status)s),
                 progress->reasons.first[s]);
  }
}
