#include "host/formats/csv.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/json.h"

enum { MOST_COLUMNS = 16384, LONGEST_NUMBER = 80 };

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

// Of the delimiters outside quotes in the lines that hold numbers, the one least likely to be
// anything else. A comma is the delimiter of a lone column only if the header has one too;
// otherwise it is a decimal comma.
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
  }
  for (size_t i = 0; candidates[i]; i++) {
    if (2 * with[i] > lines && (header_has[i] || !header_seen)) return candidates[i];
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

// Rewrites a number as a program would have: no grouping, a plain minus, a decimal point.
static bool normalise(const char *text, char decimal, char *plain) {
  const char grouping = decimal == ',' ? '.' : ',';
  text += *text == '=' || *text == '\'';  // how spreadsheets mark a formula, or text
  for (int size = 0; size < LONGEST_NUMBER - 1; text++) {
    const int gap = *text == ' ' || *text == '\'' || *text == grouping ? 1
                    : strncmp(text, "\xc2\xa0", 2) == 0                ? 2
                    : strncmp(text, "\xe2\x80\xaf", 3) == 0            ? 3
                                                                       : 0;
    if (gap && size && isdigit((unsigned char)plain[size - 1]) &&
        !memchr(plain, '.', (size_t)size) && strspn(text + gap, "0123456789") == 3 &&
        (size > 1 || plain[0] != '0')) {
      text += gap - 1;
    } else if (strncmp(text, "\xe2\x88\x92", 3) == 0) {
      plain[size++] = '-';
      text += 2;
    } else if (*text == grouping) {
      return false;
    } else {
      plain[size++] = (char)(*text == decimal ? '.' : *text);
      if (!*text) return true;
    }
  }
  return false;
}

static bool read_number(const char *text, char decimal, double *value) {
  char plain[LONGEST_NUMBER];
  if (decimal == '.' && *text && !*parse_number(text, value)) return isfinite(*value);
  return normalise(text, decimal, plain) && *plain && !*parse_number(plain, value) &&
         isfinite(*value);
}

static bool holds_number(char **fields, int count) {
  double value;
  for (int i = 0; i < count; i++) {
    if (read_number(fields[i], '.', &value) || read_number(fields[i], ',', &value)) return true;
  }
  return false;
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
    if (*fields[i]) *count = i + 1;
  }
  return true;
}

static bool add_row(Arena *arena, Csv *csv, char **fields, int count, long long line) {
  if (csv->rows == 0 && !csv->names) csv->columns = count;
  if (count > csv->columns) {
    return REFUSE(
        arena->error, "%s:%lld: %d values, but the table has %d columns%s", csv->path, line, count,
        csv->columns,
        csv->delimiter == ',' ? "; with decimal commas, separate the columns by semicolons" : "");
  }
  if (csv->columns > 8 * count + 64) {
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

// A row of units under the header is no header itself.
static bool is_units(const Csv *csv, char **fields, int count) {
  static const char units[] =
      "- s ms m mm um µm in N kN lb lbf kip Nm Hz rad deg m/s mm/s m/N N/m kg Pa MPa";
  for (int i = 0; i < count; i++) {
    if (*fields[i] && *fields[i] != '(' && *fields[i] != '[' &&
        (count != csv->columns || count == 1 || word_index(units, fields[i]) < 0)) {
      return false;
    }
  }
  return true;
}

bool parse_csv(Arena *arena, const char *path, Buffer *text, Csv *csv) {
  *csv = (Csv){.path = path, .delimiter = find_delimiter(text->data)};
  char **fields;
  NEW(arena, fields, MOST_COLUMNS);
  Lines lines = lines_of(path, text);
  FOR_EACH_LINE(line, &lines) {
    int count;
    if (is_comment(line) ||
        (lines.number == 1 && strncasecmp(line + (*line == '"'), "sep=", 4) == 0)) {
      continue;
    }
    TRY(split_line(arena, &lines, line, csv->delimiter, fields, &count));
    if (count == 0) continue;
    if (csv->rows > 0 || holds_number(fields, count)) {
      TRY(add_row(arena, csv, fields, count, lines.number));
    } else if (!csv->names || !is_units(csv, fields, count)) {
      csv->names = arena_copy(arena, fields, (size_t)count, sizeof *fields);
      TRY(csv->names);  // the last row before the numbers
      csv->columns = count;
    }
  }
  if (csv->rows <= 0) return REFUSE(arena->error, "%s: there is no row of numbers", path);
  return true;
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

static bool header_means(const char *header, const char *name) {
  for (; *name; header++, name++) {
    if (tolower((unsigned char)*header) != tolower((unsigned char)*name) &&
        !(*name == '_' && (*header == ' ' || *header == '-'))) {
      return false;
    }
  }
  header = skip_blanks(header);
  return !*header || *header == '(' || *header == '[';
}

int csv_find(const Csv *csv, const char *name) {
  int loose = -1;
  for (int i = csv->names ? csv->columns - 1 : -1; i >= 0; i--) {
    if (strcmp(csv->names[i], name) == 0) return i;
    if (header_means(csv->names[i], name)) loose = i;
  }
  return loose;
}

// The decimal mark that the whole table shows; 0 if a value such as 1,234 could be read both ways.
static char decimal_mark(const Csv *csv, long long *doubtful) {
  char mark = '.';
  for (long long i = 0; i < csv->rows * csv->columns; i++) {
    double point = 0;
    double comma = 0;
    if (!strpbrk(csv->cells[i], ".,")) continue;
    const bool by_point = read_number(csv->cells[i], '.', &point);
    const bool by_comma = read_number(csv->cells[i], ',', &comma);
    if (by_point != by_comma) return by_point ? '.' : ',';
    if (by_point && mark &&
        (csv->delimiter == ';' && csv->columns > 1) != (strchr(csv->cells[i], ',') != NULL)) {
      mark = 0;
      *doubtful = i;
    }
    if (by_point && mark && strchr(csv->cells[i], ',')) mark = ',';
  }
  return mark;
}

bool csv_numbers(Arena *arena, const Csv *csv, int column, double **values) {
  long long doubtful = 0;
  const char mark = decimal_mark(csv, &doubtful);
  if (!mark) {
    return REFUSE(arena->error,
                  "%s:%lld: \"%.40s\" could have a decimal mark or a thousands mark; write it with "
                  "more decimals, or with none",
                  csv->path, csv->lines[doubtful / csv->columns], csv->cells[doubtful]);
  }
  for (int other = 0; csv->names && other < csv->columns; other++) {
    if (other != column && *csv->names[column] &&
        strcmp(csv->names[other], csv->names[column]) == 0) {
      return REFUSE(arena->error, "%s: two columns are named \"%.80s\"", csv->path,
                    csv->names[column]);
    }
  }
  NEW(arena, *values, (size_t)csv->rows);
  for (long long row = 0; row < csv->rows; row++) {
    const char *cell = csv->cells[row * csv->columns + column];
    if (read_number(cell, mark, *values + row)) continue;
    if (!*cell) {
      return REFUSE(arena->error, "%s:%lld: column %d is empty", csv->path, csv->lines[row],
                    column + 1);
    }
    return REFUSE(arena->error,
                  "%s:%lld: column %d: \"%.40s\" is not a finite number with a decimal %s",
                  csv->path, csv->lines[row], column + 1, cell, mark == '.' ? "point" : "comma");
  }
  return true;
}

bool csv_column(Arena *arena, const Csv *csv, const char *name, int position, int columns,
                double **values) {
  const int column = csv_find(csv, name);
  if (column >= 0 || csv->columns == columns) {
    return csv_numbers(arena, csv, column >= 0 ? column : position, values);
  }
  Suggestion nearest = {.word = name};
  for (int i = 0; csv->names && i < csv->columns; i++) suggest(&nearest, csv->names[i]);
  if (!nearest.best) {
    return REFUSE(arena->error, "%s: needs a header row that names the column \"%s\"", csv->path,
                  name);
  }
  return REFUSE(arena->error, "%s: no column is named \"%s\"; the nearest is \"%.80s\"", csv->path,
                name, nearest.best);
}
