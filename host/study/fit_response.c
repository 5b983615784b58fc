#include "host/study/fit_response.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/csv.h"
#include "host/results/format.h"
#include "host/schedule/hardware.h"
#include "host/study/study.h"

#define ERROR_FLOOR 0.1  // of a result's largest value; below it relative errors are mostly noise
#define SAME_ABSCISSA 1e-12   // relative: what the conversion to rad/s and back can change
#define DIFFERENCE_STEP 1e-3  // of the Jacobian, well above the solver's own noise
enum {
  SAMPLES_AN_UNKNOWN = 48,  // of the global search, enough to land in a resonance's basin
  TYPICAL_BATCHES = 50,     // of a search, for the forecast
  TYPICAL_CANDIDATES = 32,  // in one batch, for the choice of hardware
};

// A level is a distinct set of the parameters that the data give, such as a force. A case is a
// candidate at a level.
typedef struct {
  Fit *fit;
  Json sweep;
  Study study;
  Schedule schedule;
  Csv csv;
  const char *abscissa;
  double *x, *level_values;  // [rows]; [levels][parameters]
  int *level_of, levels;
  int parameter[MOST_PARAMETERS];  // of each unknown
  int results, column[MOST_GOALS];
  double *measured[MOST_GOALS], scale[MOST_GOALS];
  const double *candidates;
} Matching;

static void fill_candidate(const void *context, long long position, Case *own) {
  const Matching *match = context;
  const int count = match->study.spec.parameters.count;
  const int unknowns = match->fit->search.unknowns;
  own->index = position;
  memcpy(own->parameters, match->level_values + position % match->levels * count,
         (size_t)count * sizeof(double));
  for (int u = 0; u < unknowns; u++) {
    own->parameters[match->parameter[u]] =
        match->candidates[position / match->levels * unknowns + u];
  }
}

// Errors are relative, except where a result is small.
static double error_scale(const Matching *match, int result, long long row) {
  return fmax(fabs(match->measured[result][row]), ERROR_FLOOR * match->scale[result]);
}

// Of several solutions at a point, the nearest is taken.
static bool evaluate_candidates(void *context, const double *values, int count, double *residual) {
  Matching *match = context;
  const Table *table = match->study.solver.table + TABLE_POINTS;
  const long long rows = match->csv.rows;
  const long long each = rows * match->results;
  Buffer found[TABLES] = {0};
  match->candidates = values;
  const bool solved = gather_rows(
      &match->schedule, &(Source){0, (long long)count * match->levels, fill_candidate, match},
      found, match->fit->arena.error);
  const double *point = (const double *)found[TABLE_POINTS].data;
  for (long long i = 0; i < count * each; i++) residual[i] = NAN;
  for (size_t p = solved ? row_count(table, found + TABLE_POINTS) : 0; p > 0;
       p--, point += table->columns) {
    double *own = residual + (long long)*point / match->levels * each;
    for (long long r = 0; point[table->status_column] == SSW_STATUS_OK && r < rows; r++) {
      if (match->level_of[r] != (long long)*point % match->levels ||
          fabs(point[table->status_column - 1] / match->x[r] - 1) > SAME_ABSCISSA) {
        continue;
      }
      if (fabs(point[*match->column] - match->measured[0][r]) / error_scale(match, 0, r) >=
          fabs(own[r])) {
        continue;
      }
      for (int k = 0; k < match->results; k++) {
        own[k * rows + r] =
            (point[match->column[k]] - match->measured[k][r]) / error_scale(match, k, r);
      }
    }
  }
  release_rows(found);
  return solved;
}

// The sweep's own design and output give way, and its analysis is run at the data's frequencies or
// amplitudes.
static bool prepare_sweep(Matching *match) {
  Arena *arena = &match->fit->arena;
  cJSON *root = match->sweep.root;
  cJSON *analysis = member(root, "analysis");
  const int type = word_index("steady hhb nonlinear_mode", text_member(analysis, "type", ""));
  if (type < 0) {
    return REFUSE_AT(&match->sweep, analysis ? analysis : root,
                     "a fit needs the analysis steady, hhb or nonlinear_mode");
  }
  match->abscissa = type == 2 ? "amplitude" : "frequency_hz";
  TRY(csv_column(arena, &match->csv, match->abscissa, 0, 0, &match->x));
  double *listed = arena_copy(arena, match->x, (size_t)match->csv.rows, sizeof *listed);
  TRY(listed);
  const int count = sort_unique(listed, (int)match->csv.rows);
  if (*listed <= 0) {
    return REFUSE(arena->error, "%s: every %s must be positive", match->csv.path, match->abscissa);
  }
  cJSON_DeleteItemFromObject(root, "design");
  cJSON_DeleteItemFromObject(root, "output");
  cJSON_DeleteItemFromObject(analysis, match->abscissa);
  cJSON_DeleteItemFromObject(analysis, "refine_peak");
  cJSON_AddItemToObject(analysis, match->abscissa, cJSON_CreateDoubleArray(listed, count));
  if (type < 2) cJSON_AddFalseToObject(analysis, "refine_peak");
  return prepare_study(&match->sweep, (Richness){0}, &match->study);
}

static bool find_levels(Matching *match) {
  Arena *arena = &match->fit->arena;
  const Spec *spec = &match->study.spec;
  const size_t count = (size_t)spec->parameters.count;
  const size_t rows = (size_t)match->csv.rows;
  NEW(arena, match->level_values, rows * count);
  NEW(arena, match->level_of, rows);
  for (int p = 0; p < spec->parameters.count; p++) {
    int column;
    TRY(csv_look_up(arena, &match->csv, spec->parameters.names[p], &column));
    double *given = NULL;
    bool unknown = false;
    for (int u = 0; u < match->fit->search.unknowns; u++) {
      unknown = unknown || match->parameter[u] == p;
    }
    if (column >= 0 && !unknown) TRY(csv_numbers(arena, &match->csv, column, &given));
    if (!given && !unknown && spec->axis[p].count != 1) {
      return REFUSE_AT(&spec->json, spec->axis[p].node,
                       "has several values, so it must be an unknown or a column of %s",
                       match->csv.path);
    }
    for (size_t r = 0; r < rows; r++) {
      match->level_values[r * count + (size_t)p] = given ? given[r] : axis_value(spec->axis + p, 0);
    }
  }
  for (size_t r = 0; r < rows; r++) {
    const double *own = match->level_values + r * count;
    size_t level = 0;
    while (level < (size_t)match->levels &&
           memcmp(match->level_values + level * count, own, count * sizeof *own) != 0) {
      level++;  // NOLINT(bugprone-suspicious-memory-comparison): equal cells have equal bits
    }
    if (level == (size_t)match->levels) {
      memmove(match->level_values + level * count, own, count * sizeof *own);
      match->levels++;
    }
    match->level_of[r] = (int)level;
  }
  return true;
}

static bool find_measured(Matching *match) {
  Arena *arena = &match->fit->arena;
  const Table *table = match->study.solver.table + TABLE_POINTS;
  for (int c = table->status_column + 1; c < table->columns && match->results < MOST_GOALS; c++) {
    int column;
    TRY(csv_look_up(arena, &match->csv, table->names[c], &column));
    const int k = match->results;
    bool varies = false;
    if (column < 0 || word_index("error harmonics samples between_folds", table->names[c]) >= 0) {
      continue;
    }
    TRY(csv_numbers(arena, &match->csv, column, match->measured + k));
    for (long long r = 0; r < match->csv.rows; r++) {
      match->scale[k] = fmax(match->scale[k], fabs(match->measured[k][r]));
      varies = varies || match->measured[k][r] != match->measured[k][0];
    }
    if (!varies) {
      return REFUSE(arena->error, "%s: %s is constant, so there is nothing to fit", match->csv.path,
                    table->names[c]);
    }
    match->column[match->results++] = c;
  }
  if (match->results <= 0) {
    return REFUSE(arena->error, "%s: has no column of the sweep's points, such as %s",
                  match->csv.path, table->names[table->status_column + 2]);
  }
  return true;
}

static bool parse_unknowns(Matching *match, const Json *json, const cJSON *unknowns) {
  Arena *arena = &match->fit->arena;
  Search *search = &match->fit->search;
  const Scope *scope = &match->study.spec.parameters;
  NEW(arena, search->unknown, MOST_PARAMETERS);
  FOR_EACH(item, unknowns) {
    double *bounds;
    int p = 0;
    while (p < scope->count && strcmp(scope->names[p], item->string) != 0) p++;
    if (p == scope->count) {
      return REFUSE_AT(json, item, "is not a parameter of %s", match->sweep.path);
    }
    TRY(json_numbers(arena, json, unknowns, item->string, 2, -INFINITY, &bounds));
    if (bounds[1] <= bounds[0]) return REFUSE_AT(json, item, "must be [least, greatest]");
    match->parameter[search->unknowns] = p;
    search->unknown[search->unknowns++] =
        (Unknown){item->string, .low = bounds[0], .high = bounds[1], .logarithmic = bounds[0] > 0};
  }
  if (search->unknowns <= 0) return REFUSE_AT(json, unknowns, "is empty");
  return true;
}

static bool match_responses(Matching *match, const Json *json, const cJSON *node,
                            BackendChoice backend) {
  Fit *fit = match->fit;
  Arena *arena = &fit->arena;
  Search *search = &fit->search;

  // Read the sweep and the measurements.
  const char *data = path_beside(arena, json->path, text_member(node, "data", ""));
  match->sweep = (Json){.path = path_beside(arena, json->path, text_member(node, "sweep", "")),
                        .error = arena->error};
  TRY(data);
  TRY(match->sweep.path);
  TRY(read_json(&match->sweep, MOST_SWEEP_BYTES));
  TRY(read_csv(arena, data, &match->csv));
  const long long rows = match->csv.rows;
  const long long least = 2LL * cJSON_GetArraySize(member(node, "unknowns")) + 2;
  if (rows < least || rows > MOST_FIT_ROWS / MOST_GOALS) {
    return REFUSE(arena->error, "%s: has %lld rows, which is too %s; this fit takes %lld to %d",
                  data, rows, rows < least ? "short" : "long", least, MOST_FIT_ROWS / MOST_GOALS);
  }

  // Tie the data's columns to the sweep's parameters and results.
  TRY(prepare_sweep(match));
  TRY(parse_unknowns(match, json, member(node, "unknowns")));
  TRY(find_levels(match));
  TRY(find_measured(match));

  // Search, with a batch of cases for each set of candidates.
  match->schedule.solver = &match->study.solver;
  const double at_once = (double)TYPICAL_CANDIDATES * match->levels;
  TRY(choose_hardware(backend, 0, &match->study.solver,
                      (CaseCounts){TYPICAL_BATCHES * at_once, at_once}, &match->schedule.hardware,
                      NULL, arena->error));
  search->rows = (int)rows * match->results;
  search->samples = SAMPLES_AN_UNKNOWN * search->unknowns;
  search->difference = DIFFERENCE_STEP;
  search->evaluate = evaluate_candidates;
  search->context = match;
  TRY(run_search(arena, search));
  if (isinf(search->rms)) {
    return REFUSE_AT(json, member(node, "unknowns"),
                     "no candidate within these bounds was ok at every point");
  }

  // The first result is the one that is plotted.
  NEW(arena, fit->fitted, (size_t)rows);
  fit->x = match->x;
  fit->measured = match->measured[0];
  fit->points = (int)rows;
  fit->x_name = match->abscissa;
  for (long long r = 0; r < rows; r++) {
    fit->fitted[r] = fit->measured[r] + search->residual[r] * error_scale(match, 0, r);
  }
  buffer_print(&fit->summary,
               "Rows: %lld, at %d levels. The residual is each result's relative error.\n", rows,
               match->levels);
  fit->y_name =
      arena_print(arena, "%s", match->study.solver.table[TABLE_POINTS].names[*match->column]);
  return fit->y_name;
}

bool fit_response(Fit *fit, const Json *json, const cJSON *node, BackendChoice backend) {
  atomic_bool stop = false;
  Matching match = {.fit = fit, .schedule.stop = &stop};
  const bool done = match_responses(&match, json, node, backend);
  release_study(&match.study);
  cJSON_Delete(match.sweep.root);
  return done;
}
