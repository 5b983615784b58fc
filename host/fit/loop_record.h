// A measured record of a joint's displacement and force.
#ifndef SSW_HOST_FIT_LOOP_RECORD_H
#define SSW_HOST_FIT_LOOP_RECORD_H

#include "host/base/arena.h"

enum { LEAST_ROWS = 8 };

typedef struct {
  double *u, *force, *time;  // the last may be NULL
  int rows;
  // Set by prepare_record
  bool cyclic;  // it begins within a loop, so its force has an unknown offset
  double reach, most_force, speed;
} Record;

bool read_record_of_loops(Arena *arena, const char *path, Record *record);

// Finds its sizes and where it can be followed from, which may leave fewer than LEAST_ROWS. It may
// shift `u` in place.
void prepare_record(Record *record);

#endif
