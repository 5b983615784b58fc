// Tells the format of a matrix file from its content.
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/formats/matrix.h"

enum { HEAD_BYTES = 1 << 16, MATLAB_HEADER_BYTES = 512 };

static const char *after_line(const char *line) {
  line += strcspn(line, "\n");
  return line + (*line == '\n');
}

static bool begins_with(const char *text, const char *word) {
  return strncasecmp(text, word, strlen(word)) == 0;
}

static bool has_line(const char *text, const char *beginning) {
  for (; *text; text = after_line(text)) {
    if (begins_with(text, beginning)) return true;
  }
  return false;
}

// The third line begins with a type such as RSA, and the fourth with a Fortran format.
static bool is_harwell_boeing(const char *text) {
  const char *third = after_line(after_line(text));
  return strnlen(third, 4) == 4 && strchr("RCPIrcpi", third[0]) && strchr("SURHZsurhz", third[1]) &&
         strchr("AEae", third[2]) && *skip_blanks(after_line(third)) == '(';
}

// Four numbers of eight columns, then a name.
static bool is_op4(const char *text) {
  double number;
  for (size_t i = 0; i < 4; i++) {
    TRY(strcspn(text, "\n") > 32 && text[8 * i] == ' ' && field_number(text, 8 * i, 8, &number));
  }
  return isalpha((unsigned char)text[32]);
}

// Three lines of three numbers, or five of five, are a dense matrix if they are symmetric, or one
// triangle.
static bool is_small_and_dense(const char *text, int size) {
  double row[5][5];
  int rows = 0;
  for (;; text = after_line(text)) {
    text += strspn(text, " \t\n,");
    if (!*text) break;
    if (rows == size || scan_numbers(text, row[rows], size) != size) return false;
    rows++;
  }
  TRY(rows == size);
  bool symmetric = true;
  bool empty[2] = {true, true};  // below the diagonal, and above
  for (int i = 0; i < size * size; i++) {
    const int r = i / size;
    const int c = i % size;
    symmetric = symmetric && row[r][c] == row[c][r];
    if (r != c && row[r][c] != 0) empty[c > r] = false;
  }
  return symmetric || empty[0] || empty[1];
}

// The header 0, 1, 2 is no entry: a file of them would begin on the diagonal.
static bool has_pandas_header(const char *text) {
  return strncmp(text, "0,1,2\n", 6) == 0 || strncmp(text, "0,1,2,3,4\n", 10) == 0;
}

// The other formats hold symmetric matrices, and are read without regard to which index is the row.
static bool refuse_oblong(const MatrixRequest *request) {
  return REFUSE(
      request->arena->error,
      "%s: give the %s matrix as Matrix Market, as NumPy's .npy, or as a table of all its entries",
      request->path, request->role);
}

static bool parse_text(const MatrixRequest *request, Buffer *text, Matrix *matrix) {
  Lines lines = lines_of(request->path, text);
  const char *start = text->data + strspn(text->data, " \t\n");
  double numbers[5];
  if (!*start) return REFUSE(request->arena->error, "%s: the file is empty", request->path);
  if (begins_with(start + strspn(start, "%"), "MatrixMarket")) {
    return parse_matrix_market(request, &lines, matrix);
  }
  if (request->oblong) return parse_dense_csv(request, text, matrix);
  if (is_harwell_boeing(text->data)) return parse_harwell_boeing(request, &lines, matrix);
  if (is_op4(text->data)) return parse_op4_text(request, &lines, matrix);
  const int columns = has_pandas_header(start) ? 0 : scan_numbers(start, numbers, 5);
  if (columns == 3 && !is_small_and_dense(start, 3)) return parse_triplets(request, &lines, matrix);
  if (columns == 5 && !is_small_and_dense(start, 5)) {
    return parse_abaqus_entries(request, &lines, matrix);
  }
  if (has_line(text->data, "*USER ELEMENT")) {
    return parse_abaqus_substructure(request, &lines, matrix);
  }
  if (has_line(text->data, "DMIG")) return parse_dmig(request, &lines, matrix);
  return parse_dense_csv(request, text, matrix);
}

static bool parse_any(const MatrixRequest *request, Buffer *contents, Matrix *matrix) {
  const char *data = contents->data;
  if (contents->size >= 128 && memcmp(data, "MATLAB ", 7) == 0) {
    return request->oblong ? refuse_oblong(request) : parse_matlab(request, contents, matrix);
  }
  if (contents->size >= 12 && memcmp(data, "\x93NUMPY", 6) == 0) {
    return parse_npy(request, contents, matrix);
  }
  // UTF-32 text that begins with a 0 has the same first bytes, but no record's length after them.
  const size_t header_end = contents->size >= 4 ? 4 + 6 * (size_t)op4_word_bytes(data) : 4;
  const bool framed = contents->size < header_end + 4 || memcmp(data, data + header_end, 4) == 0;
  if (header_end > 4 && (framed || op4_word_bytes(data) == 4)) {
    return request->oblong ? refuse_oblong(request) : parse_op4_binary(request, contents, matrix);
  }
  TRY(decode_text(request->path, contents, request->arena->error));
  return parse_text(request, contents, matrix);
}

static bool check_choice(const MatrixRequest *request, const Matrix *matrix) {
  Error *error = request->arena->error;
  TRY(buffer_check(&matrix->imaginary, error));
  if (*matrix->names && matrix->fit == 0 && !request->name) {
    return REFUSE(error,
                  "%s: has no %s matrix, only %s; if one of those is meant, give {\"file\": ..., "
                  "\"name\": ...}",
                  request->path, request->role, matrix->names);
  }
  if (*matrix->names && matrix->fit == 0) {
    return REFUSE(error, "%s: has no matrix named \"%.80s\"; it has: %s", request->path,
                  request->name, matrix->names);
  }
  if (*matrix->names && matrix->rivals) {
    return REFUSE(error,
                  "%s: which is the %s matrix? Give {\"file\": ..., \"name\": ...} with one of: %s",
                  request->path, request->role, matrix->names);
  }
  if (matrix->rows <= 0) return REFUSE(error, "%s: holds no matrix", request->path);
  return true;
}

bool parse_matrix(const MatrixRequest *request, Buffer *contents, Matrix *matrix) {
  *matrix = (Matrix){.path = request->path};
  TRY(parse_any(request, contents, matrix));
  return check_choice(request, matrix);
}

static bool has_bytes(const Buffer *head, size_t at, const char *bytes) {
  return head->size >= at + strlen(bytes) && memcmp(head->data + at, bytes, strlen(bytes)) == 0;
}

// The head is parsed as if it were the whole, and only a complaint about the size counts.
static bool check_stated_size(const MatrixRequest *request, Buffer *head) {
  Error error;
  Arena scratch = {.error = &error};
  Matrix matrix = {0};
  if (head->size < HEAD_BYTES || has_bytes(head, 0, "MATLAB ")) return true;
  MatrixRequest trial = *request;
  trial.arena = &scratch;
  parse_matrix(&trial, head, &matrix);
  release_matrix(&matrix);
  arena_release(&scratch);
  if (matrix.oversized) *request->arena->error = error;
  return !matrix.oversized;
}

// A container is read by its library.
static bool read_by_head(const MatrixRequest *request, Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  TRY(read_head(request->path, HEAD_BYTES, contents, error));
  const bool hdf5 =
      has_bytes(contents, 0, "\x89HDF") || has_bytes(contents, MATLAB_HEADER_BYTES, "\x89HDF");
  if (hdf5 ||
      (has_bytes(contents, 0, "PK\3\4") && memmem(contents->data, contents->size, ".npy", 4))) {
    if (request->oblong) return refuse_oblong(request);
    TRY(hdf5 ? read_hdf5(request, matrix) : read_npz(request, matrix));
    return check_choice(request, matrix);
  }
  TRY(check_stated_size(request, contents));
  buffer_release(contents);
  TRY(read_file(request->path, MOST_MATRIX_BYTES, contents, error));
  return parse_matrix(request, contents, matrix);
}

bool read_matrix(const MatrixRequest *request, Matrix *matrix) {
  Buffer contents = {0};
  *matrix = (Matrix){.path = request->path};
  const bool read = read_by_head(request, &contents, matrix);
  buffer_release(&contents);
  return read;
}
