// Matrices and DOF labels as finite-element programs export them. The format is recognised from the content.
#ifndef SSW_HOST_FORMATS_MATRIX_H
#define SSW_HOST_FORMATS_MATRIX_H

#include "host/base/file.h"

typedef struct {
  int row, column;  // from 0
  double value;
} MatrixEntry;

// As the file has it: one triangle or both, with repeats to be summed. Release with release_matrix.
typedef struct {
  const char *path;
  int rows, columns;
  bool sized;      // the file states its size; otherwise that is the largest index seen
  bool imaginary;  // it has imaginary parts, which are left out
  bool general;    // the file says that it holds every entry, so a lone triangle is not mirrored
  Buffer entries;  // of MatrixEntry
  char **labels;   // [rows], if the file names its DOFs
} Matrix;

// What is asked of a file. `name` picks among several matrices; without it `role` does: "mass", "stiffness",
// "damping".
typedef struct {
  Arena *arena;
  const char *path, *name, *role;
} MatrixRequest;

bool read_matrix(const MatrixRequest *request, Matrix *matrix);
// `contents` is the whole file, and is changed.
bool parse_matrix(const MatrixRequest *request, Buffer *contents, Matrix *matrix);
void release_matrix(Matrix *matrix);

static inline size_t entry_count(const Matrix *matrix) { return matrix->entries.size / sizeof(MatrixEntry); }
static inline MatrixEntry *entries_of(const Matrix *matrix) { return (MatrixEntry *)matrix->entries.data; }

// A label for each of the model's `dofs` rows.
bool read_labels(Arena *arena, const char *path, int dofs, char ***labels);

// For the readers. `place` is a line, or in a binary file a byte offset; indices count from 1, as in the files.
bool set_size(Matrix *matrix, double rows, double columns, long long place, Error *error);
bool add_entry(Matrix *matrix, double row, double column, double value, long long place, Error *error);
// Reads up to `most` numbers separated by blanks or commas. Returns their count, or -1 if the line holds anything
// else.
int scan_numbers(const char *line, double *values, int most);

// A number that is cut off is still a number. Programs write all of theirs alike, so call this for each line: it
// refuses a last one that lacks both its line end and the exponent, or digits of it, that the others all had.
typedef struct {
  long long lines;
  int least_exponent;  // the fewest characters from an exponent's letter on; 0 if some number had none
} NumberForm;
bool check_last_number(const Lines *lines, const char *line, NumberForm *form, Error *error);

bool parse_matrix_market(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_triplets(const MatrixRequest *request, Lines *lines, Matrix *matrix);

#endif
