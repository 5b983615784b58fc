#include "host/formats/csv.h"

#include <ctype.h>

#include <string.h>
#include <strings.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/formats/csv_heading.h"

enum { MOST_TRIANGLE = 4096 };  // rows of a matrix whose first ones are short
enum { MOST_COLUMNS = 16384, MOST_METADATA = 256 /* labelled rows; more are data */ };

// A row that begins with a spreadsheet's error is no comment: dropping it would lose data unseen.
static bool is_comment(const char *line) {
  static const char *const errors[] = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                       "#NUM!", "#NAME?",  "#NULL!"};
  const char *first = skip_blanks(line);
  const char *after = first + strspn(first, "#");
  for (int i = 0; *first == '#' && i < COUNT_OF(errors); i++) {
    if (strncmp(first, errors[i], strlen(errors[i])) == 0) return false;
  }
  const bool overflowed = after > first + 2 && *after && strchr(",;\t", *after);
  return (*first == '#' && !overflowed) || *first == '%';
}

// A lone number may hold a decimal comma, or spaces between its thousands, but not two of the one
// or two points.
static bool has_several_numbers(const char *line, char delimiter) {
  int commas = 0;
  int points = 0;
  for (; *line && *line != '\n'; line++) {
    commas += *line == ',';
    points += *line == '.';
  }
  return !strchr(", ", delimiter) || points > 1 || (delimiter == ',' && commas > 1) ||
         (delimiter == ' ' && !commas);
}

// Of the delimiters outside quotes in the lines that hold numbers, the one least likely to be
// anything else. Under a header without one, a comma may be a lone column's decimal comma.
static char find_delimiter(const char *text) {
  if (strncasecmp(text + (*text == '"'), "sep=", 4) == 0 && text[4 + (*text == '"')]) {
    return text[4 + (*text == '"')];
  }

  // Count the lines of numbers that have each candidate, and note those of the header.
  enum { SAMPLED_LINES = 200 };
  static const char candidates[] = ";\t|, ";
  int lines = 0;
  int with[sizeof candidates] = {0};
  bool header_seen = false;
  bool header_has[sizeof candidates] = {0};
  const char *last = text;
  for (const char *line = text; *line && lines < SAMPLED_LINES;
       line += strcspn(line, "\n"), line += *line == '\n') {
    const char *first = line + strspn(line, " \t;,|\"");
    if (*first == '\n' || !*first || is_comment(line)) continue;
    bool quoted = false;
    bool has[sizeof candidates] = {0};
    bool digits = false;
    for (const char *c = skip_blanks(line); *c && *c != '\n'; c++) {
      if (*c == '"') quoted = !quoted;
      const char *found = quoted ? NULL : strchr(candidates, *c);
      if (found && (*c != ' ' || !strchr("\n", *skip_blanks(c)))) has[found - candidates] = true;
      digits = digits || (isdigit((unsigned char)*c) &&
                          (c == first || strchr(";\t|,\"+-.", c[-1]) ||
                           (c[-1] == ' ' && c > line + 1 && strchr(";,| ", c[-2]))));
    }
    if (!digits && lines == 0) {
      header_seen = true;
      memcpy(header_has, has, sizeof has);
    }
    for (size_t i = 0; digits && i < sizeof candidates; i++) with[i] += has[i];
    lines += digits;
    if (digits) last = line;
  }
  for (size_t i = 0; candidates[i]; i++) {
    if (2 * with[i] > lines &&
        (header_has[i] || !header_seen || has_several_numbers(last, candidates[i]))) {
      return candidates[i];
    }
  }
  return ';';
}

// Cuts the next field out of a line, in place.
static char *cut_field(char **line, char delimiter) {
  char *field = *line;
  while (*field == ' ' || (*field == '\t' && delimiter != '\t')) field++;
  char *to = field;
  char *from = field;
  for (bool quoted = false;
       *from && (quoted || (*from != delimiter && (delimiter != ' ' || *from != '\t'))); from++) {
    if (*from == '"' && !(quoted && from[1] == '"')) {
      quoted = !quoted;
    } else {
      from += *from == '"';
      *to++ = *from;
    }
  }
  *line = *from ? from + 1 : NULL;
  *to = 0;
  return trim(field);
}

// Returns the count of fields up to the last that is not empty.
static bool split_line(Arena *arena, const Lines *lines, char *line, char delimiter, char **fields,
                       int *count) {
  *count = 0;
  for (int i = 0; line; i++) {
    if (i == MOST_COLUMNS) {
      return REFUSE(arena->error, "%s:%lld: more than the limit of %d columns", lines->path,
                    lines->number, MOST_COLUMNS);
    }
    fields[i] = cut_field(&line, delimiter);

    // Between spaces, a unit in brackets belongs to the name before it.
    if (delimiter == ' ' && i && *fields[i] && strchr("([", *fields[i]) &&
        !strpbrk(fields[i - 1], "([")) {
      fields[i - 1] = arena_print(arena, "%s %s", fields[i - 1], fields[i]);
      i--;
      TRY(fields[i]);
    }
    if (*fields[i]) *count = i + 1;
  }
  return true;
}

static bool add_row(Arena *arena, Csv *csv, char **fields, int count, long long line) {
  if (count > csv->columns) {
    return REFUSE(
        arena->error, "%s:%lld: %d values, but the table has %d columns%s", csv->path, line, count,
        csv->columns,
        csv->delimiter == ',' ? "; with decimal commas, separate the columns by semicolons" : "");
  }
  if (csv->columns > 8 * count + 64 && !(count == csv->rows + 1 && csv->columns <= MOST_TRIANGLE)) {
    return REFUSE(arena->error, "%s:%lld: only %d of %d values", csv->path, line, count,
                  csv->columns);
  }
  GROW(arena, csv->lines, (size_t)csv->rows);
  csv->cells = arena_grow(arena, csv->cells, (size_t)csv->rows, csv->columns * sizeof(char *));
  TRY(csv->cells);
  for (int i = 0; i < csv->columns; i++) {
    csv->cells[csv->rows * csv->columns + i] = i < count ? fields[i] : "";
  }
  csv->lines[csv->rows++] = line;
  return true;
}

// Leaves row->count at 0 at the end of the text.
static bool next_row(Arena *arena, Lines *lines, char delimiter, Row *row) {
  row->count = 0;
  FOR_EACH_LINE(line, lines) {
    if (is_comment(line) ||
        (lines->number == 1 && strncasecmp(line + (*line == '"'), "sep=", 4) == 0)) {
      continue;
    }
    TRY(split_line(arena, lines, line, delimiter, row->field, &row->count));
    row->line = lines->number;
    if (row->count) break;
  }
  return true;
}

// The count of fields on the last line, if each line has one more than the one before; else that of
// the first.
static int width_of_triangle(const Lines *lines, char delimiter, int first) {
  int width = first;
  for (const char *line = lines->next; first == 1 && line < lines->end && *line != '\n';
       line += strcspn(line, "\n") + 1) {
    int count = 0;
    for (const char *c = line; *c && *c != '\n'; c++) {
      count += isdigit((unsigned char)*c) && (!c[1] || c[1] == delimiter || c[1] == '\n');
    }
    if (count != width + 1 || count > MOST_COLUMNS) return first;
    width = count;
  }
  return width;
}

static bool take_heading(Arena *arena, const Lines *lines, const Row *lead, int leading, Csv *csv) {
  const Heading heading = find_heading(lead, leading);
  if (heading.data == leading) {
    return REFUSE(arena->error, "%s: there is no row of numbers", csv->path);
  }
  csv->columns = width_of_triangle(lines, csv->delimiter, lead[heading.data].count);
  if (heading.header >= 0) {
    csv->names = lead[heading.header].field;
    csv->columns = lead[heading.header].count;
  }
  if (heading.units >= 0) {
    const Row *units = lead + heading.units;
    NEW(arena, csv->units, (size_t)csv->columns);
    for (int c = 0; c < csv->columns; c++) csv->units[c] = c < units->count ? units->field[c] : "";
  }
  for (const Row *row = lead + heading.data; row < lead + leading; row++) {
    TRY(add_row(arena, csv, row->field, row->count, row->line));
  }
  return true;
}

bool parse_csv(Arena *arena, const char *path, Buffer *text, Csv *csv) {
  Lines lines = lines_of(path, text);
  Row row = {0};
  Row *lead = NULL;
  int leading = 0;
  *csv = (Csv){.path = path, .delimiter = find_delimiter(text->data)};
  NEW(arena, row.field, MOST_COLUMNS);

  // Keep the rows up to the first that begins with a number.
  for (int labelled = 0; row.kind != ROW_OF_NUMBERS && labelled < MOST_METADATA; leading++) {
    TRY(next_row(arena, &lines, csv->delimiter, &row));
    if (row.count == 0) break;
    row.kind = kind_of_row(row.field, row.count);
    labelled += row.kind == ROW_LABELLED;
    GROW(arena, lead, (size_t)leading);
    lead[leading] = row;
    lead[leading].field = arena_copy(arena, row.field, (size_t)row.count, sizeof(char *));
    TRY(lead[leading].field);
  }
  if (leading == 0) return REFUSE(arena->error, "%s: there is no row of numbers", path);
  TRY(take_heading(arena, &lines, lead, leading, csv));

  for (;;) {
    TRY(next_row(arena, &lines, csv->delimiter, &row));
    if (row.count == 0) return remove_pandas_marks(csv, arena->error);
    TRY(add_row(arena, csv, row.field, row.count, row.line));
  }
}

bool read_csv(Arena *arena, const char *path, Csv *csv) {
  Buffer text = {0};
  Buffer kept = {0};
  if (read_text(path, MOST_CSV_BYTES, &text, arena->error)) {
    kept.data = arena_copy(arena, text.data, text.size + 1, 1);
  }
  kept.size = text.size;
  buffer_release(&text);
  TRY(kept.data);
  return parse_csv(arena, path, &kept, csv);
}
