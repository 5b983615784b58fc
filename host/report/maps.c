// The least, the mean and the greatest of each result in the bins of each pair of parameters, in
// one pass.
#include <math.h>
#include <string.h>

#include "host/base/words.h"
#include "host/report/parts.h"
#include "host/surface/spread.h"

enum {
  MOST_AXES = 6,
  MOST_RESULTS = 8,
  MOST_LISTED = 50 /* flagged cases */,
  NUMBERS = 200000 /* in all the maps */
};
enum {
  LEAST_BINS = 4,   // of an axis, and the step by which bins are given up to fit NUMBERS
  USUAL_BINS = 48,  // of an axis whose values are not listed
  MOST_SAMPLED_BINS = 64,
  SAMPLES_A_CELL = 4,  // of a map, so that few cells are empty
};
enum { LEAST, MEAN, GREATEST, COUNT, STATISTICS };

typedef struct {
  const Survey *survey;
  Bins axis[MOST_AXES];
  int result[MOST_RESULTS], axes, results;
  // For i <= j: [bins of i][bins of j, or 1 if i = j][results][STATISTICS]
  double *map[MOST_AXES][MOST_AXES];
  double squares[MOST_RESULTS];
  cJSON *flagged;
} Maps;

static size_t cells_of(const Maps *maps, int i, int j) {
  return (size_t)maps->axis[i].count * (size_t)(i == j ? 1 : maps->axis[j].count);
}

static void add_result(Maps *maps, int column) {
  for (int r = 0; r < maps->results; r++) column = maps->result[r] == column ? -1 : column;
  if (column > maps->survey->table.status_column && maps->results < MOST_RESULTS) {
    maps->result[maps->results++] = column;
  }
}

static void choose_results(Maps *maps) {
  const Survey *survey = maps->survey;
  const char *main = main_result(survey->arena, survey->study, &survey->table);
  add_result(maps, main ? find_column(&survey->table, main) : -1);
  const char *amplification = amplification_result(survey);
  add_result(maps, amplification ? find_column(&survey->table, amplification) : -1);
  FOR_EACH(name, member(survey->study, "objectives")) {
    add_result(maps, find_column(&survey->table, text_member(name, "name", "")));
  }
  for (int c = 0; c < survey->table.columns; c++) {
    const char *name = survey->table.names[c];
    const char *suffix = strrchr(name, '_');
    if (suffix && word_index("_resolved _error _modes _roots _sector _diameter _rpm", suffix) < 0) {
      add_result(maps, c);
    }
  }
}

// Samples get as many bins as they can fill. A seed's values have no order, so it makes no axis.
static void choose_axes(Maps *maps) {
  const Survey *survey = maps->survey;
  const Bins *varied[MOST_AXES] = {0};
  int axes = 0;
  for (const Bins *bins = survey->parameter;
       bins < survey->parameter + survey->parameters && axes < MOST_AXES; bins++) {
    if (bins->high > bins->low && !bins->seed) varied[axes++] = bins;
  }
  maps->axes = axes;
  for (int most = MOST_BINS;; most -= LEAST_BINS) {
    size_t cells = 0;
    for (int i = 0; i < axes; i++) {
      maps->axis[i] = coarsened(
          varied[i],
          (int)fmin(most, varied[i]->exact || varied[i]->count > MOST_BINS ? most : USUAL_BINS));
    }
    for (int i = 0; i < axes; i++) {
      if (!varied[i]->exact) {
        const double filled = sqrt((double)(survey->rows - survey->flagged) / SAMPLES_A_CELL);
        const double bins = fmin(fmin(most, MOST_SAMPLED_BINS), filled);
        maps->axis[i] = coarsened(varied[i], (int)fmax(LEAST_BINS, bins));
      }
      for (int j = 0; j <= i; j++) cells += cells_of(maps, j, i);
    }
    if (cells * (size_t)maps->results * COUNT <= NUMBERS || most <= 2 * LEAST_BINS) return;
  }
}

static bool add_row(void *context, const double *row) {
  Maps *maps = context;
  int bin[MOST_AXES];
  if (!is_ok(maps->survey, row)) {
    if (cJSON_GetArraySize(maps->flagged) < MOST_LISTED) {
      cJSON_AddItemToArray(maps->flagged,
                           cJSON_CreateDoubleArray(row, maps->survey->table.status_column + 1));
    }
    return true;
  }
  for (int i = 0; i < maps->axes; i++) bin[i] = bin_of(maps->axis + i, row[maps->axis[i].column]);
  for (int r = 0; r < maps->results; r++) {
    const double value = row[maps->result[r]];
    if (isnan(value)) continue;
    maps->squares[r] += value * value;
    for (int i = 0; i < maps->axes; i++) {
      for (int j = i; j < maps->axes; j++) {
        double *cell =
            maps->map[i][j] +
            ((i == j ? bin[i] : bin[i] * maps->axis[j].count + bin[j]) * maps->results + r) *
                STATISTICS;
        if (cell[COUNT] == 0 || value < cell[LEAST]) cell[LEAST] = value;
        if (cell[COUNT] == 0 || value > cell[GREATEST]) cell[GREATEST] = value;
        cell[COUNT]++;
        cell[MEAN] += value;
      }
    }
  }
  return true;
}

// The share of a result's variance that lies between an axis's bins: on a full grid, its
// first-order Sobol index.
static double main_effect(const Maps *maps, int axis, int result) {
  double count = 0;
  double sum = 0;
  double between = 0;
  for (int b = 0; b < maps->axis[axis].count; b++) {
    const double *cell = maps->map[axis][axis] + (b * maps->results + result) * STATISTICS;
    count += cell[COUNT];
    sum += cell[MEAN];
    between += cell[COUNT] > 0 ? cell[MEAN] * cell[MEAN] / cell[COUNT] : 0;
  }
  return (between - sum * sum / count) / (maps->squares[result] - sum * sum / count);
}

static void add_map(const Maps *maps, int i, int j, cJSON *list) {
  const size_t count = cells_of(maps, i, j) * (size_t)maps->results;
  cJSON *item = cJSON_CreateObject();
  cJSON_AddItemToArray(list, item);
  cJSON_AddNumberToObject(item, "i", i);
  cJSON_AddNumberToObject(item, "j", j);
  for (double *cell = maps->map[i][j]; cell < maps->map[i][j] + count * STATISTICS;
       cell += STATISTICS) {
    cell[MEAN] /= cell[COUNT];
    if (cell[COUNT] == 0) {
      cell[LEAST] = NAN;
      cell[GREATEST] = NAN;
    }
  }
  for (int s = 0; s < COUNT; s++) {
    add_short_numbers(item, (const char *[]){"least", "mean", "greatest"}[s], maps->map[i][j] + s,
                      count, STATISTICS);
  }
}

bool add_maps(const Survey *survey, cJSON *page) {
  Maps *maps;
  NEW(survey->arena, maps, 1);
  cJSON *results = cJSON_AddArrayToObject(page, "results");
  cJSON *axes = cJSON_AddArrayToObject(page, "axes");
  cJSON *list = cJSON_AddArrayToObject(page, "maps");
  maps->survey = survey;
  maps->flagged = cJSON_AddArrayToObject(page, "flagged");
  if (!results || !axes || !list || !maps->flagged) {
    return FAIL(survey->arena->error, "out of memory");
  }

  // Gather the statistics in one pass over the cases.
  choose_results(maps);
  choose_axes(maps);
  for (int i = 0; i < maps->axes; i++) {
    for (int j = i; j < maps->axes; j++) {
      NEW(survey->arena, maps->map[i][j],
          cells_of(maps, i, j) * (size_t)maps->results * STATISTICS);
    }
  }
  TRY(visit_rows(survey->arena, survey->path, add_row, maps));

  // Describe the results and axes, and add each axis's maps.
  for (int r = 0; r < maps->results; r++) {
    cJSON_AddItemToArray(results, cJSON_CreateString(survey->table.names[maps->result[r]]));
  }
  for (int i = 0; i < maps->axes; i++) {
    const Bins *bins = maps->axis + i;
    double effect[MOST_RESULTS];
    cJSON *item = cJSON_CreateObject();
    cJSON_AddItemToArray(axes, item);
    cJSON_AddStringToObject(item, "name", bins->name);
    cJSON_AddBoolToObject(item, "log", bins->logarithmic);
    cJSON_AddBoolToObject(item, "load", bins->load);
    cJSON_AddBoolToObject(item, "exact", bins->exact);
    for (int r = 0; r < maps->results; r++) effect[r] = main_effect(maps, i, r);
    add_short_numbers(item, "values", bins->value, (size_t)bins->count, 1);
    add_short_numbers(item, "effects", effect, (size_t)maps->results, 1);
    for (int j = i; j < maps->axes; j++) add_map(maps, i, j, list);
  }
  return true;
}
