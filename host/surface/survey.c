#include "host/surface/survey.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/results/folder.h"

enum {
  GEOMETRIC_RANGE = 7,      // over a smaller factor, even spacing shows listed values well enough
  MOST_TABLED_VALUES = 12,  // a table's column with more is a sample, not a list of settings
};

bool visit_rows(Arena *arena, const char *path, bool (*visit)(void *, const double *),
                void *context) {
  TableReader reader = {0};
  bool sound = path && open_table(arena, path, &reader);
  while (sound) {
    sound = read_row(&reader);
    if (!sound || reader.ended) break;
    sound = visit(context, reader.row);
  }
  close_table(&reader);
  return sound;
}

// The first bin whose value is not below this one.
static int place_of(const Bins *bins, double value) {
  int low = 0;
  int high = bins->count;
  while (low < high) {
    const int middle = (low + high) / 2;
    if (bins->value[middle] < value) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

static bool note_values(void *context, const double *row) {
  Survey *survey = context;
  survey->rows++;
  survey->flagged += !is_ok(survey, row);
  for (Bins *bins = survey->parameter; bins < survey->parameter + survey->parameters; bins++) {
    const double value = row[bins->column];
    const int place = bins->exact ? place_of(bins, value) : 0;
    bins->low = fmin(bins->low, value);
    bins->high = fmax(bins->high, value);
    if (!bins->exact || isnan(value) || (place < bins->count && bins->value[place] == value)) {
      continue;
    }
    memmove(bins->value + place + 1, bins->value + place,
            (size_t)(bins->count - place) * sizeof value);
    bins->count++;
    bins->value[place] = value;
    bins->exact = bins->count <= MOST_BINS;
  }
  return true;
}

Bins coarsened(const Bins *bins, int most) {
  Bins coarse = *bins;
  if (bins->exact && bins->count <= most) return coarse;
  coarse.exact = false;
  coarse.count = most;
  for (int i = 0; i < most; i++) {
    const double share = (i + 0.5) / most;
    coarse.value[i] = bins->logarithmic ? bins->low * pow(bins->high / bins->low, share)
                                        : bins->low + (bins->high - bins->low) * share;
  }
  return coarse;
}

int bin_of(const Bins *bins, double value) {
  if (bins->exact) return (int)fmin(place_of(bins, value), bins->count - 1);
  const double share = bins->logarithmic ? log(value / bins->low) / log(bins->high / bins->low)
                                         : (value - bins->low) / (bins->high - bins->low);
  return (int)fmax(0, fmin(bins->count - 1, share * bins->count));
}

// Whether listed values have a median nearer to the geometric mean of their ends than to the
// arithmetic one.
static bool looks_geometric(const Bins *bins) {
  if (!bins->exact || bins->count < 3 || bins->high < GEOMETRIC_RANGE * bins->low) return false;
  const double median_squared = bins->value[bins->count / 2] * bins->value[(bins->count - 1) / 2];
  return median_squared < sqrt(bins->low * bins->high) * (bins->low + bins->high) / 2;
}

bool survey_cases(Arena *arena, const char *folder, const cJSON *study, Survey *survey) {
  TableReader reader = {0};
  *survey = (Survey){.arena = arena,
                     .folder = folder,
                     .path = path_in(arena, folder, "cases.csv"),
                     .study = study};
  const bool opened = survey->path && open_table(arena, survey->path, &reader);
  survey->table = reader.table;
  close_table(&reader);
  TRY(opened);
  NEW(arena, survey->parameter, (size_t)cJSON_GetArraySize(member(study, "parameters")));
  FOR_EACH(item, member(study, "parameters")) {
    const char *name = text_member(item, "name", "");
    survey->parameter[survey->parameters++] =
        (Bins){.name = name,
               .column = find_column(&survey->table, name),
               .logarithmic = cJSON_IsTrue(member(item, "log")),
               .load = cJSON_IsTrue(member(item, "load")),
               .seed = cJSON_IsTrue(member(item, "seed")),
               .exact = true,
               .low = INFINITY,
               .high = -INFINITY};
    if (find_column(&survey->table, name) < 0) {
      return REFUSE(arena->error, "%s:1: has no column \"%s\"", survey->path, name);
    }
  }
  if (survey->table.status_column < 0) {
    return REFUSE(arena->error, "%s:1: has no column \"status\"", survey->path);
  }
  TRY(visit_rows(arena, survey->path, note_values, survey));
  const cJSON *item = member(study, "parameters") ? member(study, "parameters")->child : NULL;
  for (Bins *bins = survey->parameter; item; bins++, item = item->next) {
    bins->logarithmic =
        bins->low > 0 &&
        (bins->logarithmic || (number_member(item, "count", 0) && looks_geometric(bins)));
    // Samples that merely happen to be few are no grid.
    if (bins->count > 1 &&
        (number_member(item, "count", 0) == 0 ||
         (bins->count > MOST_TABLED_VALUES && cJSON_IsTrue(member(item, "tabled"))))) {
      bins->exact = false;
    }
  }
  return true;
}

bool find_named_column(const Json *json, const cJSON *node, const Table *table, int *column) {
  Suggestion nearest = {.word = cJSON_IsString(node) ? node->valuestring : ""};
  *column = find_column(table, nearest.word);
  if (*column >= 0 && *column != table->status_column) return true;
  for (int i = 0; i < table->columns; i++) {
    if (i != table->status_column) suggest(&nearest, table->names[i]);
  }
  return REFUSE_AT(json, node,
                   "cases.csv has no column of numbers named \"%.80s\"; did you mean \"%s\"?",
                   nearest.word, nearest.best);
}
