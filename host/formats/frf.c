#include "host/formats/frf.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/formats/csv.h"
#include "host/formats/matrix.h"
#include "host/formats/units.h"

// How a record's numbers are stored.
typedef struct {
  bool binary, big_endian, complex_values, wide, even;
  double start, step;
  double hertz;  // in the abscissa's unit
} Storage;

static bool bad_record(const Lines *lines, const char *what, Error *error) {
  return REFUSE(error, "%s:%lld: %s", lines->path, lines->number, what);
}

static char *next_trimmed(Lines *lines) {
  char *line = next_line(lines);
  if (line) line[strcspn(line, "\r")] = 0;
  return line;
}

// "" for a field that is blank or NONE.
static const char *text_field(Arena *arena, const char *line, size_t at, int width) {
  char *text = arena_print(arena, "%.*s", width, line + strnlen(line, at));
  if (!text) return NULL;
  text = trim(text);
  return strcasecmp(text, "NONE") == 0 ? "" : text;
}

// Record 6 has the function's type, and in fixed columns the nodes and directions.
static bool read_dofs(Arena *arena, const Lines *lines, const char *line, Function *function,
                      double *sign) {
  double type, node[2], direction[2];
  bool read = field_number(line, 0, 5, &type) && fabs(type) < 1000;
  for (size_t i = 0; i < 2; i++) {
    read = read && field_number(line, 41 + 25 * i, 10, node + i) &&
           field_number(line, 51 + 25 * i, 4, direction + i);
  }
  if (!read) {
    return bad_record(
        lines,
        "expected the function's type, and its response and reference nodes in columns 42 to 80",
        arena->error);
  }
  for (size_t i = 0; i < 2; i++) {
    function->component[i] = text_field(arena, line, 31 + 25 * i, 10);
    TRY(function->component[i]);
  }
  function->function = (int)type;
  *sign = (direction[0] < 0) == (direction[1] < 0) ? 1 : -1;
  function->response = arena_print(arena, "%.0f.%.0f", node[0], fabs(direction[0]));
  TRY(function->response);
  function->reference = arena_print(arena, "%.0f.%.0f", node[1], fabs(direction[1]));
  TRY(function->reference);
  return true;
}

// The quantity is known only if the denominator is a force and the abscissa a frequency, or they
// are not stated.
static bool read_header(Arena *arena, Lines *lines, Function *function, Storage *storage,
                        double *sign) {
  char *record[11];
  double layout[6];
  double axis[3] = {0};
  for (int i = 0; i < 11; i++) {
    record[i] = next_trimmed(lines);
    if (!record[i]) {
      return bad_record(lines, "the header is cut off", arena->error);
    }
    if (i == 5) TRY(read_dofs(arena, lines, record[i], function, sign));
    if (i >= 7 && i < 10) parse_number(skip_blanks(record[i]), &axis[i - 7]);
    if (i == 6 && (scan_numbers(record[i], layout, 6) < 5 ||
                   (layout[0] != 2 && layout[0] != 4 && layout[0] != 5 && layout[0] != 6))) {
      return bad_record(
          lines, "expected the ordinate's type, the count, the spacing, the start and the step",
          arena->error);
    }
  }
  if (!(layout[1] >= 1 && layout[1] <= (double)(lines->end - lines->next) / 2)) {
    return bad_record(lines, "the header claims more points than the file holds; is it cut off?",
                      arena->error);
  }
  // Records 8 to 10 end in the units of the abscissa, the response and the reference.
  const char *abscissa = text_field(arena, record[7], 47, 20);
  for (int i = 0; i < 2; i++) function->unit[i] = text_field(arena, record[8 + i], 47, 20);
  TRY(abscissa && function->unit[0] && function->unit[1]);
  storage->hertz = hertz_in(abscissa) ? hertz_in(abscissa) : 1;
  storage->complex_values = layout[0] >= 5;
  storage->wide = layout[0] == 4 || layout[0] == 6;
  storage->even = layout[2] == 1;
  storage->start = layout[3];
  storage->step = layout[4];
  function->count = (int)layout[1];
  function->quantity = axis[1] == 8    ? QUANTITY_RECEPTANCE
                       : axis[1] == 11 ? QUANTITY_MOBILITY
                       : axis[1] == 12 ? QUANTITY_ACCELERANCE
                                       : QUANTITY_UNKNOWN;
  if (axis[2] != 0 && axis[2] != 9 && axis[2] != 13) function->quantity = QUANTITY_UNKNOWN;
  return true;
}

// Numbers may touch, so text is read number by number and not by columns.
static bool next_number(Lines *lines, const Storage *storage, int size, const char **text,
                        double *value, Error *error) {
  if (storage->binary) {
    if (lines->end - lines->next < size) {
      return bad_record(lines, "the binary data is cut off", error);
    }
    *value = read_float(lines->next, size, storage->big_endian);
    lines->next += size;
    if (isfinite(*value)) return true;
    return bad_record(lines, "a number in the binary data is not finite", error);
  }
  while (*text) {
    *text = skip_blanks(*text);
    if (**text) break;
    char *line = next_trimmed(lines);
    if (line) line = trim(line);
    *text = line && strcmp(line, "-1") != 0 ? line : NULL;
  }
  if (!*text) {
    return bad_record(lines, "the data ends before the count that the header states", error);
  }
  const char *start = *text;
  *text = parse_number(start, value);
  if (*text > start && isfinite(*value)) return true;
  return bad_record(lines, "expected a finite number", error);
}

static bool read_dataset(Arena *arena, Lines *lines, const char *title, Function *function) {
  double sign = 1;
  double form[8] = {0};
  Storage storage = {.binary = title[2] == 'b'};
  if (storage.binary) {
    scan_numbers(title + 3, form, 8);  // the byte order, and the format of its numbers
  }
  if (storage.binary && form[1] != 2) {
    return bad_record(lines, "only IEEE numbers can be read", arena->error);
  }
  storage.big_endian = form[0] == 2;
  function->line = lines->number;
  TRY(read_header(arena, lines, function, &storage, &sign));
  NEW(arena, function->x, (size_t)function->count);
  NEW(arena, function->value, 2 * (size_t)function->count);
  const char *text = "";
  for (ptrdiff_t i = 0; i < function->count; i++) {
    function->x[i] = storage.start + storage.step * (double)i;
    if (!storage.even) TRY(next_number(lines, &storage, 4, &text, function->x + i, arena->error));
    function->x[i] *= storage.hertz;
    for (int part = 0; part <= storage.complex_values; part++) {
      TRY(next_number(lines, &storage, storage.wide ? 8 : 4, &text, function->value + 2 * i + part,
                      arena->error));
      function->value[2 * i + part] *= sign;
    }
  }
  return true;
}

// Each dataset lies between two lines of -1. Others than 58 are passed over.
static bool parse_universal(Arena *arena, Lines *lines, Functions *functions) {
  bool inside = false;
  for (char *line = next_trimmed(lines); line; line = next_trimmed(lines)) {
    // A line of -1 opens each dataset, and closes it.
    if (strcmp(trim(line), "-1") != 0) continue;
    inside = !inside;
    char *title = inside ? next_trimmed(lines) : NULL;
    if (!title) continue;
    title = trim(title);
    if (strncmp(title, "58", 2) != 0 || !strchr("b ", title[2])) continue;
    GROW(arena, functions->function, (size_t)functions->count);
    TRY(read_dataset(arena, lines, title, functions->function + functions->count++));
  }
  if (inside) {
    return bad_record(lines, "the file is cut off: its last dataset has no closing -1",
                      arena->error);
  }
  if (functions->count > 0) return true;
  return bad_record(lines, "the file has no dataset 58", arena->error);
}

static bool read_frequencies(Arena *arena, const Csv *csv, double **hz) {
  int column;
  TRY(csv_look_up(arena, csv, "frequency_hz", &column));
  if (column < 0) TRY(csv_look_up(arena, csv, "frequency", &column));
  const char *unit = column >= 0 ? csv_unit(arena, csv, column) : "";
  TRY(unit);
  if (column < 0 || (!hertz_in(unit) && csv_find(csv, "frequency_hz") < 0)) {
    return REFUSE_COLUMN(csv, "frequency_hz", arena->error);
  }
  TRY(csv_numbers(arena, csv, column, hz));
  for (long long r = 0; hertz_in(unit) && r < csv->rows; r++) (*hz)[r] *= hertz_in(unit);
  return true;
}

// Each run of rows with one response and reference is a function.
static bool parse_table(Arena *arena, const Csv *csv, Functions *functions) {
  int response, reference;
  double *hz, *re, *im, *value;
  TRY(csv_look_up(arena, csv, "response", &response));
  TRY(csv_look_up(arena, csv, "reference", &reference));
  if (response < 0 || reference < 0) {
    return REFUSE(
        arena->error,
        "%s: a table of FRFs has the columns response, reference, frequency_hz, real and imag",
        csv->path);
  }
  TRY(read_frequencies(arena, csv, &hz));
  TRY(csv_column(arena, csv, "real", 0, 0, &re));
  TRY(csv_column(arena, csv, "imag", 0, 0, &im));
  NEW(arena, value, 2 * (size_t)csv->rows);
  const char *unit = csv_unit(arena, csv, csv_find(csv, "real"));
  TRY(unit);

  // Neighbouring rows with the same pair of labels are one function.
  Function *last = NULL;
  for (long long row = 0; row < csv->rows; row++, last->count++) {
    char **cell = csv->cells + row * csv->columns;
    value[2 * row] = re[row];
    value[2 * row + 1] = im[row];
    if (!*cell[response] || !*cell[reference]) {
      return REFUSE(arena->error, "%s:%lld: its %s is empty", csv->path, csv->lines[row],
                    *cell[response] ? "reference" : "response");
    }
    if (last && strcmp(cell[response - csv->columns], cell[response]) == 0 &&
        strcmp(cell[reference - csv->columns], cell[reference]) == 0) {
      continue;
    }
    GROW(arena, functions->function, (size_t)functions->count);
    last = functions->function + functions->count;
    functions->count++;
    *last = (Function){.response = cell_label(arena, csv, cell[response]),
                       .reference = cell_label(arena, csv, cell[reference]),
                       .function = FUNCTION_FRF,
                       .quantity = QUANTITY_UNKNOWN,
                       .component = {"", ""},
                       .unit = {arena_print(arena, "%s", unit), ""},
                       .line = csv->lines[row],
                       .x = hz + row,
                       .value = value + 2 * row};
    TRY(last->unit[0]);
    TRY(last->response && last->reference);
  }
  return true;
}

bool parse_functions(Arena *arena, const char *path, Buffer *contents, Functions *functions) {
  Csv csv;
  *functions = (Functions){0};
  if (!memmem(contents->data, contents->size, "   58b", 6)) {
    TRY(decode_text(path, contents, arena->error));
  }
  const char *start = contents->data + strspn(contents->data, " \r\n");
  Lines lines = lines_of(path, contents);
  if (strncmp(start, "-1", 2) == 0 && strchr("\r\n", *skip_blanks(start + 2))) {
    return parse_universal(arena, &lines, functions);
  }
  TRY(decode_text(path, contents, arena->error));
  TRY(parse_csv(arena, path, contents, &csv));
  return parse_table(arena, &csv, functions);
}

bool read_functions(Arena *arena, const char *path, Functions *functions) {
  Buffer contents = {0};
  bool read = false;
  if (!read_file(path, MOST_CSV_BYTES, &contents, arena->error)) goto done;
  if (!parse_functions(arena, path, &contents, functions)) goto done;
  read = true;

done:
  buffer_release(&contents);
  return read;
}
