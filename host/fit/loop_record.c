#include "host/fit/loop_record.h"

#include <math.h>
#include <string.h>

#include "host/fit/fit.h"
#include "host/formats/csv.h"

#define CONSTANT_SHARE 1e-9  // a column that varies by less of its size is constant
// A record begins within a loop if it starts beyond these shares of its reach or its force.
#define RESTING_DISPLACEMENT 0.05
#define RESTING_FORCE 0.1
#define WIDE_REVERSAL 0.95  // of the reach; noise keeps reversals from reaching all of it
#define AT_REVERSAL 0.999   // of the reach: a record that starts here starts on a reversal

static void find_range(const double *values, int count, double *low, double *high) {
  *low = *values;
  *high = *values;
  for (int i = 0; i < count; i++) {
    *low = fmin(*low, values[i]);
    *high = fmax(*high, values[i]);
  }
}

// A record that does not begin at rest is centred, and used from its first wide reversal on. A
// curve that only rises is a first loading, wherever it begins.
static void trim_record(Record *record, double low, double high, double most_force) {
  const double reach = (high - low) / 2;
  const double middle = low + reach;
  double travel = 0;
  for (int r = 1; r < record->rows; r++) travel += fabs(record->u[r] - record->u[r - 1]);
  record->cyclic = travel > 3 * reach && (fabs(*record->u) > RESTING_DISPLACEMENT * reach ||
                                          fabs(*record->force) > RESTING_FORCE * most_force);
  if (!record->cyclic) return;
  for (int r = 0; r < record->rows; r++) record->u[r] -= middle;
  int first = 0;
  while (fabs(record->u[first]) < WIDE_REVERSAL * reach) first++;
  if (first == 0 && fabs(*record->u) < AT_REVERSAL * reach &&
      fabs(record->u[1]) < fabs(*record->u)) {
    while (record->u[first] * *record->u > 0 || fabs(record->u[first]) < WIDE_REVERSAL * reach) {
      first++;
    }
  }
  for (int r = first; r < record->rows && record->u[r] * record->u[first] > 0; r++) {
    first = fabs(record->u[r]) > fabs(record->u[first]) ? r : first;
  }
  record->u += first;
  record->force += first;
  record->rows -= first;
  record->time = record->time ? record->time + first : NULL;
}

void prepare_record(Record *record) {
  double low, high, least_force, most_force;
  for (int r = 1; record->time && r < record->rows; r++) {
    record->speed = fmax(record->speed, fabs(record->u[r] - record->u[r - 1]) /
                                            (record->time[r] - record->time[r - 1]));
  }
  find_range(record->u, record->rows, &low, &high);
  find_range(record->force, record->rows, &least_force, &most_force);
  trim_record(record, low, high, fmax(most_force, -least_force));
  record->reach = record->cyclic ? (high - low) / 2 : fmax(high, -low);
  record->most_force =
      record->cyclic ? (most_force - least_force) / 2 : fmax(most_force, -least_force);
}

const char *record_column_name(RecordColumn column) {
  static const char *const names[RECORD_COLUMNS] = {"displacement", "force", "time"};
  return names[column];
}

// With a header, the columns must be named: a guess at their order would give a confident fit of
// nonsense.
static bool read_column(Arena *arena, const Csv *csv, RecordColumn which, const char *asked,
                        Record *record) {
  double **values[RECORD_COLUMNS] = {&record->u, &record->force, &record->time};
  const char *name = asked ? asked : record_column_name(which);
  int column;
  record->unit[which] = "";
  TRY(csv_look_up_word(arena, csv, name, &column));
  if (column < 0 && !asked && which == RECORD_TIME) return true;
  if (!asked && !csv->names && csv->columns == 2) column = (int)which;
  if (column < 0) {
    char cause[sizeof arena->error->message];
    blame_missing_column(csv, name, arena->error);
    memcpy(cause, arena->error->message, sizeof cause);
    return REFUSE(arena->error, "%s. --%s NAME picks another", cause, record_column_name(which));
  }
  record->unit[which] = csv_unit(arena, csv, column);
  TRY(record->unit[which]);
  return csv_numbers(arena, csv, column, values[which]);
}

bool read_record_of_loops(Arena *arena, const char *path, const ssw_fit_columns *names,
                          Record *record) {
  Csv csv;
  double low, high, least_force, most_force;
  *record = (Record){0};
  TRY(read_csv(arena, path, &csv));
  TRY(read_column(arena, &csv, RECORD_DISPLACEMENT, names->displacement, record));
  TRY(read_column(arena, &csv, RECORD_FORCE, names->force, record));
  TRY(read_column(arena, &csv, RECORD_TIME, names->time, record));
  if (csv.rows < LEAST_ROWS || csv.rows > MOST_FIT_ROWS) {
    return REFUSE(arena->error, "%s: has %lld rows, which is too %s; a fit takes %d to %d", path,
                  csv.rows, csv.rows < LEAST_ROWS ? "short" : "long", LEAST_ROWS, MOST_FIT_ROWS);
  }

  record->rows = (int)csv.rows;
  for (int r = 1; record->time && r < record->rows; r++) {
    if (record->time[r] <= record->time[r - 1]) {
      return REFUSE(arena->error, "%s:%lld: the time must rise", path, csv.lines[r]);
    }
  }
  find_range(record->u, record->rows, &low, &high);
  find_range(record->force, record->rows, &least_force, &most_force);
  if (high - low <= CONSTANT_SHARE * fabs(high) ||
      most_force - least_force <= CONSTANT_SHARE * fabs(most_force)) {
    return REFUSE(arena->error, "%s: the %s is constant, so there is nothing to fit", path,
                  high - low <= CONSTANT_SHARE * fabs(high) ? "displacement" : "force");
  }
  return true;
}
