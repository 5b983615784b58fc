// What the pictures of a bladed disk need: its frequencies, and the spread that mistuning brings.
#include <math.h>
#include <string.h>

#include "host/report/parts.h"
#include "host/surface/spread.h"

enum {
  MOST_DIAGRAM_CASES = 4000,
  MOST_DIAGRAM_MODES = 12,
  QUANTILES = 200,  // steps of a distribution's curve, which has the 95th and 99th among them
  HISTOGRAM_BINS = 30,
};

static void add_histogram(const Spread *spread, cJSON *item) {
  double counts[HISTOGRAM_BINS] = {0};
  const double least = percentile_of(spread, 0);
  const double span = percentile_of(spread, 100) - least;
  // Some patterns to a bin, by the square-root rule.
  const int bins = (int)fmin(HISTOGRAM_BINS, ceil(sqrt((double)spread->count)));
  for (size_t i = 0; i < spread->count; i++) {
    const double share = span > 0 ? (spread->sorted[i] - least) / span : 0;
    counts[(int)fmin(bins - 1, share * bins)]++;
  }
  add_short_numbers(item, "histogram", counts, (size_t)bins, 1);
}

static void add_spread(const Spread *spread, int listed, cJSON *list) {
  double quantiles[QUANTILES + 1];
  cJSON *item = cJSON_CreateObject();
  cJSON_AddItemToArray(list, item);
  for (int q = 0; q <= QUANTILES; q++) quantiles[q] = percentile_of(spread, 100. * q / QUANTILES);
  add_short_numbers(item, "setting", spread->setting, (size_t)listed, 1);
  add_short_numbers(item, "quantiles", quantiles, QUANTILES + 1, 1);
  cJSON_AddNumberToObject(item, "patterns", (double)spread->count);
  cJSON_AddNumberToObject(item, "flagged", (double)spread->flagged);
  add_histogram(spread, item);
}

static bool add_spreads_of(const Survey *survey, const char *result, cJSON *list) {
  Spreads spreads;
  TRY(find_spreads(survey, result, &spreads));
  if (spreads.count == 0) return true;
  cJSON *item = cJSON_CreateObject();
  cJSON_AddItemToArray(list, item);
  cJSON_AddStringToObject(item, "result", result);
  cJSON *listed = cJSON_AddArrayToObject(item, "listed");
  cJSON *settings = cJSON_AddArrayToObject(item, "settings");
  for (int i = 0; i < spreads.listed.count; i++) {
    cJSON_AddItemToArray(listed, cJSON_CreateString(survey->table.names[spreads.listed.column[i]]));
  }
  for (int s = 0; s < spreads.count; s++) {
    add_spread(spreads.spread + s, spreads.listed.count, settings);
  }
  return true;
}

bool add_spreads(const Survey *survey, cJSON *page) {
  const char *amplification = amplification_result(survey);
  cJSON *list = cJSON_AddArrayToObject(page, "spreads");
  if (!amplification) return true;
  TRY(add_spreads_of(survey, amplification, list));
  return add_spreads_of(survey, main_result(survey->arena, survey->study, &survey->table), list);
}

typedef struct {
  const Survey *survey;
  Buffer rows;
} Solved;

static bool keep_solved(void *context, const double *row) {
  Solved *solved = context;
  const size_t bytes = (size_t)solved->survey->table.columns * sizeof *row;
  if (is_ok(solved->survey, row)) buffer_append(&solved->rows, row, bytes);
  return buffer_check(&solved->rows, solved->survey->arena->error);
}

static bool add_column(const Solved *solved, const char *name, cJSON *columns) {
  const Table *table = &solved->survey->table;
  TRY(name);
  const int column = find_column(table, name);
  if (column < 0 || member(columns, name)) return true;
  add_short_numbers(columns, name, (const double *)solved->rows.data + column,
                    row_count(table, &solved->rows), (size_t)table->columns);
  return true;
}

static bool add_frequency_columns(const Solved *solved, cJSON *columns) {
  const Survey *survey = solved->survey;
  for (int p = 0; p < survey->parameters; p++) {
    TRY(add_column(solved, survey->parameter[p].name, columns));
  }
  TRY(add_column(solved, "nodal_diameter", columns));
  TRY(add_column(solved, "speed_rpm", columns));
  for (int m = 1; m <= MOST_DIAGRAM_MODES; m++) {
    TRY(add_column(solved, arena_print(survey->arena, "mode%d_hz", m), columns));
    TRY(add_column(solved, arena_print(survey->arena, "mode%d_free_hz", m), columns));
  }
  return true;
}

bool add_diagrams(const Survey *survey, cJSON *page) {
  const Table *table = &survey->table;
  const bool has_axis =
      find_column(table, "nodal_diameter") >= 0 || find_column(table, "speed_rpm") >= 0;
  if (!has_axis || find_column(table, "mode1_hz") < 0) return true;
  if (survey->rows > MOST_DIAGRAM_CASES || survey->rows == survey->flagged) return true;
  Solved solved = {.survey = survey};
  bool added = visit_rows(survey->arena, survey->path, keep_solved, &solved);
  if (added) added = add_frequency_columns(&solved, cJSON_AddObjectToObject(page, "frequencies"));
  buffer_release(&solved.rows);
  return added;
}
