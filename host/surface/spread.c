#include "host/surface/spread.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"
#include "host/surface/pivot.h"

enum {
  MOST_SETTINGS = 256,    // beyond which a pivot serves better than a picture of each
  MOST_HELD = 1 << 22,    // whose results are held at once
  FEWEST_PATTERNS = 5,    // that can be called a distribution
  MOST_SHOWN = 20,        // settings in the terminal
  PATTERNS_FOR_P99 = 100  // with fewer, the 99th percentile is just the greatest
};

const char *amplification_result(const Survey *survey) {
  const char *probe = text_member(first_child(member(survey->study, "probes")), "name", "");
  const char *name = arena_print(survey->arena, "%s_amplification", probe);
  return name && find_column(&survey->table, name) >= 0 ? name : NULL;
}

// A seed or a sample makes a pattern. False if the designer's own choices are sampled, since a
// distribution would then mix the designs.
static bool sort_parameters(const Survey *survey, Spreads *spreads) {
  const Bins *bins = survey->parameter;
  FOR_EACH(parameter, member(survey->study, "parameters")) {
    const bool varies = bins->high > bins->low;
    const bool sampled = number_member(parameter, "count", 0) <= 0;
    if (varies && sampled && is_chosen(parameter)) return false;
    Columns *own = sampled || bins->seed ? &spreads->drawn : &spreads->listed;
    if (varies && own->count < MOST_PARAMETERS) own->column[own->count++] = bins->column;
    bins++;
  }
  return spreads->drawn.count > 0;
}

typedef struct {
  const Survey *survey;
  Spreads *spreads;
  int column;
  bool overflowed;
} Gathering;

static bool has_setting(const Spread *spread, const Columns *listed, const double *row) {
  for (int i = 0; i < listed->count; i++) {
    if (spread->setting[i] != row[listed->column[i]]) return false;
  }
  return true;
}

// The place of the row's setting, or the count of settings if it is new.
static int find_setting(const Spreads *spreads, const double *row) {
  int place = 0;
  while (place < spreads->count && !has_setting(spreads->spread + place, &spreads->listed, row)) {
    place++;
  }
  return place;
}

static bool count_case(void *context, const double *row) {
  Gathering *gathering = context;
  Spreads *spreads = gathering->spreads;
  const int place = find_setting(spreads, row);
  gathering->overflowed = gathering->overflowed || place == MOST_SETTINGS;
  if (gathering->overflowed) return true;
  Spread *spread = spreads->spread + place;
  if (place == spreads->count) {
    NEW(gathering->survey->arena, spread->setting, (size_t)spreads->listed.count);
    for (int i = 0; i < spreads->listed.count; i++) {
      spread->setting[i] = row[spreads->listed.column[i]];
    }
    spreads->count++;
  }
  spread->flagged++;
  return true;
}

// Each case counts as flagged until its result is taken.
static bool take_result(void *context, const double *row) {
  const Gathering *gathering = context;
  Spread *spread = gathering->spreads->spread + find_setting(gathering->spreads, row);
  if (!is_ok(gathering->survey, row) || isnan(row[gathering->column]) || !spread->flagged) {
    return true;
  }
  spread->sorted[spread->count++] = row[gathering->column];
  spread->flagged--;
  return true;
}

bool find_spreads(const Survey *survey, const char *result, Spreads *spreads) {
  Gathering gathering = {survey, spreads, result ? find_column(&survey->table, result) : -1, false};
  *spreads = (Spreads){.result = result};
  if (gathering.column < 0 || survey->rows > MOST_HELD) return true;
  if (!sort_parameters(survey, spreads)) return true;
  NEW(survey->arena, spreads->spread, MOST_SETTINGS + 1);
  TRY(visit_rows(survey->arena, survey->path, count_case, &gathering));
  if (gathering.overflowed || survey->rows < (long long)FEWEST_PATTERNS * spreads->count) {
    spreads->count = 0;
    return true;
  }

  Spread *const end = spreads->spread + spreads->count;
  for (Spread *spread = spreads->spread; spread < end; spread++) {
    NEW(survey->arena, spread->sorted, spread->flagged);
  }
  TRY(visit_rows(survey->arena, survey->path, take_result, &gathering));
  for (Spread *spread = spreads->spread; spread < end; spread++) {
    qsort(spread->sorted, spread->count, sizeof(double), compare_doubles);
  }
  return true;
}

double percentile_of(const Spread *spread, double percentile) {
  if (spread->count == 0) return NAN;
  return spread->sorted[nearest_rank(percentile, (long long)spread->count) - 1];
}

static const char *const statistic_names[] = {"patterns", "median", "p95", "p99", "greatest"};

// The setting, and then the statistics.
static void fill_row(const Spread *spread, int listed, double *row) {
  const double statistics[COUNT_OF(statistic_names)] = {
      (double)spread->count, percentile_of(spread, 50), percentile_of(spread, 95),
      percentile_of(spread, 99), percentile_of(spread, 100)};
  for (int i = 0; i < listed; i++) row[i] = spread->setting[i];
  memcpy(row + listed, statistics, sizeof statistics);
}

static void describe_doubts(const Spreads *spreads, Buffer *summary) {
  size_t flagged = 0;
  bool few = false;
  for (int s = 0; s < spreads->count; s++) {
    flagged += spreads->spread[s].flagged;
    few = few || spreads->spread[s].count < PATTERNS_FOR_P99;
  }
  if (spreads->count > MOST_SHOWN) {
    buffer_print(summary, "  and %d more in the report\n", spreads->count - MOST_SHOWN);
  }
  if (flagged) {
    buffer_print(summary, "  %zu flagged cases are left out, and may be the worst.\n", flagged);
  }
  if (few) {
    buffer_print(summary, "  With fewer than %d patterns, p99 is only the greatest.\n",
                 PATTERNS_FOR_P99);
  }
}

bool describe_amplification(const Survey *survey, Buffer *summary) {
  Spreads spreads;
  TRY(find_spreads(survey, amplification_result(survey), &spreads));
  if (spreads.count == 0) return true;
  const int listed = spreads.listed.count;
  const int width = listed + COUNT_OF(statistic_names);
  const int shown = spreads.count < MOST_SHOWN ? spreads.count : MOST_SHOWN;
  const char *names[MOST_PARAMETERS + COUNT_OF(statistic_names)];
  int columns[COUNT_OF(names)];
  double *rows;
  NEW(survey->arena, rows, (size_t)shown * (size_t)width);
  for (int c = 0; c < width; c++) {
    columns[c] = c;
    names[c] =
        c < listed ? survey->table.names[spreads.listed.column[c]] : statistic_names[c - listed];
  }
  for (ptrdiff_t s = 0; s < shown; s++) fill_row(spreads.spread + s, listed, rows + s * width);

  buffer_print(summary, "%s, the worst sector over the tuned wheel, across %s:\n", spreads.result,
               list_columns(survey->arena, &survey->table, &spreads.drawn));
  format_aligned(&(Table){width, -1, names}, rows, (size_t)shown, columns, width, summary);
  describe_doubts(&spreads, summary);
  return true;
}
