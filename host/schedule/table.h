// The shapes of the result tables. A row is doubles, with NaN for a number that was not found.
#ifndef SSW_HOST_SCHEDULE_TABLE_H
#define SSW_HOST_SCHEDULE_TABLE_H

#include "host/base/arena.h"

typedef enum {
  TABLE_CASES,
  TABLE_POINTS,
  TABLE_WAVEFORMS,
  TABLE_RING_DOWN,
  TABLE_CONTACTS,
  TABLE_CAUTIONS,
  TABLE_PATHS,
  TABLES
} TableKind;

// The last columns of the cautions. A row fills one of them.
typedef enum {
  CAUTION_UNSTABLE,
  CAUTION_SUBHARMONIC,
  CAUTION_ISOLATED,
  CAUTION_OFFSET,
  CAUTION_FOLD,
  CAUTION_KINDS
} CautionKind;
#define CAUTION_COLUMNS "multiplier load_periods isolated_amp offset_effect fold_amp"

// A table that an analysis does not write has no columns.
typedef struct {
  int columns, status_column;  // the latter is -1 if there is none
  const char **names;
} Table;

static inline const char *table_name(int kind) {
  static const char *const names[TABLES] = {"cases",    "points",   "waveforms", "ring_down",
                                            "contacts", "cautions", "paths"};
  return names[kind];
}

static inline const double *row_at_index(const Table *table, const Buffer *rows, size_t index) {
  return (const double *)rows->data + index * (size_t)table->columns;
}

static inline size_t row_count(const Table *table, const Buffer *rows) {
  return table->columns ? rows->size / sizeof(double) / (size_t)table->columns : 0;
}

#endif
