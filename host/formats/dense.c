// Matrices as tables of text: dense, one triangle, or triplets.

#include <string.h>

#include "host/formats/csv.h"
#include "host/formats/matrix.h"

// Where the rows are named as the columns are.
static void drop_row_names(Csv *csv) {
  double value;
  bool named = csv->names && csv->columns == csv->rows + 1 &&
               (!**csv->names || !read_cell(csv->names[1], '.', &value));
  for (long long r = 0; named && r < csv->rows; r++) {
    named = strcmp(csv->cells[r * csv->columns], csv->names[r + 1]) == 0;
  }
  if (named) drop_first_column(csv);
}

// Its other side may be empty.
static void fill_triangle(Csv *csv) {
  const long long size = csv->columns;
  bool empty[2] = {true, true};  // below the diagonal, and above
  for (long long i = 0; i < size * size; i++) {
    if (i / size != i % size && *csv->cells[i]) empty[i % size > i / size] = false;
  }
  for (long long i = 0; i < size * size; i++) {
    if (i / size != i % size && empty[i % size > i / size]) csv->cells[i] = "0";
  }
}

static int find_any(const Csv *csv, const char *const names[3]) {
  int column = -1;
  for (int i = 0; i < 3 && column < 0; i++) column = csv_find(csv, names[i]);
  return column;
}

// Three rows of three are triplets only if their header says so.
static bool find_triplet_columns(const Csv *csv, int column[3]) {
  static const char *const names[3][3] = {
      {"row", "rows", "i"}, {"col", "column", "j"}, {"value", "val", "data"}};
  bool named = true;
  for (int c = 0; c < 3; c++) {
    column[c] = find_any(csv, names[c]);
    named = named && column[c] >= 0;
  }
  for (int c = 0; !named && c < 3; c++) column[c] = c;
  return named || (csv->columns == 3 && csv->rows > 3);
}

// A header names the DOFs.
static bool take_table(Arena *arena, Arena *scratch, Csv *csv, Matrix *matrix) {
  drop_row_names(csv);
  int triplet[3];
  if (find_triplet_columns(csv, triplet)) return take_triplet_table(scratch, csv, triplet, matrix);
  if (csv->rows == 3 && csv->columns == 2 && strcmp(csv->cells[0], "0") == 0 &&
      strcmp(csv->cells[1], "1") == 0) {
    *csv = (Csv){csv->path,      csv->delimiter, 2, 2, NULL, NULL,
                 csv->cells + 2, csv->lines + 1};  // pandas' header
  }
  if (csv->rows != csv->columns) {
    return REFUSE(arena->error,
                  "%s:%lld: a table of %lld rows and %d columns is no square matrix, nor any other "
                  "known format",
                  csv->path, csv->lines[0], csv->rows, csv->columns);
  }
  TRY(set_size(matrix, csv->columns, csv->columns, csv->lines[0], arena->error));
  fill_triangle(csv);
  if (csv->names) NEW(arena, matrix->labels, (size_t)csv->columns);
  for (int c = 0; c < csv->columns; c++) {
    double *values;
    TRY(csv_numbers(scratch, csv, c, &values));
    if (csv->names) {
      matrix->labels[c] = cell_label(arena, csv, csv->names[c]);
      TRY(matrix->labels[c]);
    }
    for (int r = 0; r < csv->columns; r++) {
      TRY(add_entry(matrix, r + 1, c + 1, values[r], csv->lines[r], arena->error));
    }
  }
  matrix->general = true;
  return true;
}

// Any header is passed over, and so is pandas' column of row numbers.
static bool take_oblong_table(Arena *scratch, Csv *csv, Matrix *matrix) {
  if (csv->names && !**csv->names && csv->columns > 1) drop_first_column(csv);
  TRY(set_size(matrix, (double)csv->rows, csv->columns, csv->lines[0], scratch->error));
  for (int c = 0; c < csv->columns; c++) {
    double *values;
    TRY(csv_numbers(scratch, csv, c, &values));
    for (int r = 0; r < matrix->rows; r++) {
      TRY(add_entry(matrix, r + 1, c + 1, values[r], csv->lines[r], scratch->error));
    }
  }
  matrix->general = true;
  return true;
}

bool parse_dense_csv(const MatrixRequest *request, Buffer *text, Matrix *matrix) {
  Arena scratch = {.error = request->arena->error};
  Csv csv;
  const bool tabular = parse_csv(&scratch, request->path, text, &csv);
  const bool parsed =
      tabular && (request->oblong ? take_oblong_table(&scratch, &csv, matrix)
                                  : take_table(request->arena, &scratch, &csv, matrix));
  if (!tabular && csv.rows == 0) {
    set_error(scratch.error, SSW_BAD_INPUT,
              "%s:1: not a matrix in a known format; docs/models.md lists them", request->path);
  }
  arena_release(&scratch);
  return parsed;
}
