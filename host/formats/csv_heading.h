// Tells what comes before a table's numbers: titles, metadata, the header and the units.
#ifndef SSW_HOST_FORMATS_CSV_HEADING_H
#define SSW_HOST_FORMATS_CSV_HEADING_H

#include "host/formats/csv.h"

typedef enum {
  ROW_OF_WORDS,
  ROW_LABELLED,  // it has a number, but begins with a word: metadata, or data with a label
  ROW_OF_NUMBERS
} RowKind;

typedef struct {
  char **field;
  int count;  // up to the last that is not empty
  long long line;
  RowKind kind;
} Row;

RowKind kind_of_row(char **field, int count);

// Indices among the leading rows; -1 for none.
typedef struct {
  int header, units, data;
} Heading;

// The rows end with the first ROW_OF_NUMBERS, if there is one.
Heading find_heading(const Row *row, int rows);

// Takes off the header 0, 1, 2 and the index that pandas writes.
bool remove_pandas_marks(Csv *csv, Error *error);

#endif
