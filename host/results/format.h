// Rows as CSV text, or as the records of a NumPy file.
#ifndef SSW_HOST_RESULTS_FORMAT_H
#define SSW_HOST_RESULTS_FORMAT_H

#include "host/schedule/table.h"

enum { NPY_STATUS_BYTES = 16 };

const char *status_name(ssw_status status);

void format_csv_header(const Table *table, Buffer *text);
void format_csv_rows(const Table *table, const double *rows, size_t count, Buffer *text);

// A structured array: the status is text, and every other field a double. The header's size does
// not depend on `rows`.
void format_npy_header(const Table *table, long long rows, Buffer *text);
void format_npy_rows(const Table *table, const double *rows, size_t count, Buffer *text);
size_t npy_record_bytes(const Table *table);

// Columns aligned for a person to read, with five significant digits.
void format_aligned(const Table *table, const double *rows, size_t count, const int *columns,
                    int column_count, Buffer *text);

// -1 if there is none.
int find_column(const Table *table, const char *name);

bool have_same_columns(const Table *a, const Table *b);

#endif
