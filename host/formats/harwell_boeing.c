// Harwell-Boeing and Rutherford-Boeing files, and Ansys's HBMAT, which is the first with a
// right-hand side.
#include <ctype.h>
#include <string.h>

#include "host/formats/matrix.h"

enum { POINTERS, INDICES, VALUES, SECTIONS };

static bool parse_header(Lines *lines, Matrix *matrix, double *entries, Fields fields[SECTIONS],
                         Error *error) {
  double cards[5] = {0};
  double size[4];
  next_line(lines);
  const char *counts = next_line(lines);
  const char *type = next_line(lines);
  const char *format = next_line(lines);
  if (scan_numbers(counts, cards, 5) < 4) {
    return REFUSE(error, "%s:2: expected four or five counts of lines", lines->path);
  }

  // The third line has the type and the sizes.
  if (!strchr("RIri", type[0]) || !strchr("SURsur", type[1]) ||
      toupper((unsigned char)type[2]) != 'A') {
    return REFUSE(error, "%s:3: the type is %.3s; only real, assembled matrices can be read",
                  lines->path, type);
  }
  if (scan_numbers(type + 3, size, 4) < 3) {
    return REFUSE(error, "%s:3: expected the rows, the columns and the entries", lines->path);
  }
  TRY(set_size(matrix, size[0], size[1], 3, error));
  TRY(check_room(matrix, size[2] * BYTES_AN_ENTRY, error));
  if (size[2] < 0 || size[1] + 2 * size[2] > (double)(lines->end - lines->next)) {
    return REFUSE(
        error,
        "%s:3: claims %.0f columns and %.0f entries, more than the file holds; is it cut off?",
        lines->path, size[1], size[2]);
  }
  *entries = size[2];
  matrix->general = toupper((unsigned char)type[1]) != 'S';

  // The fourth has each section's format. A fifth is there only for right-hand sides.
  for (int i = 0; i < SECTIONS; i++, format++) {
    fields[i] = (Fields){.lines = lines};
    format = strchr(format, '(');
    if (!format || !parse_fortran_format(format, &fields[i].per_line, &fields[i].width)) {
      return REFUSE(error, "%s:4: expected three Fortran formats", lines->path);
    }
  }
  if (cards[4] > 0) next_line(lines);
  return true;
}

static bool parse_columns(Arena *scratch, Lines *lines, Matrix *matrix) {
  Error *error = scratch->error;
  Fields fields[SECTIONS];
  double entries, *start, *row, value;
  TRY(parse_header(lines, matrix, &entries, fields, error));
  NEW(scratch, start, (size_t)matrix->columns + 1);
  NEW(scratch, row, (size_t)entries + 1);
  for (int c = 0; c <= matrix->columns; c++) {
    TRY(next_field(fields + POINTERS, start + c, error));
    if (start[c] < (c ? start[c - 1] : 1) || start[c] > (c ? entries + 1 : 1) ||
        (c == matrix->columns && start[c] != entries + 1)) {
      return REFUSE(error, "%s:%lld: the pointer %.0f of column %d does not fit %.0f entries",
                    lines->path, lines->number, start[c], c + 1, entries);
    }
  }
  for (size_t e = 0; e < (size_t)entries; e++) TRY(next_field(fields + INDICES, row + e, error));
  for (size_t e = 0, column = 0; e < (size_t)entries; e++) {
    while (start[column] <= (double)e + 1) column++;
    TRY(next_field(fields + VALUES, &value, error));
    TRY(add_entry(matrix, row[e], (double)column, value, lines->number, error));
  }
  return true;
}

bool parse_harwell_boeing(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Arena scratch = {.error = request->arena->error};
  const bool parsed = parse_columns(&scratch, lines, matrix);
  arena_release(&scratch);
  return parsed;
}
