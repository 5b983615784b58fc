// Matrices and DOF labels as finite-element programs export them. The format is recognised from the
// content.
#ifndef SSW_HOST_FORMATS_MATRIX_H
#define SSW_HOST_FORMATS_MATRIX_H

#include <stdint.h>

#include "host/base/file.h"
#include "host/formats/csv.h"

typedef struct {
  int row, column;  // from 0
  double value;
} MatrixEntry;

// As the file has it: one triangle or both, with repeats to be summed. Release with release_matrix.
typedef struct {
  const char *path;
  int rows, columns;
  bool sized;    // the file states its size; otherwise that is the largest index seen
  bool general;  // the file says that it holds every entry, so it must be symmetric or one triangle
  bool typed;    // into the sweep file, where a triangle is a slip
  bool oversized;            // it was refused for the size that it states
  bool triplets, from_zero;  // it is in that format; and counts its rows from 0
  Buffer entries;            // of MatrixEntry
  Buffer imaginary;          // likewise, of a complex matrix
  char **labels;             // [rows], if the file names its DOFs
  // Of a file with several matrices: how well the one that is held suits the request, how many suit
  // it as well, and the names of all.
  int fit, rivals;
  char names[256];
  char name[64];  // of the one that is held
} Matrix;

// What is asked of a file. `name` picks among several matrices; without it `role` does: "mass",
// "stiffness", "damping".
typedef struct {
  Arena *arena;
  const char *path, *name, *role;
  bool oblong;  // it is neither symmetric nor square
} MatrixRequest;

bool read_matrix(const MatrixRequest *request, Matrix *matrix);
// `contents` is the whole file, and is changed.
bool parse_matrix(const MatrixRequest *request, Buffer *contents, Matrix *matrix);
void release_matrix(Matrix *matrix);

static inline size_t entry_count(const Matrix *matrix) {
  return matrix->entries.size / sizeof(MatrixEntry);
}

static inline MatrixEntry *entries_of(const Matrix *matrix) {
  return (MatrixEntry *)matrix->entries.data;
}

// A label for each of the model's `dofs` rows.
bool read_labels(Arena *arena, const char *path, int dofs, char ***labels);

// For the readers. `place` is a line, or in a binary file a byte offset; indices count from 1, as
// in the files.
bool set_size(Matrix *matrix, double rows, double columns, long long place, Error *error);
// Refuses a matrix that would need more memory than there is.
bool check_room(Matrix *matrix, double bytes, Error *error);
enum { BYTES_AN_ENTRY = 56 };  // while a sparse matrix is read and sorted
bool add_entry(Matrix *matrix, double row, double column, double value, long long place,
               Error *error);
void add_imaginary_part(Matrix *matrix, double row, double column, double value);
// Announces one of a file's named matrices. If it suits the request best so far, the matrix is
// emptied for it.
bool is_wanted(const MatrixRequest *request, Matrix *matrix, const char *name);

// Adds one to every row and column so far.
void count_from_zero(Matrix *matrix);

typedef struct {
  double *value;
  size_t count;
} Numbers;

// Indices count from 0. If it is compressed, `outer` has where each row or column starts.
typedef struct {
  Numbers outer, inner, values;
  bool compressed;
} SparseArrays;

bool add_sparse_arrays(Matrix *matrix, const SparseArrays *arrays, Error *error);

// An entry between two DOFs that are given as node and direction.
typedef struct {
  int node[2], direction[2];
  double value, imaginary;
} LabelledEntry;

// Numbers and labels the DOFs that a buffer of such entries names, and adds the entries.
bool add_labelled_entries(Arena *arena, const Buffer *entries, Matrix *matrix);

// The number in a fixed-width field, in Fortran's forms: 1.5D+3 and 1.5+3 too. A blank field is no
// number.
bool field_number(const char *line, size_t at, size_t width, double *value);
// From a Fortran format such as (1P,5E16.9): the count of fields on a line, and their width.
bool parse_fortran_format(const char *text, int *count, int *width);

// Numbers of one width that run on over as many lines as they need.
typedef struct {
  Lines *lines;
  int per_line, width, used;
  const char *line;  // NULL to begin on the next
} Fields;

bool next_field(Fields *fields, double *value, Error *error);

// A whole number or a float in either byte order.
uint64_t read_word(const void *bytes, int size, bool big_endian);
double read_integer(const void *bytes, int size, bool big_endian);
double read_float(const void *bytes, int size, bool big_endian);

// Reads up to `most` numbers separated by blanks or commas. Returns their count, or -1 if the line
// holds anything else.
int scan_numbers(const char *line, double *values, int most);

// A number that is cut off is still a number. Programs write all of theirs alike, so call this for
// each line: it refuses a last one that lacks both its line end and the exponent, or digits of it,
// that the others all had.
typedef struct {
  long long lines;
  int least_exponent;  // the fewest characters from an exponent's letter on; 0 if some number had
                       // none
} NumberForm;
bool check_last_number(const Lines *lines, const char *line, NumberForm *form, Error *error);

bool parse_matrix_market(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_triplets(const MatrixRequest *request, Lines *lines, Matrix *matrix);
// `position` has the table's columns of the row, the column and the value.
bool take_triplet_table(Arena *scratch, const Csv *csv, const int position[3], Matrix *matrix);
bool parse_abaqus_entries(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_abaqus_substructure(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_harwell_boeing(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_dmig(const MatrixRequest *request, Lines *lines, Matrix *matrix);
bool parse_op4_text(const MatrixRequest *request, Lines *lines, Matrix *matrix);
// 4 or 8, by the length of the first record; 0 if these four bytes begin no binary OP4 file.
int op4_word_bytes(const char *start);
bool parse_op4_binary(const MatrixRequest *request, const Buffer *contents, Matrix *matrix);
bool parse_npy(const MatrixRequest *request, const Buffer *contents, Matrix *matrix);
bool parse_dense_csv(const MatrixRequest *request, Buffer *text, Matrix *matrix);
// These open the file themselves.
bool read_npz(const MatrixRequest *request, Matrix *matrix);
bool read_hdf5(const MatrixRequest *request, Matrix *matrix);
bool parse_matlab(const MatrixRequest *request, const Buffer *contents, Matrix *matrix);

#endif
