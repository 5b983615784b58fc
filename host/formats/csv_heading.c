#include "host/formats/csv_heading.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/units.h"

static bool is_number(const char *text) {
  double value;
  return read_cell(text, '.', &value) || read_cell(text, ',', &value);
}

RowKind kind_of_row(char **field, int count) {
  bool begun = false;
  for (int i = 0; i < count; i++) {
    if (is_number(field[i])) return begun ? ROW_LABELLED : ROW_OF_NUMBERS;
    begun = begun || *field[i];
  }
  return ROW_OF_WORDS;
}

static bool is_units_of(const Row *row, const Row *header) {
  int known = 0;
  bool bracketed = true;
  for (int i = 0; i < row->count; i++) {
    const bool set_off = !*row->field[i] || strchr("([", *row->field[i]);
    known += set_off || is_unit(row->field[i]);
    bracketed = bracketed && set_off;
  }
  if (header->kind != ROW_OF_WORDS || row->count > header->count) return false;
  if (bracketed) return true;
  return header->count > 1 &&
         (2 * known > row->count || (2 * known == row->count && seconds_in(*row->field)));
}

// A spoilt number is no label.
static bool is_label(const char *text) {
  const bool wide_digit = strncmp(text, "\xef\xbc", 2) == 0;
  const bool word = isalpha((unsigned char)*text) || (*text & 0x80 && !wide_digit);
  const char *last_word = strrchr(text, ' ');
  return word && text[1] && !(last_word && is_number(last_word + 1)) &&
         word_index("nan NaN NAN inf Inf INF NA n/a N/A null None", text) < 0;
}

// A row of words after metadata is the header, unless it is a spoilt row among labelled data.
static int find_data(const Row *row, int rows) {
  int first = 0;
  int after_words = rows;
  while (first < rows && row[first].kind == ROW_OF_WORDS) first++;
  while (after_words > 0 && row[after_words - 1].kind != ROW_OF_WORDS) after_words--;
  if (after_words <= first || after_words == rows) return first;
  const bool headed = first > 0 && row[first - 1].count == row[after_words].count &&
                      row[first].count == row[after_words].count;
  return headed && row[after_words].kind == ROW_LABELLED ? first : after_words;
}

Heading find_heading(const Row *row, int rows) {
  const int data = find_data(row, rows);
  const Row *last = row + rows - 1;
  Heading heading = {data - 1, -1, data};
  if (data == rows) return heading;
  if (data > 1 && is_units_of(row + data - 1, row + data - 2)) {
    heading = (Heading){data - 2, data - 1, data};
  }
  if (heading.header >= 0 && row[heading.header].count == 1 && last->count > 1) {
    heading = (Heading){-1, -1, data};  // a title
  }

  // Without a header, labelled rows before the numbers are metadata, or a header such as time,
  // 1, 2.
  bool metadata = last->kind == ROW_OF_NUMBERS && data < rows - 1 &&
                  (heading.header < 0 || row[heading.header].count != last->count);
  for (int r = data; r < rows - 1; r++) metadata = metadata && is_label(*row[r].field);
  if (!metadata) return heading;
  return (Heading){last[-1].count == last->count ? rows - 2 : -1, -1, rows - 1};
}

// Whether so many cells, `stride` apart, are the whole numbers from `first` on.
static bool counts_up(char **cell, long long count, int stride, long long first) {
  for (long long i = 0; i < count; i++) {
    char number[NUMBER_BYTES];
    snprintf(number, sizeof number, "%lld", first + i);
    TRY(strcmp(cell[i * stride], number) == 0);
  }
  return true;
}

// As pandas writes floats: all with a point or an exponent, and whole ones with ".0".
static bool are_pandas_floats(char **cell, long long count) {
  bool whole = false;
  for (long long i = 0; i < count; i++) {
    const char *point = strpbrk(cell[i], ".e");
    TRY(point);
    whole = whole || strcmp(point, ".0") == 0;
  }
  return whole;
}

// A first row of 0, 1 is also the start of many a record, but no record has two rows at time 0.
bool remove_pandas_marks(Csv *csv, Error *error) {
  const bool indexed = csv->columns > 1 && !**csv->cells;
  char **second_row = csv->cells + csv->columns;
  double second = 1;
  bool numbered =
      !csv->names && csv->rows > 1 && counts_up(csv->cells + indexed, csv->columns - indexed, 1, 0);
  if (numbered && !indexed && csv->columns <= 2) {
    const bool square = csv->rows == 3;
    numbered = csv->columns == 2 && read_cell(*second_row, '.', &second) && second == 0;
    if (!numbered && !square && are_pandas_floats(second_row, (csv->rows - 1) * csv->columns)) {
      return REFUSE(error,
                    "%s:%lld: this row may be data, or the header that pandas writes; remove it, "
                    "name the columns, or write it with decimals",
                    csv->path, *csv->lines);
    }
  }
  if (numbered) {
    csv->cells = second_row;
    csv->lines++;
    csv->rows--;
  }
  const bool unnamed =
      csv->names && csv->columns > 2 && (!**csv->names || strcmp(*csv->names, "Unnamed: 0") == 0);
  const bool counted = counts_up(csv->cells, csv->rows, csv->columns, 0) ||
                       counts_up(csv->cells, csv->rows, csv->columns, 1);
  if (counted && (unnamed || (numbered && indexed))) drop_first_column(csv);
  return true;
}

void drop_first_column(Csv *csv) {
  csv->columns--;
  for (long long r = 0; r < csv->rows; r++) {
    memmove(csv->cells + r * csv->columns, csv->cells + r * (csv->columns + 1) + 1,
            (size_t)csv->columns * sizeof(char *));
  }
  if (csv->names) csv->names++;
  if (csv->units) csv->units++;
}
