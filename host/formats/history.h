// A record in time: a table, or a ground motion in PEER's format.
#ifndef SSW_HOST_FORMATS_HISTORY_H
#define SSW_HOST_FORMATS_HISTORY_H

#include "host/base/arena.h"

typedef struct {
  const char *path, *column;  // the latter may be NULL
  double step;                // for a record without times; else 0
  double time_scale;          // 0 to go by the file's unit
} HistoryRequest;

typedef struct {
  double *points;  // [count][2]: a time and a value
  int count;
  const char *time_unit;  // from which its times were turned to seconds; or NULL
  bool in_g;
} History;

bool read_history(Arena *arena, const HistoryRequest *request, History *history);
// `text` is decoded, and is changed.
bool parse_history(Arena *arena, const HistoryRequest *request, Buffer *text, History *history);

#endif
