#include "host/formats/matrix.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/base/number.h"

bool set_size(Matrix *matrix, double rows, double columns, long long place, Error *error) {
  if (!(rows >= 1 && columns >= 1 && rows <= MOST_DOFS && columns <= MOST_DOFS) || rows != floor(rows) ||
      columns != floor(columns)) {
    return REFUSE(error, "%s:%lld: a size of %.0f by %.0f; a matrix has 1 to %d rows and columns", matrix->path,
                  place, rows, columns, MOST_DOFS);
  }
  matrix->rows = (int)rows, matrix->columns = (int)columns, matrix->sized = true;
  return true;
}

bool add_entry(Matrix *matrix, double row, double column, double value, long long place, Error *error) {
  const int rows = matrix->sized ? matrix->rows : MOST_DOFS, columns = matrix->sized ? matrix->columns : MOST_DOFS;
  if (!(row >= 1 && row <= rows && column >= 1 && column <= columns) || row != (int)row || column != (int)column) {
    return REFUSE(error, "%s:%lld: the entry (%.12g, %.12g) lies outside rows 1 to %d and columns 1 to %d",
                  matrix->path, place, row, column, rows, columns);
  }
  if (!isfinite(value))
    return REFUSE(error, "%s:%lld: the entry (%.0f, %.0f) is not finite", matrix->path, place, row, column);
  if (!matrix->sized) matrix->rows = matrix->columns = (int)fmax(matrix->rows, fmax(row, column));
  const MatrixEntry entry = {(int)row - 1, (int)column - 1, value};
  if (value != 0 || row == column) buffer_append(&matrix->entries, &entry, sizeof entry);
  return buffer_check(&matrix->entries, error);
}

int scan_numbers(const char *line, double *values, int most) {
  for (int count = 0;; count++) {
    line = skip_blanks(line);
    if (count && *line == ',') line = skip_blanks(line + 1);
    if (!*line || *line == '\n') return count;
    const char *end = count < most ? parse_number(line, values + count) : line;
    if (end == line || (*end && !strchr(" \t,\n\xc2", *end))) return -1;
    line = end;
  }
}

bool check_last_number(const Lines *lines, const char *line, NumberForm *form, Error *error) {
  const char *letter = strpbrk(line, "eEdD");
  const int exponent = letter ? (int)strcspn(letter, " \t,") : 0;
  if (!lines->ended && form->lines >= 2 && exponent < form->least_exponent) {
    return REFUSE(error, "%s:%lld: the file is cut off in its last number", lines->path, lines->number);
  }
  if (form->lines++ == 0 || exponent < form->least_exponent) form->least_exponent = exponent;
  return true;
}

bool parse_matrix(const MatrixRequest *request, Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  *matrix = (Matrix){.path = request->path};
  TRY(decode_text(request->path, contents, error));
  Lines lines = lines_of(request->path, contents);
  const char *start = contents->data + strspn(contents->data, " \t\n");
  double numbers[5];
  if (!*start) return REFUSE(error, "%s: the file is empty", request->path);
  if (strncasecmp(start + strspn(start, "%"), "MatrixMarket", 12) == 0)
    return parse_matrix_market(request, &lines, matrix);
  if (scan_numbers(start, numbers, 5) == 3) return parse_triplets(request, &lines, matrix);
  return REFUSE(error, "%s:1: not a matrix in a known format; docs/models.md lists them", request->path);
}

bool read_matrix(const MatrixRequest *request, Matrix *matrix) {
  Buffer contents = {0};
  *matrix = (Matrix){.path = request->path};
  const bool read = read_file(request->path, MOST_MATRIX_BYTES, &contents, request->arena->error) &&
                    parse_matrix(request, &contents, matrix);
  buffer_release(&contents);
  return read;
}

void release_matrix(Matrix *matrix) { buffer_release(&matrix->entries); }
