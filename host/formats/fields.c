// Numbers as Fortran programs write them: in fixed-width fields, or as binary words.
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"
#include "host/formats/matrix.h"

bool field_number(const char *line, size_t at, size_t width, double *value) {
  char plain[96];
  size_t size = 0;
  const size_t length = strnlen(line, at + width);
  for (size_t i = at; i < length && size + 2 < sizeof plain; i++) {
    const bool bare_exponent = (line[i] == '+' || line[i] == '-') && size &&
                               (isdigit((unsigned char)plain[size - 1]) || plain[size - 1] == '.');
    if (bare_exponent) plain[size++] = 'e';
    if (line[i] != ' ' || size) plain[size++] = line[i];
  }
  plain[size] = 0;
  const char *end = parse_number(plain, value);
  return end > plain && !*skip_blanks(end) && isfinite(*value);
}

bool parse_fortran_format(const char *text, int *count, int *width) {
  const char *letter = strpbrk(text, "IEDFGiedfg");
  const char *digits = letter;
  TRY(letter);
  while (digits > text && isdigit((unsigned char)digits[-1])) digits--;
  const long repeats = digits < letter ? strtol(digits, NULL, 10) : 1;
  const long columns = strtol(letter + 1 + (toupper((unsigned char)letter[1]) == 'S'), NULL, 10);
  *count = (int)repeats;
  *width = (int)columns;
  return repeats >= 1 && repeats <= 1000 && columns >= 1 && columns <= 80;
}

// Numbers are set to the right of their fields, so a last line that stops short of one's end has
// been cut.
bool next_field(Fields *fields, double *value, Error *error) {
  Lines *lines = fields->lines;
  if (!fields->line || fields->used == fields->per_line) {
    fields->line = next_line(lines);
    fields->used = 0;
  }
  const size_t width = (size_t)fields->width;
  const size_t at = width * (size_t)fields->used++;
  if (!fields->line || (!lines->ended && strlen(fields->line) < at + width)) {
    return REFUSE(error, "%s:%lld: the file is cut off", lines->path, lines->number);
  }
  if (!field_number(fields->line, at, width, value)) {
    return REFUSE(error, "%s:%lld: columns %zu to %zu hold no finite number", lines->path,
                  lines->number, at + 1, at + width);
  }
  return true;
}

uint64_t read_word(const void *bytes, int size, bool big_endian) {
  uint64_t word = 0;
  for (int i = 0; i < size; i++) {
    word = word << 8 | ((const unsigned char *)bytes)[big_endian ? i : size - 1 - i];
  }
  return word;
}

double read_integer(const void *bytes, int size, bool big_endian) {
  const uint64_t word = read_word(bytes, size, big_endian);
  const uint64_t sign = (uint64_t)1 << (8 * size - 1);
  return word & sign ? -(double)(~word & (sign - 1)) - 1 : (double)word;
}

double read_float(const void *bytes, int size, bool big_endian) {
  const uint64_t word = read_word(bytes, size, big_endian);
  const uint32_t half = (uint32_t)word;
  double wide;
  float narrow;
  memcpy(&wide, &word, sizeof wide);
  memcpy(&narrow, &half, sizeof narrow);
  return size == 8 ? wide : narrow;
}
