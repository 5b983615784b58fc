// Fits one joint law to a record, by Ren's measure 2.58b.
#ifndef SSW_HOST_FIT_LAW_FIT_H
#define SSW_HOST_FIT_LAW_FIT_H

#include "host/fit/loop_record.h"
#include "host/fit/search.h"
#include "host/spec/laws.h"

enum {
  ITEMS = 2 /* of a law's lists */,
  MOST_VALUES = ITEMS * MAX_LAW_KEYS,
};

typedef struct {
  const Record *record;
  int law, values;
  double value[MOST_VALUES];  // in the order of the keys
  int free[MOST_VALUES];      // which of them each unknown is
  Unknown unknown[MOST_VALUES];
  Search search;
} Candidate;

// NULL if the law can be fitted to this record.
const char *obstacle(const Record *record, int law);

// `slip_force` is 0 to fit it too.
bool fit_law(Arena *arena, const Record *record, int number, double slip_force,
             Candidate *candidate);

#endif
