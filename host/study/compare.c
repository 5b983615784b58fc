#include "host/study/compare.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/words.h"

#define COLUMN_FLOOR 1e-3  // a number is judged against at least this share of its column's largest
#define ZERO_FLOOR 1e-9    // of the row's largest leading result, or of a whole share: rounding
#define SAME_PATH 1e-9     // leading results this near come from the same iterations
#define HALF_TURN 180.

typedef enum { RESULT_LEADING, RESULT_OTHER, RESULT_PHASE, RESULT_EFFORT } ResultKind;

static ResultKind kind_of(const Table *table, int column) {
  const char *name = table->names[column];
  const char *ending = strrchr(name, '_') ? strrchr(name, '_') + 1 : name;
  if (column < table->status_column || strcmp(name, "frequency_hz") == 0) return RESULT_LEADING;
  if (word_index("amp peak max rms", ending) >= 0) return RESULT_LEADING;
  if (word_index("error resolved periods steps harmonics samples stable", ending) >= 0) {
    return RESULT_EFFORT;
  }
  return strcmp(ending, "deg") == 0 ? RESULT_PHASE : RESULT_OTHER;
}

typedef struct {
  const Table *table;
  TableRows found, reference, nudged;
} Comparison;

static double at(const Comparison *own, TableRows rows, size_t row, int column) {
  return rows.first[row * (size_t)own->table->columns + (size_t)column];
}

static bool is_ok(const Comparison *own, TableRows rows, size_t row) {
  return own->table->status_column < 0 ||
         at(own, rows, row, own->table->status_column) == SSW_STATUS_OK;
}

static double distance(double x, double y, ResultKind kind) {
  if (x == y || (isnan(x) && isnan(y))) return 0;
  const double apart = kind == RESULT_PHASE ? fabs(remainder(x - y, 2 * HALF_TURN)) : fabs(x - y);
  return isnan(apart) ? INFINITY : apart;
}

typedef struct {
  ResultKind kind;
  double least_scale, noise;
  int whole;  // the column of which this one is a part, and against which it is judged; or its own
} ColumnFacts;

// A probe's mean or first harmonic may be no more than what Newton's method leaves of its
// amplitude.
static int column_of_whole(const Table *table, int column) {
  const char *name = table->names[column];
  const char *ending = strrchr(name, '_');
  if (!ending || word_index("_mean _h1", ending) < 0) return column;
  const size_t stem = (size_t)(ending - name);
  for (int c = 0; c < table->columns; c++) {
    if (strncmp(table->names[c], name, stem) == 0 && strcmp(table->names[c] + stem, "_amp") == 0) {
      return c;
    }
  }
  return column;
}

// Waveforms pass through zero, and so are judged against their largest. A case that a nudge has
// flagged may come out anyhow.
static ColumnFacts survey_column(const Comparison *own, int column, double noise_margin) {
  const bool has_status = own->table->status_column >= 0;
  ColumnFacts facts = {kind_of(own->table, column), 0, 0, column_of_whole(own->table, column)};
  if (!has_status && facts.kind == RESULT_LEADING) facts.kind = RESULT_OTHER;
  for (size_t r = 0; r < own->reference.count; r++) {
    const double value = at(own, own->reference, r, column);
    if (!is_ok(own, own->reference, r)) continue;
    facts.least_scale = fmax(facts.least_scale, (has_status ? COLUMN_FLOOR : 1) * fabs(value));
    if (own->nudged.count) {
      facts.noise = fmax(facts.noise, distance(value, at(own, own->nudged, r, column), facts.kind));
    }
  }
  facts.noise *= noise_margin;
  if (facts.kind == RESULT_PHASE) facts.least_scale = HALF_TURN;
  if (facts.kind == RESULT_EFFORT) facts.least_scale = 1;
  return facts;
}

static double relative_difference(const Comparison *own, size_t row, int column,
                                  const ColumnFacts *facts) {
  const double x = at(own, own->found, row, column);
  const double y = at(own, own->reference, row, column);
  const double beyond = distance(x, y, facts->kind) - facts->noise;
  const double scale = fmax(facts->least_scale, fabs(at(own, own->reference, row, facts->whole)));
  if (!(beyond > 0)) return 0;
  return isinf(beyond) ? INFINITY : beyond / fmax(scale, fmax(fabs(x), fabs(y)));
}

static void note_difference(Mismatch *worst, double difference, double allowed,
                            const char *column) {
  if (difference / allowed <= worst->share) return;
  worst->difference = difference;
  worst->share = difference / allowed;
  worst->column = column;
}

// What a stuck joint dissipates is only rounding, which a nudge may happen not to move.
static bool is_rounded_zero(const Comparison *own, size_t row, int column, double size) {
  const double x = at(own, own->found, row, column);
  const double y = at(own, own->reference, row, column);
  const char *ending = strrchr(own->table->names[column], '_');
  const double whole = ending && strcmp(ending, "_share") == 0 ? 1 : size;
  const bool no_phase = kind_of(own->table, column) == RESULT_PHASE && (isnan(x) || isnan(y));
  return no_phase || fabs(x) + fabs(y) <= ZERO_FLOOR * whole;
}

static void compare_row(const Comparison *own, size_t row, const ColumnFacts *facts,
                        Allowance allowance, double leading, Mismatch *worst) {
  const Table *table = own->table;
  double size = 0;
  for (int c = 0; c < table->columns; c++) {
    const double y = at(own, own->reference, row, c);
    if (table->status_column < 0) size = fmax(size, facts[c].least_scale);
    if (facts[c].kind != RESULT_LEADING) continue;
    const double apart = distance(at(own, own->found, row, c), y, RESULT_LEADING);
    note_difference(worst, relative_difference(own, row, c, facts + c), allowance.leading,
                    table->names[c]);
    if (apart > 0) leading = fmax(leading, fmin(1, apart / fmax(facts[c].least_scale, fabs(y))));
    if (c > table->status_column && strcmp(table->names[c], "frequency_hz") != 0) {
      size = fmax(size, fabs(y));
    }
  }
  worst->leading = fmax(worst->leading, leading);
  for (int c = 0; c < table->columns; c++) {
    if (facts[c].kind == RESULT_LEADING ||
        (facts[c].kind == RESULT_EFFORT && leading > SAME_PATH)) {
      continue;
    }
    if (is_rounded_zero(own, row, c, size)) continue;
    note_difference(worst, relative_difference(own, row, c, facts + c),
                    allowance.other + allowance.spread * sqrt(leading), table->names[c]);
  }
}

Mismatch compare_rows(const Table *table, TableRows found, TableRows reference, TableRows nudged,
                      Allowance allowance, double leading) {
  const Mismatch unlike = {INFINITY, INFINITY, NULL, 1};
  const Comparison own = {table, found, reference, nudged};
  Mismatch worst = {0};

  // Where a nudge or another path changes the count of rows, they cannot be paired.
  if (nudged.count && nudged.count != reference.count) return worst;
  if (found.count != reference.count) {
    return table->status_column < 0 && leading > SAME_PATH ? worst : unlike;
  }
  ColumnFacts *facts = calloc((size_t)table->columns, sizeof *facts);
  if (!facts) return unlike;
  for (int c = 0; c < table->columns; c++) {
    facts[c] = survey_column(&own, c, allowance.noise_margin);
  }
  size_t other_status = 0;
  for (size_t r = 0; r < found.count; r++) {
    const bool steady = !nudged.count || is_ok(&own, nudged, r) == is_ok(&own, reference, r);
    other_status += steady && is_ok(&own, found, r) != is_ok(&own, reference, r);
    if (is_ok(&own, found, r) && is_ok(&own, reference, r)) {
      compare_row(&own, r, facts, allowance, leading, &worst);
    }
  }
  free(facts);
  return 2 * other_status > found.count ? unlike : worst;
}

static TableRows rows_up_to(const Table *table, const Buffer *rows, double last) {
  TableRows own = {(const double *)rows->data, 0};
  while (own.count < row_count(table, rows) &&
         own.first[own.count * (size_t)table->columns] <= last) {
    own.count++;
  }
  return own;
}

Mismatch compare_tables(const Table *table, const Buffer *found, double last,
                        const Buffer *reference, const Buffer *nudged, Allowance allowance,
                        int *worst_table) {
  Mismatch worst = {0};
  double leading = 0;
  *worst_table = TABLE_CASES;
  for (int t = 0; t < TABLES; t++) {
    if (!table[t].columns || t == TABLE_CAUTIONS) continue;  // the host finds those
    const Mismatch own =
        compare_rows(table + t, rows_up_to(table + t, found + t, last),
                     rows_up_to(table + t, reference + t, last),
                     nudged ? rows_up_to(table + t, nudged + t, last) : (TableRows){0}, allowance,
                     table[t].status_column < 0 ? leading : 0);
    leading = fmax(leading, own.leading);
    if (own.share <= worst.share) continue;
    worst = own;
    *worst_table = t;
  }
  return worst;
}
