// Tables of numbers as people and spreadsheets save them: any encoding; commas, semicolons, tabs,
// bars or spaces; decimal commas; quotes; title, comment and empty rows; headers in any letter
// case.
#ifndef SSW_HOST_FORMATS_CSV_H
#define SSW_HOST_FORMATS_CSV_H

#include "host/base/arena.h"

typedef struct {
  const char *path;
  char delimiter;
  int columns;
  long long rows;
  char **names;      // [columns]; NULL if there is no header
  char **cells;      // [rows][columns]
  long long *lines;  // [rows]
} Csv;

bool read_csv(Arena *arena, const char *path, Csv *csv);
// `text` is decoded, and must outlive the table.
bool parse_csv(Arena *arena, const char *path, Buffer *text, Csv *csv);

// -1 if there is none. Letter case, spaces for underscores and a unit in brackets do not count.
int csv_find(const Csv *csv, const char *name);
bool csv_numbers(Arena *arena, const Csv *csv, int column, double **values);
// The column of that name; in a table with no such header and exactly `columns` columns, the one at
// `position`.
bool csv_column(Arena *arena, const Csv *csv, const char *name, int position, int columns,
                double **values);

#endif
