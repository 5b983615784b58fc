// Tells the format of a matrix file from its content.
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/formats/matrix.h"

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

// Three lines of three numbers, or five of five, are a dense matrix if they are symmetric.
static bool is_small_and_dense(const char *text, int size) {
  double row[5][5];
  int rows = 0;
  for (;; text = after_line(text)) {
    text += strspn(text, " \t\n");
    if (!*text) break;
    if (rows == size || scan_numbers(text, row[rows], size) != size) return false;
    rows++;
  }
  for (int i = 0; i < size * size; i++) {
    TRY(rows == size && row[i / size][i % size] == row[i % size][i / size]);
  }
  return true;
}

static bool parse_text(const MatrixRequest *request, Buffer *text, Matrix *matrix) {
  Lines lines = lines_of(request->path, text);
  const char *start = text->data + strspn(text->data, " \t\n");
  double numbers[5];
  if (!*start) return REFUSE(request->arena->error, "%s: the file is empty", request->path);
  if (begins_with(start + strspn(start, "%"), "MatrixMarket")) {
    return parse_matrix_market(request, &lines, matrix);
  }
  if (is_harwell_boeing(text->data)) return parse_harwell_boeing(request, &lines, matrix);
  if (is_op4(text->data)) return parse_op4_text(request, &lines, matrix);
  const int columns = scan_numbers(start, numbers, 5);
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
    return parse_matlab(request, contents, matrix);
  }
  if (contents->size >= 12 && memcmp(data, "\x93NUMPY", 6) == 0) {
    return parse_npy(request, contents, matrix);
  }
  if (contents->size >= 4 && (read_word(data, 4, false) == 24 || read_word(data, 4, true) == 24)) {
    return parse_op4_binary(request, contents, matrix);
  }
  TRY(decode_text(request->path, contents, request->arena->error));
  return parse_text(request, contents, matrix);
}

bool parse_matrix(const MatrixRequest *request, Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  *matrix = (Matrix){.path = request->path};
  TRY(parse_any(request, contents, matrix));
  TRY(buffer_check(&matrix->imaginary, error));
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

bool read_matrix(const MatrixRequest *request, Matrix *matrix) {
  Buffer contents = {0};
  *matrix = (Matrix){.path = request->path};
  bool read = false;
  if (!read_file(request->path, MOST_MATRIX_BYTES, &contents, request->arena->error)) goto done;
  if (!parse_matrix(request, &contents, matrix)) goto done;
  read = true;

done:
  buffer_release(&contents);
  return read;
}
