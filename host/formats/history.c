#include "host/formats/history.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/formats/csv.h"
#include "host/formats/units.h"

enum { MOST_HISTORY_ROWS = 1 << 26, PEER_HEADER_LINES = 4 };

static bool make_points(Arena *arena, const char *path, double count, History *history) {
  if (!(count >= 2 && count <= MOST_HISTORY_ROWS)) {
    return REFUSE(arena->error, "%s: a history has 2 to %d rows, not %.0f", path, MOST_HISTORY_ROWS,
                  count);
  }
  history->count = (int)count;
  NEW(arena, history->points, 2 * (size_t)count);
  return true;
}

static bool is_peer(const char *text) {
  for (int line = 1; line < PEER_HEADER_LINES; line++) {
    text = strchr(text, '\n');
    TRY(text);
    text++;
  }
  const size_t length = strcspn(text, "\n");
  return memmem(text, length, "NPTS", 4) && memmem(text, length, "DT", 2);
}

// The fourth line has the count and then the step, before their names or after. The values may
// touch.
static bool parse_peer(Arena *arena, Lines *lines, History *history) {
  const char *c = "";
  double stated[2] = {0};
  while (lines->number < PEER_HEADER_LINES) {
    c = next_line(lines);
    history->in_g = history->in_g || strcasestr(c, "UNITS OF G");
  }
  for (int i = 0; i < 2; i++) c = parse_number(c + strcspn(c, "0123456789."), stated + i);
  if (!(stated[1] > 0 && isfinite(stated[1])) || stated[0] > (double)(lines->end - lines->next)) {
    return REFUSE(arena->error,
                  "%s:%d: this PEER record lacks its DT, or is too short for its NPTS", lines->path,
                  PEER_HEADER_LINES);
  }
  TRY(make_points(arena, lines->path, stated[0], history));

  ptrdiff_t found = 0;
  FOR_EACH_LINE(line, lines) {
    for (c = skip_blanks(line); *c && found < history->count; found++) {
      const char *end = parse_number(c, history->points + 2 * found + 1);
      if (end == c || !isfinite(history->points[2 * found + 1])) {
        return REFUSE(arena->error, "%s:%lld: \"%.20s\" is not a finite number", lines->path,
                      lines->number, c);
      }
      history->points[2 * found] = (double)found * stated[1];
      c = skip_blanks(end);
    }
  }
  if (found == history->count) return true;
  return REFUSE(arena->error, "%s:%lld: the file is cut off after %td of %d values", lines->path,
                lines->number, found, history->count);
}

// Without a column of that name, the times come first. They are -1 if a step is given.
static bool find_columns(Arena *arena, const HistoryRequest *request, const Csv *csv, int *time,
                         int *value) {
  const char *name = request->column ? request->column : "value";
  TRY(csv_look_up_word(arena, csv, "time", time));
  TRY(csv_look_up(arena, csv, name, value));
  if (request->step && (*time >= 0 || (!csv->names && csv->columns > 1))) {
    return REFUSE(arena->error, "%s: has a column of times, so \"step\" cannot be given too",
                  csv->path);
  }
  if (!request->step && csv->columns == 1) {
    return REFUSE(arena->error, "%s: has one column; give the time between its rows as \"step\"",
                  csv->path);
  }
  if (!request->step && *time < 0) *time = 0;
  const bool indexed = csv->names && !**csv->names;
  if (*value < 0 && !request->column && csv->columns == 1 + (*time >= 0 || indexed)) {
    *value = *time == 1 ? 0 : csv->columns - 1;
  }
  if (*value < 0) return REFUSE_COLUMN(csv, name, arena->error);
  if (*value != *time) return true;
  return REFUSE(arena->error, "%s: no column is named \"time\"; name one, or give \"step\"",
                csv->path);
}

// A name may also end in its unit, as time_ms and "Time in ms" do.
static bool find_time_scale(Arena *arena, const Csv *csv, int column, History *history,
                            double *scale) {
  const char *unit = csv_unit(arena, csv, column);
  TRY(unit);
  for (const char *c = csv->names && !*unit ? csv->names[column] : ""; *c; c++) {
    if (strchr("_ /", *c)) unit = c + 1;
  }
  *scale = seconds_in(unit) ? seconds_in(unit) : 1;
  if (*scale == 1) return true;
  history->time_unit = arena_print(arena, "%s", unit);
  return history->time_unit;
}

static bool take_table(Arena *arena, const HistoryRequest *request, const Csv *csv,
                       History *history) {
  int time_column, value_column;
  double *time = NULL;
  double *value;
  double scale = request->time_scale;
  TRY(find_columns(arena, request, csv, &time_column, &value_column));
  if (time_column >= 0) TRY(csv_numbers(arena, csv, time_column, &time));
  if (time && !scale) TRY(find_time_scale(arena, csv, time_column, history, &scale));
  TRY(csv_numbers(arena, csv, value_column, &value));
  const char *unit = csv_unit(arena, csv, value_column);
  TRY(unit);
  history->in_g = metres_in(unit) == STANDARD_GRAVITY;

  TRY(make_points(arena, csv->path, (double)csv->rows, history));
  for (long long i = 0; i < csv->rows; i++) {
    if (time && i && time[i] <= time[i - 1]) {
      return REFUSE(arena->error, "%s:%lld: the time %g does not come after %g", csv->path,
                    csv->lines[i], time[i], time[i - 1]);
    }
    history->points[2 * i] = time ? time[i] * scale : (double)i * request->step;
    history->points[2 * i + 1] = value[i];
  }
  return true;
}

bool parse_history(Arena *arena, const HistoryRequest *request, Buffer *text, History *history) {
  Lines lines = lines_of(request->path, text);
  Csv csv;
  *history = (History){0};
  if (is_peer(text->data)) {
    if (!request->step && !request->time_scale && !request->column) {
      return parse_peer(arena, &lines, history);
    }
    return REFUSE(arena->error, "%s: a PEER record takes no \"step\", \"time_scale\" or \"column\"",
                  request->path);
  }
  TRY(parse_csv(arena, request->path, text, &csv));
  return take_table(arena, request, &csv, history);
}

bool read_history(Arena *arena, const HistoryRequest *request, History *history) {
  Buffer text = {0};
  bool read = read_text(request->path, MOST_CSV_BYTES, &text, arena->error);
  if (read) read = parse_history(arena, request, &text, history);
  buffer_release(&text);
  return read;
}
