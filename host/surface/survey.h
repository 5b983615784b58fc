// A first look at a finished sweep's cases: the values that each parameter takes, in bins.
#ifndef SSW_HOST_SURFACE_SURVEY_H
#define SSW_HOST_SURFACE_SURVEY_H

#include "host/formats/json.h"
#include "host/results/reader.h"

enum { MOST_BINS = 200 };

// A bin for each value if there are few enough, and else equal bins across the range.
typedef struct {
  const char *name;
  int column;
  bool logarithmic, load, seed, exact;
  double low, high;
  int count;
  double value[MOST_BINS + 1];  // of each bin, or its middle
} Bins;

typedef struct {
  Arena *arena;
  const char *folder, *path;  // the latter of cases.csv
  const cJSON *study;         // run.json's
  Table table;
  long long rows, flagged;
  Bins *parameter;
  int parameters;
} Survey;

bool survey_cases(Arena *arena, const char *folder, const cJSON *study, Survey *survey);

// Calls `visit` for each row of a table, until it fails.
bool visit_rows(Arena *arena, const char *path, bool (*visit)(void *context, const double *row),
                void *context);

// At most `most` bins.
Bins coarsened(const Bins *bins, int most);
int bin_of(const Bins *bins, double value);

static inline bool is_ok(const Survey *survey, const double *row) {
  return row[survey->table.status_column] == SSW_STATUS_OK;
}

// The column that a node of the sweep file names.
bool find_named_column(const Json *json, const cJSON *node, const Table *table, int *column);

#endif
