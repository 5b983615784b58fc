// Matrix Market files, coordinate or array.
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "host/formats/matrix.h"

static char *next_data_line(Lines *lines) {
  FOR_EACH_LINE(line, lines) {
    char *text = skip_blanks(line);
    if (*text && *text != '%') return text;
  }
  return NULL;
}

typedef struct {
  bool dense, symmetric;
  double entries;
} Header;

static bool parse_header(Lines *lines, Matrix *matrix, Header *header, Error *error) {
  char *banner = skip_blanks(next_line(lines));
  while (!*banner) banner = skip_blanks(next_line(lines));
  for (char *c = banner; *c; c++) *c = (char)tolower((unsigned char)*c);
  header->dense = strstr(banner, "array");
  header->symmetric = strstr(banner, "symmetric");
  if ((!header->dense && !strstr(banner, "coordinate")) || strstr(banner, "complex") ||
      strstr(banner, "pattern") || strstr(banner, "skew") || strstr(banner, "hermitian")) {
    return REFUSE(
        error, "%s:%lld: only real matrices, general or symmetric, can be read; this is \"%.80s\"",
        lines->path, lines->number, banner);
  }
  const char *line = next_data_line(lines);
  double size[3];
  if (!line || scan_numbers(line, size, 3) != (header->dense ? 2 : 3)) {
    return REFUSE(error, "%s:%lld: the line with the matrix's size is missing or cut off",
                  lines->path, lines->number);
  }
  TRY(set_size(matrix, size[0], size[1], lines->number, error));
  header->entries = !header->dense      ? size[2]
                    : header->symmetric ? size[0] * (size[0] + 1) / 2
                                        : size[0] * size[1];
  matrix->general = !header->symmetric;
  return check_room(matrix, header->entries * (header->dense ? 2 : BYTES_AN_ENTRY), error);
}

bool parse_matrix_market(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Error *error = request->arena->error;
  Header header;
  TRY(parse_header(lines, matrix, &header, error));
  double entry[3] = {1, 1, 0};
  long long found = 0;
  NumberForm form = {0};
  for (const char *line = next_data_line(lines); line; line = next_data_line(lines), found++) {
    if ((double)found >= header.entries) {
      return REFUSE(error, "%s:%lld: more entries than the %.0f that the header states",
                    lines->path, lines->number, header.entries);
    }
    if (header.dense ? scan_numbers(line, entry + 2, 1) != 1 : scan_numbers(line, entry, 3) != 3) {
      return REFUSE(error, "%s:%lld: expected %s, not \"%.60s\"", lines->path, lines->number,
                    header.dense ? "a finite number" : "a row, a column and a finite value", line);
    }
    TRY(check_last_number(lines, line, &form, error));
    TRY(add_entry(matrix, entry[0], entry[1], entry[2], lines->number, error));
    if (header.dense) entry[0]++;
    if (header.dense && entry[0] > matrix->rows) {
      entry[1]++;
      entry[0] = header.symmetric ? entry[1] : 1;
    }
  }
  if ((double)found != header.entries) {
    return REFUSE(error, "%s:%lld: the file is cut off: it ends after %lld of %.0f entries",
                  lines->path, lines->number, found, header.entries);
  }
  return true;
}
