// Finds a table's columns by their names, and reads their cells.
#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/formats/csv.h"

enum { LONGEST_NUMBER = 80 };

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

bool read_cell(const char *text, char decimal, double *value) {
  char plain[LONGEST_NUMBER];
  if (decimal == '.' && *text && !*parse_number(text, value)) return isfinite(*value);
  return normalise(text, decimal, plain) && *plain && !*parse_number(plain, value) &&
         isfinite(*value);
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

static bool has_word(const char *header, const char *word) {
  const size_t length = strlen(word);
  for (const char *at = strcasestr(header, word); at && length; at = strcasestr(at + 1, word)) {
    if ((at == header || !isalnum((unsigned char)at[-1])) && !isalnum((unsigned char)at[length])) {
      return true;
    }
  }
  return false;
}

static bool find_only(const Csv *csv, const char *name, bool (*fits)(const char *, const char *),
                      int *column, Error *error) {
  *column = -1;
  for (int i = 0; csv->names && i < csv->columns; i++) {
    if (!fits(csv->names[i], name)) continue;
    if (*column >= 0) {
      return REFUSE(error,
                    "%s: two columns could be \"%s\": \"%.80s\" and \"%.80s\"; rename one, or ask "
                    "for it in full",
                    csv->path, name, csv->names[*column], csv->names[i]);
    }
    *column = i;
  }
  return true;
}

bool csv_look_up(Arena *arena, const Csv *csv, const char *name, int *column) {
  *column = csv_find(csv, name);
  if (*column < 0 || strcmp(csv->names[*column], name) == 0) return true;
  return find_only(csv, name, header_means, column, arena->error);
}

bool csv_look_up_word(Arena *arena, const Csv *csv, const char *name, int *column) {
  TRY(csv_look_up(arena, csv, name, column));
  return *column >= 0 || find_only(csv, name, has_word, column, arena->error);
}

const char *csv_unit(Arena *arena, const Csv *csv, int column) {
  const char *unit = csv->names ? csv->names[column] : "";
  const char *closing = "";
  if (csv->units && *csv->units[column]) {
    unit = csv->units[column];
  } else {
    unit += strcspn(unit, "([");
  }
  if (*unit == '(' || *unit == '[') closing = *unit == '(' ? ")" : "]";
  const size_t length = strlen(unit);
  if (!*closing || unit[length - 1] != *closing) return strcmp(unit, "-") == 0 ? "" : unit;
  return arena_print(arena, "%.*s", (int)length - 2, unit + 1);
}

char *cell_label(Arena *arena, const Csv *csv, const char *text) {
  const char decimal = csv->delimiter != ',' && strchr(text, ',') ? ',' : '.';
  const char *mark = strchr(text, decimal);
  const bool padded = mark && (strpbrk(mark, "eE") || strstr(mark, "00") ||
                               strcmp(mark, ".0") == 0 || decimal == ',');
  char number[NUMBER_BYTES];
  double value;
  if (!padded || !read_cell(text, decimal, &value)) return arena_print(arena, "%s", text);
  return arena_print(arena, "%.*s", (int)(format_number(number, value) - number), number);
}

// The decimal mark that the column shows, or else the whole table; 0 if a value such as 1,234 could
// be read both ways.
static char decimal_mark(const Csv *csv, int column, long long *doubtful) {
  char mark = '.';
  for (long long r = 0; r < csv->rows; r++) {
    double value;
    const char *cell = csv->cells[r * csv->columns + column];
    if (!strpbrk(cell, ".,")) continue;
    const bool by_point = read_cell(cell, '.', &value);
    if (by_point != read_cell(cell, ',', &value)) return by_point ? '.' : ',';
  }
  for (long long i = 0; i < csv->rows * csv->columns; i++) {
    double point = 0;
    double comma = 0;
    if (!strpbrk(csv->cells[i], ".,")) continue;
    const bool by_point = read_cell(csv->cells[i], '.', &point);
    const bool by_comma = read_cell(csv->cells[i], ',', &comma);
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
  const char mark = decimal_mark(csv, column, &doubtful);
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
    if (read_cell(cell, mark, *values + row)) continue;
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
  int column;
  TRY(csv_look_up(arena, csv, name, &column));
  if (column < 0 && csv->columns == columns) TRY(csv_look_up_word(arena, csv, name, &column));
  if (column < 0 && csv->columns != columns) return REFUSE_COLUMN(csv, name, arena->error);
  return csv_numbers(arena, csv, column >= 0 ? column : position, values);
}

void blame_missing_column(const Csv *csv, const char *name, Error *error) {
  Suggestion nearest = {.word = name};
  for (int i = 0; csv->names && i < csv->columns; i++) suggest(&nearest, csv->names[i]);
  if (!nearest.best) {
    return set_error(error, SSW_BAD_INPUT, "%s: needs a header row that names the column \"%s\"",
                     csv->path, name);
  }
  set_error(error, SSW_BAD_INPUT, "%s: no column is named \"%s\"; the nearest is \"%.80s\"",
            csv->path, name, nearest.best);
}
