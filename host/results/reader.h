// Reads a table that slipsweep wrote, a row at a time.
#ifndef SSW_HOST_RESULTS_READER_H
#define SSW_HOST_RESULTS_READER_H

#include <stdio.h>

#include "host/results/format.h"

typedef struct {
  const char *path;
  Table table;
  double *row;
  long long rows;  // read so far
  char *raw;       // the row as the file has it
  size_t raw_bytes;
  bool ended;
  // Its own
  FILE *file;
  size_t capacity;
  long first_row;  // its offset
  bool npy;
  Error *error;
} TableReader;

// `path` is a .csv or a .npy file. Close the reader even if this fails.
bool open_table(Arena *arena, const char *path, TableReader *reader);
// Reads the next row, or sets `ended`.
bool read_row(TableReader *reader);
// Reads the first row whose case is at least `index`, by bisection, or sets `ended`.
bool seek_case(TableReader *reader, double index);
void close_table(TableReader *reader);

#endif
