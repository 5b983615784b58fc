// Nastran's OUTPUT4 files, as text or binary. A column is one dense run of values, or several
// strings of them; a string's header is one packed word, or in the BIGMAT layout two.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/formats/matrix.h"

// The same walk serves both encodings.
typedef struct {
  Matrix *matrix;
  Error *error;
  Fields text;  // with no `lines`, the file is binary
  const char *data;
  size_t size, at, record_end;
  bool big_endian;
  int word_bytes;
  // Of the matrix being read
  bool wanted, bigmat;
  int parts, words;  // of a value: 2 if it is complex; of each part
} Op4;

#define MOST_INTEGER 3e9     // a packed string header needs all of 32 bits
enum { ROW_RANGE = 65536 };  // a packed header is its length times this, plus its first row

static long long place_of(const Op4 *file) {
  return file->text.lines ? file->text.lines->number : (long long)file->at;
}

static bool malformed(const Op4 *file, const char *what) {
  return REFUSE(file->error, "%s:%s%lld: %s; is the file cut off?", file->matrix->path,
                file->text.lines ? "" : " byte ", place_of(file), what);
}

// A Fortran record has its length before and after it.
static bool begin_record(Op4 *file) {
  if (file->text.lines) return true;
  if (file->record_end) file->at = file->record_end + 4;
  const size_t length =
      file->at + 8 <= file->size ? read_word(file->data + file->at, 4, file->big_endian) : SIZE_MAX;
  if (length > file->size - file->at - 8 || file->at + 8 > file->size ||
      read_word(file->data + file->at + 4 + length, 4, file->big_endian) != length) {
    return malformed(file, "the record's length does not fit");
  }
  file->at += 4;
  file->record_end = file->at + length;
  return true;
}

static bool take_bytes(Op4 *file, size_t count, const char **bytes) {
  *bytes = file->data + file->at;
  file->at += count;
  if (file->at > file->record_end) return malformed(file, "the record ends too early");
  return true;
}

// In text, the numbers of one header share a line.
static bool read_integers(Op4 *file, int count, double *value) {
  const char *bytes = file->text.lines ? next_line(file->text.lines) : NULL;
  file->text.line = NULL;
  for (int i = 0; i < count; i++) {
    if (!file->text.lines) {
      TRY(take_bytes(file, (size_t)file->word_bytes, &bytes));
      value[i] = read_integer(bytes, file->word_bytes, file->big_endian);
      if (fabs(value[i]) > MOST_INTEGER) return malformed(file, "a whole number is too large");
    } else if (!bytes || !field_number(bytes, 8 * (size_t)i, count == 1 ? 16 : 8, value + i) ||
               value[i] != floor(value[i]) || fabs(value[i]) > MOST_INTEGER) {
      return malformed(file, "a whole number is expected");
    }
  }
  if (file->text.lines && count == 4) file->text.line = bytes;
  return true;
}

static bool read_values(Op4 *file, double row, double column, double numbers) {
  for (long long i = 0; i < (long long)numbers; i++) {
    const char *bytes = NULL;
    double value = 0;
    if (file->text.lines) {
      TRY(next_field(&file->text, &value, file->error));
    } else {
      TRY(take_bytes(file, (size_t)file->word_bytes * (size_t)file->words, &bytes));
    }
    if (bytes) value = read_float(bytes, file->word_bytes * file->words, file->big_endian);
    if (file->wanted && i % file->parts == 0) {
      TRY(add_entry(file->matrix, row, column, value, place_of(file), file->error));
    }
    if (file->wanted && i % file->parts == 1) add_imaginary_part(file->matrix, row, column, value);
    row += i % file->parts == file->parts - 1;
  }
  return true;
}

static bool read_strings(Op4 *file, double column, double words) {
  while (words > 0) {
    double header[2];
    TRY(read_integers(file, file->bigmat ? 2 : 1, header));
    const double length = (file->bigmat ? header[0] : floor(header[0] / ROW_RANGE)) - 1;
    if (length < 1) return malformed(file, "a string of values has no length");
    TRY(read_values(file, file->bigmat ? header[1] : fmod(header[0], ROW_RANGE), column,
                    length / file->words));
    words -= length + (file->bigmat ? 2 : 1);
  }
  return true;
}

static bool read_header(const MatrixRequest *request, Op4 *file, double *columns) {
  double header[4];
  char name[9];
  const char *rest;
  TRY(begin_record(file));
  TRY(read_integers(file, 4, header));
  if (file->text.lines) {
    rest = file->text.line + strnlen(file->text.line, 32);
    if (strlen(rest) <= 8 ||
        !parse_fortran_format(rest + 8, &file->text.per_line, &file->text.width)) {
      file->text.per_line = 5;
      file->text.width = 16;
    }
  } else {
    TRY(take_bytes(file, 2 * (size_t)file->word_bytes, &rest));
  }
  snprintf(name, sizeof name, "%.8s", rest);
  if (file->word_bytes == 8 && strncmp(rest + 4, "    ", 4) == 0) {
    snprintf(name, sizeof name, "%.4s%.4s", rest, rest + 8);  // four characters to a word
  }
  if (header[3] < 1 || header[3] > 4) return malformed(file, "the matrix's type is not 1 to 4");
  file->bigmat = header[1] < 0 || header[1] >= ROW_RANGE;
  file->parts = header[3] > 2 ? 2 : 1;
  file->words = (int)header[3] % 2 || file->word_bytes == 8 ? 1 : 2;
  file->wanted = is_wanted(request, file->matrix, trim(name));
  *columns = header[0];
  if (file->wanted) file->matrix->general = header[2] != 6;
  if (!file->wanted) return true;
  return set_size(file->matrix, fabs(header[1]), header[0], place_of(file), file->error);
}

// A column beyond the last ends the matrix. In text a dense run counts numbers; everything else
// counts words.
static bool read_one_matrix(const MatrixRequest *request, Op4 *file) {
  double columns, header[3];
  TRY(read_header(request, file, &columns));
  for (;;) {
    TRY(begin_record(file));
    TRY(read_integers(file, 3, header));
    if (header[0] > columns) {
      if (file->text.lines && !next_line(file->text.lines)) {
        return malformed(file, "the matrix's last line is missing");
      }
      return true;
    }
    if (header[1]) {
      TRY(read_values(file, header[1], header[0],
                      header[2] / (file->text.lines ? 1 : file->words)));
    } else {
      TRY(read_strings(file, header[0], header[2]));
    }
  }
}

bool parse_op4_text(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Op4 file = {.matrix = matrix, .error = request->arena->error, .text = {.lines = lines}};
  while (lines->next[strspn(lines->next, " \n")]) TRY(read_one_matrix(request, &file));
  return true;
}

int op4_word_bytes(const char *start) {
  enum { HEADER_WORDS = 6 };
  const uint64_t length = read_word(start, 4, *start == 0);
  return length == 4ULL * HEADER_WORDS || length == 8ULL * HEADER_WORDS ? (int)length / HEADER_WORDS
                                                                        : 0;
}

bool parse_op4_binary(const MatrixRequest *request, const Buffer *contents, Matrix *matrix) {
  Op4 file = {.matrix = matrix,
              .error = request->arena->error,
              .data = contents->data,
              .size = contents->size,
              .big_endian = contents->data[0] == 0,
              .word_bytes = op4_word_bytes(contents->data)};
  while (!file.record_end || file.record_end + 4 < file.size) TRY(read_one_matrix(request, &file));
  return true;
}
