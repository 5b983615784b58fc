// Dense matrices: NumPy's .npy, and tables of text.
#include <stdlib.h>
#include <string.h>

#include "host/formats/csv.h"
#include "host/formats/matrix.h"

// The text after a key of the header's dictionary.
static const char *value_of(const char *header, const char *key) {
  const char *at = strstr(header, key);
  const char *colon = at ? strchr(at, ':') : NULL;
  return colon ? skip_blanks(colon + 1) : "";
}

bool parse_npy(const MatrixRequest *request, const Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  const size_t lead = contents->data[6] == 1 ? 10 : 12;
  const size_t first = lead + read_word(contents->data + 8, (int)lead - 8, false);
  if (first > contents->size || first > 1 << 16) {
    return REFUSE(error, "%s: byte 8: the header is cut off, or too long", request->path);
  }
  const char *header =
      arena_print(request->arena, "%.*s", (int)(first - lead), contents->data + lead);
  TRY(header);

  // The header is a Python dictionary, with the type and the shape.
  const char *type = value_of(header, "'descr'");
  const char *shape = value_of(header, "'shape'");
  const int size = strnlen(type, 5) == 5 && type[4] == '\'' ? type[3] - '0' : 0;
  if (!((size == 4 || size == 8) && (type[2] == 'f' || type[2] == 'i'))) {
    return REFUSE(error, "%s: its type is %.*s; save it as float64", request->path,
                  (int)strcspn(type, ","), type);
  }
  double extent[2];
  const char *inside = arena_print(request->arena, "%.*s", (int)strcspn(shape, ")"), shape);
  if (!inside || *inside != '(' || scan_numbers(inside + 1, extent, 2) != 2) {
    return REFUSE(error, "%s: the array does not have two dimensions", request->path);
  }
  TRY(set_size(matrix, extent[0], extent[1], 1, error));
  if (extent[0] * extent[1] * size > (double)(contents->size - first)) {
    return REFUSE(error, "%s: byte %zu: the file is cut off; %.0f by %.0f numbers do not fit in it",
                  request->path, contents->size, extent[0], extent[1]);
  }

  // The numbers follow it.
  const bool by_columns = *value_of(header, "'fortran_order'") == 'T';
  const bool big_endian = type[1] == '>';
  const size_t inner = (size_t)extent[by_columns ? 0 : 1];
  matrix->general = true;
  for (size_t i = 0; i < (size_t)matrix->rows * (size_t)matrix->columns; i++) {
    const char *bytes = contents->data + first + i * (size_t)size;
    const uint64_t word = read_word(bytes, size, big_endian);
    const double value = type[2] == 'f' ? read_float(bytes, size, big_endian)
                         : size == 4    ? (int32_t)word
                                        : (double)(int64_t)word;
    const size_t row = by_columns ? i % inner : i / inner;
    const size_t column = by_columns ? i / inner : i % inner;
    TRY(add_entry(matrix, (double)row + 1, (double)column + 1, value, bytes - contents->data,
                  error));
  }
  return true;
}

// A header names the DOFs.
static bool take_table(Arena *arena, Arena *scratch, const Csv *csv, Matrix *matrix) {
  if (csv->rows != csv->columns) {
    return REFUSE(arena->error,
                  "%s:%lld: a table of %lld rows and %d columns is no square matrix, nor any other "
                  "known format",
                  csv->path, csv->lines[0], csv->rows, csv->columns);
  }
  TRY(set_size(matrix, csv->columns, csv->columns, csv->lines[0], arena->error));
  if (csv->names) NEW(arena, matrix->labels, (size_t)csv->columns);
  for (int c = 0; c < csv->columns; c++) {
    double *values;
    TRY(csv_numbers(scratch, csv, c, &values));
    if (csv->names) {
      matrix->labels[c] = arena_print(arena, "%s", csv->names[c]);
      TRY(matrix->labels[c]);
    }
    for (int r = 0; r < csv->columns; r++) {
      TRY(add_entry(matrix, r + 1, c + 1, values[r], csv->lines[r], arena->error));
    }
  }
  matrix->general = true;
  return true;
}

bool parse_dense_csv(const MatrixRequest *request, Buffer *text, Matrix *matrix) {
  Arena scratch = {.error = request->arena->error};
  Csv csv;
  const bool tabular = parse_csv(&scratch, request->path, text, &csv);
  const bool parsed = tabular && take_table(request->arena, &scratch, &csv, matrix);
  if (!tabular && csv.rows == 0) {
    set_error(scratch.error, SSW_BAD_INPUT,
              "%s:1: not a matrix in a known format; docs/models.md lists them", request->path);
  }
  arena_release(&scratch);
  return parsed;
}
