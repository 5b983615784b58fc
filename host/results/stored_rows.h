// The rows of a finished folder, a case at a time.
#ifndef SSW_HOST_RESULTS_STORED_ROWS_H
#define SSW_HOST_RESULTS_STORED_ROWS_H

#include "host/results/reader.h"

// Starts as {0}.
typedef struct {
  TableReader reader[TABLES];  // with no file for a table that is not stored
  double last;                 // the case that was fetched last
} StoredRows;

// *fitting is false if a table has other columns than these. Close them even if this fails.
bool open_stored_rows(Arena *arena, const char *folder, const Table table[TABLES],
                      StoredRows *stored, bool *fitting);
// Appends a case's rows, under the number `renumbered`.
bool fetch_case(StoredRows *stored, long long index, long long renumbered, Buffer rows[TABLES]);
void close_stored_rows(StoredRows *stored);

#endif
