// How far apart two solutions of the same cases are, in every column of their rows.
#ifndef SSW_HOST_STUDY_COMPARE_H
#define SSW_HOST_STUDY_COMPARE_H

#include "host/schedule/table.h"

typedef struct {
  const double *first;
  size_t count;
} TableRows;

// The relative differences that are sound. A row's leading results are its probes' amplitudes and
// its frequency. Where those differ by d, the two took different paths; a result that is
// first-order where they are second-order, as the slip at a peak is, may then differ by `spread`
// sqrt(d) more. A difference counts only beyond `noise_margin` times what a nudge has caused.
typedef struct {
  double leading, other, spread, noise_margin;
} Allowance;

typedef struct {
  double difference;   // relative, beyond rounding's own; infinity if the rows do not correspond
  double share;        // of what is allowed there: above 1 they disagree
  const char *column;  // NULL if there is no difference, or none of a column's
  double leading;      // the greatest difference in a leading result
} Mismatch;

// `nudged` may have no rows. Otherwise it is the reference again, from constants that differ only
// by rounding, and shows how much of each column is noise. A table without a status has no leading
// results, and takes `leading` from the others.
Mismatch compare_rows(const Table *table, TableRows found, TableRows reference, TableRows nudged,
                      Allowance allowance, double leading);

// Compares every table, of the cases up to number `last`. Sets *worst_table. `nudged` may be NULL.
Mismatch compare_tables(const Table *table, const Buffer *found, double last,
                        const Buffer *reference, const Buffer *nudged, Allowance allowance,
                        int *worst_table);

#endif
