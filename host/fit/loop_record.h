// A measured record of a joint's displacement and force.
#ifndef SSW_HOST_FIT_LOOP_RECORD_H
#define SSW_HOST_FIT_LOOP_RECORD_H

#include "host/base/arena.h"

enum { LEAST_ROWS = 8 };

typedef enum { RECORD_DISPLACEMENT, RECORD_FORCE, RECORD_TIME, RECORD_COLUMNS } RecordColumn;

typedef struct {
  const char *unit[RECORD_COLUMNS];  // as the file has them; or ""
  double *u, *force, *time;          // the last may be NULL
  int rows;
  // Set by prepare_record
  bool cyclic;  // it begins within a loop, so its force has an unknown offset
  double reach, most_force, speed;
} Record;

// The usual name of a column.
const char *record_column_name(RecordColumn column);

bool read_record_of_loops(Arena *arena, const char *path, const ssw_fit_columns *names,
                          Record *record);

// Finds its sizes and where it can be followed from, which may leave fewer than LEAST_ROWS. It may
// shift `u` in place.
void prepare_record(Record *record);

#endif
