#include "host/study/pictures.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "host/model/family.h"
#include "host/model/sketch.h"
#include "host/report/numbers.h"
#include "host/results/answer.h"
#include "host/results/roles.h"
#include "host/study/audit.h"
#include "kernels/laws/table.h"

enum {
  MOST_BASELINES = 8,
  CASES_A_BASELINE = 4,  // the fewest, so that they add little to a run
  HISTORY_SAMPLES = 1500,
  MOST_HISTORIES = 4,
  MOST_SHAPES = 6,
  MOST_SKETCHED_DOFS = 30000,  // the model is condensed again
};
#define MOST_CASE_SECONDS 3.0  // of a case that is worth solving again

typedef struct {
  Sweep *sweep;
  Study *study;
  Table best;
  const double *row;  // [count][best.columns]: each begins with its case and its parameters
  size_t count;
  Study changed;
  Buffer rows[TABLES];
  cJSON *root, *pictures;
} Painter;

static void fill_best(const void *context, long long position, Case *own) {
  const Painter *painter = context;
  own->index = position;
  for (int p = 0; p < painter->study->spec.parameters.count; p++) {
    own->parameters[p] = painter->row[position * painter->best.columns + 1 + p];
  }
}

static bool prepare_changed(Painter *painter, bool sketching) {
  Json json = painter->sweep->json;
  Richness richness = painter->study->richness;
  json.root = painter->root;
  richness.sketching = sketching;
  return json.root && prepare_study(&json, richness, &painter->changed);
}

static bool solve_changed(Painter *painter, size_t cases) {
  Error *error = painter->sweep->json.error;
  Schedule schedule = {.solver = &painter->changed.solver, .stop = &painter->sweep->stop};
  TRY(prepare_changed(painter, false));
  TRY(choose_cpu(painter->sweep->options.threads, &schedule.hardware, error));
  return gather_rows(&schedule, &(Source){0, (long long)cases, fill_best, painter}, painter->rows,
                     error);
}

// Returns whether the joint is left without friction.
static bool remove_friction(cJSON *joint, bool *changed) {
  const int law = find_law(text_member(joint, "law", ""));
  if (law_description(law)->traits & (LAW_LINEAR | LAW_CONSERVATIVE)) return true;
  const bool by_spring = law != LAW_tanh && !member(joint, "edge");
  const char *key = by_spring ? "stiffness" : "slip_force";
  if (!member(joint, key)) return false;
  *changed = true;
  set_member(joint, key, cJSON_CreateNumber(0));
  FOR_EACH(each, member(joint, "each")) {
    if (member(each, key)) set_member((cJSON *)each, key, cJSON_CreateNumber(0));
  }
  return true;
}

// Without friction a structure may ring for very long, so harmonic balance stands in for `steady`.
static cJSON *frictionless_analysis(const Spec *spec) {
  if (spec->analysis.type != ANALYSIS_STEADY) return cJSON_Duplicate(spec->analysis.node, true);
  cJSON *analysis = cJSON_CreateObject();
  cJSON_AddStringToObject(analysis, "type", "hhb");
  cJSON_AddItemToObject(analysis, "frequency_hz",
                        cJSON_Duplicate(member(spec->analysis.node, "frequency_hz"), true));
  cJSON_AddBoolToObject(analysis, "refine_peak", spec->analysis.refine_peak);
  return analysis;
}

static bool add_baseline(Painter *painter, const char *result) {
  const Spec *spec = &painter->study->spec;
  bool changed = false;
  painter->root = sweep_with_analysis(spec, frictionless_analysis(spec));
  FOR_EACH(joint, member(painter->root, "joints")) {
    if (!remove_friction((cJSON *)joint, &changed)) return true;
  }
  if (!changed) return true;
  TRY(solve_changed(painter, painter->count));
  const Table *table = painter->changed.solver.table + TABLE_CASES;
  const int column = find_column(table, result);
  cJSON *baseline = cJSON_AddObjectToObject(painter->pictures, "baseline");
  cJSON_AddStringToObject(baseline, "result", result);
  cJSON *cases = cJSON_AddArrayToObject(baseline, "cases");
  for (size_t r = 0; column >= 0 && r < painter->count; r++) {
    const double *row = row_at_index(table, painter->rows + TABLE_CASES, r);
    const double pair[] = {painter->row[r * (size_t)painter->best.columns], row[column]};
    if (row[table->status_column] == SSW_STATUS_OK) {
      cJSON_AddItemToArray(cases, cJSON_CreateDoubleArray(pair, 2));
    }
  }
  return true;
}

static void add_columns_of(const Painter *painter, TableKind kind, int most, cJSON *picture) {
  const Table *table = painter->changed.solver.table + kind;
  const size_t count = row_count(table, painter->rows + kind);
  const int first = 1 + painter->study->spec.parameters.count;
  if (count == 0) return;
  cJSON *columns = cJSON_AddObjectToObject(picture, table_name(kind));
  for (int c = first; c < table->columns && c < first + most; c++) {
    add_short_numbers(columns, table->names[c], (const double *)painter->rows[kind].data + c, count,
                      (size_t)table->columns);
  }
}

// The damping can be read only from a motion that is left to itself.
static bool add_history(Painter *painter) {
  const Spec *spec = &painter->study->spec;
  cJSON *analysis = cJSON_Duplicate(spec->analysis.node, true);
  bool decays = true;
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    decays =
        decays && (load->constant || strcmp(text_member(load->node, "type", ""), "pulse") == 0);
  }
  if (decays) set_member(analysis, "ring_down", cJSON_CreateTrue());
  painter->root = sweep_with_analysis(spec, analysis);
  cJSON *output = cJSON_AddObjectToObject(painter->root, "output");
  set_member(output, "waveforms", cJSON_CreateIntArray((int[]){0}, 1));
  set_member(output, "samples", cJSON_CreateNumber(HISTORY_SAMPLES));
  TRY(solve_changed(painter, 1));
  cJSON *history = cJSON_AddObjectToObject(painter->pictures, "history");
  set_member(history, "key", cJSON_CreateDoubleArray(painter->row, 1 + spec->parameters.count));
  add_columns_of(painter, TABLE_WAVEFORMS, 1 + (int)fmin(spec->probes, MOST_HISTORIES), history);
  add_columns_of(painter, TABLE_RING_DOWN, painter->changed.solver.table[TABLE_RING_DOWN].columns,
                 history);
  return true;
}

static bool add_shapes_of_case(Painter *painter, Batch *batch, Cases *all) {
  const Condensed *model = &painter->changed.problem.model;
  const Sketch *sketch = model->sketch;
  const int size = model->modes - model->cavity.coordinates;
  const size_t points = (size_t)sketch->points;
  double parameters[MOST_PARAMETERS];
  Case own = {.parameters = parameters};
  double *shape, *numbers;
  fill_best(painter, 0, &own);
  TRY(prepare_case(all, NULL, &own));
  if (own.refusal || points == 0) return true;
  NEW(&batch->arena, shape, (size_t)model->modes);
  NEW(&batch->arena, numbers, 4 * points);
  cJSON *picture = cJSON_AddObjectToObject(painter->pictures, "shapes");
  set_member(picture, "key",
             cJSON_CreateDoubleArray(painter->row, 1 + painter->study->spec.parameters.count));
  for (size_t i = 0; i < 4 * points; i++) {
    numbers[i] = i % 4 < 3 ? sketch->point[i / 4].at[i % 4] : sketch->point[i / 4].joined;
  }
  add_short_numbers(picture, "points", numbers, 4 * points, 1);
  cJSON *modes = cJSON_AddArrayToObject(picture, "modes");
  for (int m = 1; m <= MOST_SHAPES && m <= painter->study->spec.analysis.count; m++) {
    double frequency;
    TRY(shape_at_rest(batch, &own, m, &frequency, shape));
    if (isnan(frequency)) break;
    for (size_t i = 0; i < 3 * points; i++) {
      numbers[i] = cblas_ddot(size, sketch->point[i / 3].motion + i % 3 * (size_t)size, 1,
                              shape + model->cavity.coordinates, 1);
    }
    cJSON *mode = cJSON_CreateObject();
    cJSON_AddItemToArray(modes, mode);
    cJSON_AddNumberToObject(mode, "hz", frequency / TWO_PI);
    add_short_numbers(mode, "motion", numbers, 3 * points, 1);
  }
  return true;
}

static bool has_geometry(const cJSON *model) {
  bool found = member(model, "frame") || member(model, "plate") || member(model, "mesh");
  FOR_EACH(part, member(model, "parts")) found = found || has_geometry(part);
  return found;
}

static bool add_shapes(Painter *painter) {
  const Spec *spec = &painter->study->spec;
  if (needs_family(spec) || painter->study->problem.model.dofs > MOST_SKETCHED_DOFS ||
      !has_geometry(member(spec->json.root, "model"))) {
    return true;
  }
  painter->root = cJSON_Duplicate(spec->json.root, true);
  TRY(prepare_changed(painter, true));
  Batch batch = {.solver = &painter->changed.solver, .arena = {.error = spec->json.error}};
  Cases all = {.arena = &batch.arena, .solver = batch.solver};
  const bool added = add_shapes_of_case(painter, &batch, &all);
  release_variants(all.variants, NULL);
  release_batch(&batch);
  return added;
}

// A robust optimum has no one case to compare with.
static bool wants_baseline(const Painter *painter, const Roles *roles) {
  const Spec *spec = &painter->study->spec;
  const Design *design = &painter->study->problem.design;
  const bool robust = spec->design.type == DESIGN_OPTIMISE &&
                      (design->scenarios > 1 || spec->design.objectives > 1);
  return (is_periodic(spec) || spec->analysis.type == ANALYSIS_TRANSIENT) && !spec->interfaces &&
         !robust && roles->objective >= 0 && roles->sign > 0 && roles->chosen.count &&
         painter->count <= MOST_BASELINES &&
         (double)painter->count * CASES_A_BASELINE <= (double)design->cases;
}

static void forget_changed(Painter *painter) {
  release_rows(painter->rows);
  release_study(&painter->changed);
  cJSON_Delete(painter->root);
  painter->changed = (Study){0};
  painter->root = NULL;
}

static void paint(Painter *painter, const cJSON *record) {
  const AnalysisType type = painter->study->spec.analysis.type;
  double first[1 + MOST_PARAMETERS] = {0};
  if (painter->count) {
    const Roles roles = find_roles(&painter->study->arena, member(record, "study"), &painter->best);
    if (wants_baseline(painter, &roles)) {
      add_baseline(painter, painter->best.names[roles.objective]);
    }
    forget_changed(painter);
  }

  // Without an answer, the first case is shown.
  Painter own = *painter;
  design_case(&painter->study->problem.design, 0, first + 1);
  if (own.count == 0) own.row = first;
  if (type == ANALYSIS_TRANSIENT) add_history(&own);
  if (type == ANALYSIS_MODES) add_shapes(&own);
  forget_changed(&own);
}

bool add_pictures(Sweep *sweep, Study *study, const char *folder, double case_seconds,
                  cJSON *record) {
  Painter painter = {.sweep = sweep, .study = study};
  Buffer best = {0};
  if (case_seconds > MOST_CASE_SECONDS || sweep->options.shard.count > 1 ||
      cJSON_IsFalse(member(member(sweep->json.root, "output"), "report"))) {
    return true;
  }
  const bool read = read_optimum(&study->arena, folder, &painter.best, &best);
  painter.row = (const double *)best.data;
  painter.count = row_count(&painter.best, &best);
  painter.pictures = cJSON_AddObjectToObject(record, "pictures");
  if (read) paint(&painter, record);
  buffer_release(&best);
  return read;
}
