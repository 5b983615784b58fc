// Tables of numbers as people, instruments and spreadsheets save them: any encoding; commas,
// semicolons, tabs, bars or spaces; decimal commas; quotes; title, metadata, unit, comment and
// empty rows; pandas' index and header.
#ifndef SSW_HOST_FORMATS_CSV_H
#define SSW_HOST_FORMATS_CSV_H

#include "host/base/arena.h"

typedef struct {
  const char *path;
  char delimiter;
  int columns;
  long long rows;
  char **names;      // [columns]; NULL if there is no header
  char **units;      // [columns]; NULL if there is no row of them
  char **cells;      // [rows][columns]
  long long *lines;  // [rows]
} Csv;

bool read_csv(Arena *arena, const char *path, Csv *csv);
// `text` is decoded, and must outlive the table.
bool parse_csv(Arena *arena, const char *path, Buffer *text, Csv *csv);
void drop_first_column(Csv *csv);

// `decimal` is the decimal mark.
bool read_cell(const char *text, char decimal, double *value);
// A cell as a DOF's label, which a program may have written as 1.300000e+00. NULL if memory runs
// out.
char *cell_label(Arena *arena, const Csv *csv, const char *text);

// -1 if there is none. Letter case, spaces for underscores and a unit in brackets do not count.
int csv_find(const Csv *csv, const char *name);
// The same, but it refuses a name that fits two columns.
bool csv_look_up(Arena *arena, const Csv *csv, const char *name, int *column);
// The same, and failing that, the column that has the name as one of its words.
bool csv_look_up_word(Arena *arena, const Csv *csv, const char *name, int *column);
// Sets a message that names the nearest.
void blame_missing_column(const Csv *csv, const char *name, Error *error);
#define REFUSE_COLUMN(csv, name, error) (blame_missing_column(csv, name, error), false)

// From the row of units, or the brackets in its name; else "". NULL if memory runs out.
const char *csv_unit(Arena *arena, const Csv *csv, int column);

bool csv_numbers(Arena *arena, const Csv *csv, int column, double **values);
// The column of that name; in a table with no such header and exactly `columns` columns, the one at
// `position`.
bool csv_column(Arena *arena, const Csv *csv, const char *name, int position, int columns,
                double **values);

#endif
