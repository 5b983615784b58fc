#include "host/surface/surface.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/csv.h"
#include "host/results/folder.h"
#include "host/results/roles.h"
#include "host/results/warnings.h"
#include "host/surface/sensitivity.h"

enum { MOST_SAMPLES_FITTED = 20000 };
#define LOGARITHMIC_RANGE 10      // a result that spans this factor is tried as its logarithm
#define ROUNDING_VARIATION 1e-24  // of the mean's square: tables have twelve digits
#define POOR_SURFACE 0.9          // a cross-validated R2
#define RANGE_ROUNDING 1e-9       // a point this near the sampled range is within it

// An input's place in the unit cube.
static double to_cube(double value, double low, double high, bool logarithmic) {
  return logarithmic ? log(value / low) / log(high / low) : (value - low) / (high - low);
}

bool check_surfaces(const Json *json, const cJSON *output, const Table *cases) {
  FOR_EACH(name, member(member(output, "surface"), "results")) {
    TRY(find_named_column(json, name, cases, &(int){0}));
  }
  return true;
}

bool wants_surfaces(const cJSON *study) {
  const cJSON *request = member(member(study, "output"), "surface");
  return request ? !cJSON_IsFalse(request)
                 : word_index("lhs sobol random table", text_member(study, "design", "")) >= 0;
}

// The rows are a hash of the point, the result, and the point.
typedef struct {
  const Survey *survey;
  const Bins *input[MOST_PARAMETERS];
  int inputs, result;
  long long left_out;
  Buffer rows;
} Gathering;

// Taking the points of the least hashes is a fair sample, and keeps duplicates together.
static bool gather_row(void *context, const double *row) {
  Gathering *gathering = context;
  double own[MOST_PARAMETERS + 2] = {0, row[gathering->result]};
  if (!is_ok(gathering->survey, row) || isnan(own[1])) {
    gathering->left_out++;
    return true;
  }
  for (int d = 0; d < gathering->inputs; d++) {
    const Bins *input = gathering->input[d];
    own[d + 2] = to_cube(row[input->column], input->low, input->high, input->logarithmic);
  }
  own[0] =
      (double)(hash_bytes(HASH_START, own + 2, (size_t)gathering->inputs * sizeof *own) >> 11) *
      0x1p-53;
  if (own[0] * (double)gathering->survey->rows <= MOST_SAMPLES_FITTED) {
    buffer_append(&gathering->rows, own, ((size_t)gathering->inputs + 2) * sizeof *own);
  }
  return buffer_check(&gathering->rows, gathering->survey->arena->error);
}

// Duplicates become their mean: left as they are, each would vouch for the other in the
// cross-validation.
static bool make_samples(Arena *arena, const Gathering *gathering, const cJSON *log_request,
                         Samples *samples, bool *logarithmic) {
  const size_t width = (size_t)gathering->inputs + 2;
  const size_t count = gathering->rows.size / sizeof(double) / width;
  double *rows = (double *)gathering->rows.data;
  double *x;
  double *y;
  double least = INFINITY;
  double most = -INFINITY;
  NEW(arena, x, count * width);
  NEW(arena, y, count);
  *samples = (Samples){0, gathering->inputs, x, y};
  if (count) qsort(rows, count, width * sizeof *rows, compare_doubles);
  for (size_t first = 0, end = 0; first < count;
       first = end, y++, x += gathering->inputs, samples->count++) {
    for (; end < count && rows[end * width] == rows[first * width]; end++) {
      *y += rows[end * width + 1];
    }
    *y /= (double)(end - first);
    least = fmin(least, *y);
    most = fmax(most, *y);
    memcpy(x, rows + first * width + 2, (size_t)gathering->inputs * sizeof *x);
  }
  *logarithmic =
      least > 0 && (log_request ? cJSON_IsTrue(log_request) : most > LOGARITHMIC_RANGE * least);
  for (y -= samples->count; *logarithmic && y < samples->y + samples->count; y++) *y = log(*y);
  return true;
}

// In the result's own units, whatever was fitted. Returns the share of the variance that is
// unexplained.
static double record_errors(const Samples *samples, const double *predicted, bool logarithmic,
                            cJSON *item) {
  double mean = 0;
  double variation = 0;
  double squares = 0;
  double relative = 0;
  for (int pass = 0; pass < 2; pass++) {
    for (int i = 0; i < samples->count; i++) {
      const double truth = logarithmic ? exp(samples->y[i]) : samples->y[i];
      const double error = (logarithmic ? exp(predicted[i]) : predicted[i]) - truth;
      if (pass == 0) {
        mean += truth / samples->count;
        squares += error * error;
        relative += error ? fabs(error / truth) : 0;
      }
      if (pass == 1) variation += pow(truth - mean, 2);
    }
  }
  const double unexplained = squares / (variation + ROUNDING_VARIATION * mean * mean + TINY);
  cJSON_AddNumberToObject(item, "cv_rmse", sqrt(squares / samples->count));
  cJSON_AddNumberToObject(item, "cv_relative", relative / samples->count);
  cJSON_AddNumberToObject(item, "cv_r2", 1 - unexplained);
  return unexplained;
}

static void describe_surface(const cJSON *item, Buffer *text) {
  buffer_print(text,
               "Surface of %s (%s%s, %.0f points, %.0f flagged cases left out): cross-validated "
               "RMS error %.3g, mean relative error %.2g %%, R2 %.6f\n",
               text_member(item, "result", ""), text_member(item, "type", ""),
               cJSON_IsTrue(member(item, "log")) ? ", logarithmic" : "",
               number_member(item, "points", 0), number_member(item, "left_out", 0),
               number_member(item, "cv_rmse", NAN), 100 * number_member(item, "cv_relative", NAN),
               number_member(item, "cv_r2", NAN));
}

static void warn_of_poor_surfaces(const cJSON *root, cJSON *record) {
  FOR_EACH(item, member(root, "surfaces")) {
    if (number_member(item, "cv_r2", NAN) >= POOR_SURFACE) continue;
    return warn(record, "surface",
                "the surface of %s is poor, and so are its Sobol indices; add samples, or narrow "
                "the ranges.",
                text_member(item, "result", ""));
  }
}

static double relative_error(const Samples *samples, const double *predicted, bool logarithmic) {
  double sum = 0;
  for (int i = 0; i < samples->count; i++) {
    sum +=
        fabs(logarithmic ? expm1(predicted[i] - samples->y[i]) : predicted[i] / samples->y[i] - 1);
  }
  return sum;
}

// A logarithm that nobody asked for is kept only if it cross-validates better than the result
// itself.
static bool fit_model(Arena *arena, bool quadratic, bool may_choose, Samples *samples,
                      bool *logarithmic, SurfaceModel *model, double **predicted) {
  double *values, *plain_predicted;
  SurfaceModel plain_model;
  NEW(arena, *predicted, (size_t)samples->count);
  TRY((quadratic ? fit_quadratic : fit_kriging)(arena, samples, model, *predicted));
  if (!*logarithmic || !may_choose) return true;
  NEW(arena, values, (size_t)samples->count);
  NEW(arena, plain_predicted, (size_t)samples->count);
  for (int i = 0; i < samples->count; i++) values[i] = exp(samples->y[i]);
  const Samples plain = {samples->count, samples->dimensions, samples->x, values};
  TRY((quadratic ? fit_quadratic : fit_kriging)(arena, &plain, &plain_model, plain_predicted));
  if (relative_error(&plain, plain_predicted, false) < relative_error(samples, *predicted, true)) {
    *samples = plain;
    *model = plain_model;
    *predicted = plain_predicted;
    *logarithmic = false;
  }
  return true;
}

static bool fit_result(Arena *arena, const Gathering *gathering, const cJSON *request,
                       cJSON *surfaces, Buffer *indices_text, Buffer *summary) {
  static const char *const kinds[] = {"kriging_gaussian", "kriging_matern", "quadratic"};
  const char *name = gathering->survey->table.names[gathering->result];
  const bool quadratic = strcmp(text_member(request, "type", ""), "quadratic") == 0;
  const int needed = 3 + (quadratic ? quadratic_terms(gathering->inputs) : 2 * gathering->inputs);
  Samples samples;
  SurfaceModel model;
  bool logarithmic;
  double *predicted, *indices;
  TRY(make_samples(arena, gathering, member(request, "log"), &samples, &logarithmic));
  if (samples.count < needed) {
    buffer_print(summary, "No surface of %s: it needs %d distinct ok cases, and there are %d.\n",
                 name, needed, samples.count);
    return true;
  }

  NEW(arena, indices, (size_t)samples.dimensions * INDEX_FIELDS);
  TRY(fit_model(arena, quadratic, !member(request, "log"), &samples, &logarithmic, &model,
                &predicted));

  // Its entry in surface.json.
  cJSON *item = cJSON_CreateObject();
  cJSON_AddItemToArray(surfaces, item);
  cJSON_AddStringToObject(item, "result", name);
  cJSON_AddStringToObject(item, "type", kinds[model.kind]);
  cJSON_AddBoolToObject(item, "log", logarithmic);
  cJSON_AddNumberToObject(item, "points", samples.count);
  cJSON_AddNumberToObject(item, "left_out", (double)gathering->left_out);
  TRY(sobol_indices(arena, &model, &samples, logarithmic,
                    record_errors(&samples, predicted, logarithmic, item), indices));
  cJSON_AddNumberToObject(item, "nugget", model.nugget);
  add_exact_numbers(item, "sobol", indices, (size_t)samples.dimensions * INDEX_FIELDS);
  add_exact_numbers(item, "mean", &model.mean, 1);
  add_exact_numbers(item, "weights", model.weight, (size_t)model.weights);
  add_exact_numbers(item, "sharpness", model.sharpness, quadratic ? 0 : (size_t)model.dimensions);
  add_exact_numbers(item, "support", model.support,
                    quadratic ? 0 : (size_t)model.weights * (size_t)model.dimensions);

  // Its rows of sensitivity.csv.
  for (ptrdiff_t d = 0; d < samples.dimensions; d++) {
    format_csv_header(&(Table){2, -1, (const char *[]){name, gathering->input[d]->name}},
                      indices_text);
    if (!indices_text->failed) indices_text->data[indices_text->size - 1] = ',';
    format_csv_rows(&(Table){INDEX_FIELDS, -1, NULL}, indices + d * INDEX_FIELDS, 1, indices_text);
  }
  describe_surface(item, summary);
  return true;
}

static bool fit_all(const Survey *survey, cJSON *root, Buffer *indices_text, Buffer *summary) {
  const cJSON *request = member(member(survey->study, "output"), "surface");
  const cJSON *results = member(request, "results");
  cJSON *inputs = cJSON_AddArrayToObject(root, "inputs");
  cJSON *surfaces = cJSON_AddArrayToObject(root, "surfaces");
  Gathering gathering = {.survey = survey};
  if (!inputs || !surfaces) return FAIL(survey->arena->error, "out of memory");
  for (const Bins *bins = survey->parameter;
       bins < survey->parameter + survey->parameters && gathering.inputs < MOST_PARAMETERS;
       bins++) {
    if (!(bins->high > bins->low)) continue;
    cJSON *item = cJSON_CreateObject();
    cJSON_AddItemToArray(inputs, item);
    cJSON_AddStringToObject(item, "name", bins->name);
    cJSON_AddBoolToObject(item, "log", bins->logarithmic);
    add_exact_numbers(item, "range", (double[]){bins->low, bins->high}, 2);
    gathering.input[gathering.inputs++] = bins;
  }
  for (int i = 0; gathering.inputs && i < (results ? cJSON_GetArraySize(results) : 1); i++) {
    const char *name = results ? cJSON_GetArrayItem(results, i)->valuestring
                               : main_result(survey->arena, survey->study, &survey->table);
    Arena scratch = {.error = survey->arena->error};
    gathering.result = name ? find_column(&survey->table, name) : -1;
    gathering.left_out = 0;
    if (gathering.result < 0) continue;
    bool fitted = visit_rows(&scratch, survey->path, gather_row, &gathering);
    if (fitted) fitted = fit_result(&scratch, &gathering, request, surfaces, indices_text, summary);
    buffer_release(&gathering.rows);
    arena_release(&scratch);
    TRY(fitted);
  }
  return buffer_check(indices_text, survey->arena->error);
}

bool write_surfaces(const Survey *survey, cJSON *record, Buffer *summary) {
  Error *error = survey->arena->error;
  const char *path = path_in(survey->arena, survey->folder, "surface.json");
  const char *indices_path = path_in(survey->arena, survey->folder, "sensitivity.csv");
  cJSON *root = cJSON_CreateObject();
  Buffer indices = {0};
  cJSON_AddNumberToObject(root, "format", SURFACE_FORMAT);
  cJSON_AddStringToObject(root, "kind", "surface");
  buffer_print(&indices,
               "result,parameter,first,first_low,first_high,total,total_low,total_high\n");
  bool written = false;
  if (!path || !indices_path || !fit_all(survey, root, &indices, summary)) goto done;
  warn_of_poor_surfaces(root, record);
  if (member(root, "surfaces")->child) {
    if (!write_json(path, root, error)) goto done;
    if (!write_file(indices_path, indices.data, indices.size, error)) goto done;
  }
  written = true;

done:
  cJSON_Delete(root);
  buffer_release(&indices);
  return written;
}

static bool load_model(Arena *arena, const Json *json, const cJSON *item, int dimensions,
                       SurfaceModel *model) {
  const int kind = word_index(SURFACE_KINDS, text_member(item, "type", ""));
  double *mean;
  if (kind < 0) return REFUSE_AT(json, item, "is of no known type");
  const size_t lengths = kind == SURFACE_QUADRATIC ? 0 : (size_t)dimensions;
  *model = (SurfaceModel){.kind = (SurfaceKind)kind,
                          .dimensions = dimensions,
                          .weights = lengths ? cJSON_GetArraySize(member(item, "weights"))
                                             : quadratic_terms(dimensions)};
  TRY(json_numbers(arena, json, item, "mean", 1, -INFINITY, &mean));
  TRY(json_numbers(arena, json, item, "weights", (size_t)model->weights, -INFINITY,
                   &model->weight));
  model->mean = *mean;
  TRY(json_numbers(arena, json, item, "sharpness", lengths, 0, &model->sharpness));
  return json_numbers(arena, json, item, "support", lengths * (size_t)model->weights, -INFINITY,
                      &model->support);
}

// In the result's own units, at a point of the unit cube.
static double result_at(const cJSON *item, const SurfaceModel *model, const double *point) {
  const double value = surface_at(model, point);
  return cJSON_IsTrue(member(item, "log")) ? exp(value) : value;
}

// The two inputs with the greatest total indices.
static void choose_inputs(const double *sobol, int dimensions, int chosen[2]) {
  const double *total = sobol + INDEX_FIELDS / 2;
  for (int k = 0; k < 2; k++) {
    chosen[k] = k && chosen[0] == 0;
    for (int d = 0; d < dimensions; d++) {
      if (k && d == chosen[0]) continue;
      if (total[(ptrdiff_t)d * INDEX_FIELDS] > total[(ptrdiff_t)chosen[k] * INDEX_FIELDS]) {
        chosen[k] = d;
      }
    }
  }
}

bool slice_surface(Arena *arena, const Json *json, const cJSON *item, int inputs[2],
                   double values[SLICE_SIDE * SLICE_SIDE]) {
  const int dimensions = cJSON_GetArraySize(member(json->root, "inputs"));
  SurfaceModel model;
  double *sobol, *point;
  TRY(load_model(arena, json, item, dimensions, &model));
  TRY(json_numbers(arena, json, item, "sobol", (size_t)dimensions * INDEX_FIELDS, -INFINITY,
                   &sobol));
  NEW(arena, point, (size_t)dimensions);
  choose_inputs(sobol, dimensions, inputs);
  for (int d = 0; d < dimensions; d++) point[d] = 0.5;
  for (int i = 0; i < SLICE_SIDE * SLICE_SIDE; i++) {
    const int across = i / SLICE_SIDE;
    point[inputs[0]] = (across + 0.5) / SLICE_SIDE;
    point[inputs[1]] = (i % SLICE_SIDE + 0.5) / SLICE_SIDE;
    values[i] = result_at(item, &model, point);
  }
  return true;
}

// A row is the inputs, the results, and whether the point is outside the sampled range.
static bool predict_rows(Arena *arena, const Json *json, const Csv *csv, Buffer *text,
                         Buffer *notes) {
  const cJSON *inputs = member(json->root, "inputs");
  const cJSON *surfaces = member(json->root, "surfaces");
  const int dimensions = cJSON_GetArraySize(inputs);
  const int width = dimensions + cJSON_GetArraySize(surfaces) + 1;
  Table table = {.status_column = -1};
  double *rows;
  double *cube;
  double outside = 0;
  NEW(arena, table.names, (size_t)width);
  NEW(arena, rows, (size_t)csv->rows * (size_t)width);
  NEW(arena, cube, (size_t)csv->rows * (size_t)dimensions);

  // Place the points in the unit cube.
  FOR_EACH(input, inputs) {
    double *range, *values;
    TRY(json_numbers(arena, json, input, "range", 2, -INFINITY, &range));
    const char *name = text_member(input, "name", "");
    table.names[table.columns] = name;
    TRY(csv_column(arena, csv, name, 0, 0, &values));
    for (long long r = 0; r < csv->rows; r++) {
      const double share =
          to_cube(values[r], range[0], range[1], cJSON_IsTrue(member(input, "log")));
      cube[r * dimensions + table.columns] = share;
      rows[r * width + table.columns] = values[r];
      if (!(share >= -RANGE_ROUNDING && share <= 1 + RANGE_ROUNDING)) {
        outside += rows[r * width + width - 1] == 0;
        rows[r * width + width - 1] = 1;
      }
    }
    table.columns++;
  }

  // Evaluate each surface there.
  FOR_EACH(item, surfaces) {
    SurfaceModel model;
    TRY(load_model(arena, json, item, dimensions, &model));
    for (long long r = 0; r < csv->rows; r++) {
      rows[r * width + table.columns] = result_at(item, &model, cube + r * dimensions);
    }
    table.names[table.columns++] = text_member(item, "result", "");
    describe_surface(item, notes);
  }
  table.names[table.columns++] = "outside";
  cJSON *record = cJSON_CreateObject();
  warn_of_poor_surfaces(json->root, record);
  if (outside > 0) {
    warn(record, "outside",
         "%.0f of %lld points lie outside the sampled range, where a surface only guesses; they "
         "have outside = 1.",
         outside, csv->rows);
  }
  describe_warnings(record, notes);
  cJSON_Delete(record);
  format_csv_header(&table, text);
  format_csv_rows(&table, rows, (size_t)csv->rows, text);
  return buffer_check(text, arena->error);
}

bool predict_from(Arena *arena, const char *surface_path, const char *points_path, Buffer *table,
                  Buffer *notes) {
  Json json = {.path = surface_path, .error = arena->error};
  Csv csv;
  bool succeeded = false;
  if (!read_json(&json, 16 * MOST_SWEEP_BYTES)) goto done;
  if (!check_stored_format(&json, "surface", SURFACE_FORMAT)) goto done;
  if (!read_csv(arena, points_path, &csv)) goto done;
  if (!predict_rows(arena, &json, &csv, table, notes)) goto done;
  succeeded = true;

done:
  cJSON_Delete(json.root);
  return succeeded;
}
