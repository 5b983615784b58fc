// Rows of "row column value": CalculiX's .sti and .mas, Abaqus's coordinate format, and what
// people's own programs write.
#include <math.h>

#include "host/formats/matrix.h"

typedef struct {
  Matrix *matrix;
  Error *error;
  long long count;
  double first[3];  // is held back if it may be the size: rows, columns and entries
  long long first_line;
  bool held, repeated;  // the latter if a later entry has its place
} Triplets;

static bool add_counted(Matrix *matrix, const double entry[3], long long line, Error *error) {
  if (!matrix->from_zero && (entry[0] == 0 || entry[1] == 0)) count_from_zero(matrix);
  return add_entry(matrix, entry[0] + matrix->from_zero, entry[1] + matrix->from_zero, entry[2],
                   line, error);
}

static bool add_triplet(Triplets *triplets, const double entry[3], long long line) {
  triplets->count++;
  triplets->matrix->triplets = true;
  if (triplets->count == 1 && entry[0] == entry[1] && entry[0] > 1 && entry[2] >= 1 &&
      entry[2] == floor(entry[2])) {
    for (int i = 0; i < 3; i++) triplets->first[i] = entry[i];
    triplets->first_line = line;
    triplets->held = true;
    return true;
  }
  triplets->repeated =
      triplets->repeated || (entry[0] == triplets->first[0] && entry[1] == entry[0]);
  return add_counted(triplets->matrix, entry, line, triplets->error);
}

static bool finish_triplets(Triplets *triplets) {
  Matrix *matrix = triplets->matrix;
  const double *first = triplets->first;
  if (!triplets->held) return true;
  if (first[0] < matrix->rows) {
    return add_counted(matrix, first, triplets->first_line, triplets->error);
  }
  if (first[2] == (double)triplets->count - 1) {
    return set_size(matrix, first[0], first[1], triplets->first_line, triplets->error);
  }
  if (!triplets->repeated && !matrix->from_zero) {
    return add_counted(matrix, first, triplets->first_line, triplets->error);
  }
  return REFUSE(triplets->error,
                "%s:%lld: this looks like the matrix's size, but %lld entries follow and not %.0f; "
                "is the file cut off? If it is an entry, move it down",
                matrix->path, triplets->first_line, triplets->count - 1, first[2]);
}

bool parse_triplets(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Error *error = request->arena->error;
  Triplets triplets = {.matrix = matrix, .error = error};
  NumberForm form = {0};
  FOR_EACH_LINE(line, lines) {
    double entry[3];
    const int count = scan_numbers(line, entry, 3);
    if (count == 0) continue;
    if (count != 3) {
      return REFUSE(error, "%s:%lld: expected a row, a column and a finite value, not \"%.60s\"%s",
                    lines->path, lines->number, line,
                    lines->next == lines->end ? "; the file is cut off" : "");
    }
    TRY(check_last_number(lines, line, &form, error));
    TRY(add_triplet(&triplets, entry, lines->number));
  }
  return finish_triplets(&triplets);
}

bool take_triplet_table(Arena *scratch, const Csv *csv, const int position[3], Matrix *matrix) {
  Triplets triplets = {.matrix = matrix, .error = scratch->error};
  double *column[3];
  for (int c = 0; c < 3; c++) TRY(csv_numbers(scratch, csv, position[c], column + c));
  for (long long r = 0; r < csv->rows; r++) {
    TRY(add_triplet(&triplets, (double[]){column[0][r], column[1][r], column[2][r]},
                    csv->lines[r]));
  }
  return finish_triplets(&triplets);
}
