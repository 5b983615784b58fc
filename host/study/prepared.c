#include "host/study/prepared.h"

#include <math.h>

#include "host/results/progress.h"
#include "host/results/tally.h"
#include "host/results/warnings.h"
#include "host/schedule/hardware.h"
#include "host/study/cross_check.h"
#include "host/study/doubts.h"
#include "host/study/richer.h"

#define RANGE_ROUNDING 1e-9  // relative: a value this near an end of its range is within it

// A grid would need every range's count, so such a sweep is checked on a random case instead.
static void sample_open_ranges(cJSON *root) {
  bool open = false;
  FOR_EACH(axis, member(root, "parameters")) {
    open = open || (cJSON_IsObject(axis) && !member(axis, "count") && !member(axis, "values"));
  }
  if (!open || member(root, "design")) return;
  cJSON *design = cJSON_AddObjectToObject(root, "design");
  cJSON_AddStringToObject(design, "type", "random");
  cJSON_AddNumberToObject(design, "count", 1);
}

static bool prepare(Sweep *sweep, Prepared *prepared) {
  Sweep *own = &prepared->sweep;
  own->json = sweep->json;
  own->json.root = cJSON_Duplicate(sweep->json.root, true);
  own->json.error = &prepared->error;
  own->options = sweep->options;
  if (!own->json.root) return FAIL(&prepared->error, "out of memory");
  sample_open_ranges(own->json.root);
  TRY(prepare_sweep(own, &prepared->study));
  warn_about_sweep(&prepared->study, sweep->record, &sweep->summary);
  TRY(check_basis(own, &prepared->study, NULL, sweep->record));
  describe_warnings(sweep->record, &sweep->summary);
  return true;
}

bool prepare_cases(Sweep *sweep, Prepared *prepared, Error *error) {
  const bool ready = prepare(sweep, prepared);
  if (!ready) *error = prepared->error;
  return ready;
}

static bool is_on_axis(const Axis *axis, double value) {
  for (long long i = 0; i < axis->count; i++) {
    if (axis_value(axis, i) == value) return true;
  }
  return false;
}

// The modes were chosen for the sweep's own matrices, band and nodal diameters.
static bool check_value(const Spec *spec, long long index, int p, double value, Error *error) {
  const char *name = spec->parameters.names[p];
  const Axis *axis = spec->axis + p;
  double end[2];
  if (!isfinite(value)) return REFUSE(error, "case %lld: %s is not finite", index, name);
  if (is_sector(spec) && spec->wheel.order.uses >> p & 1 && !is_on_axis(axis, value)) {
    return REFUSE(
        error,
        "case %lld: %s sets the engine order, so it must be one of the sweep's values, not %g",
        index, name, value);
  }
  if (!((piece_parameters(spec) | spec->analysis.band.uses) >> p & 1)) return true;
  axis_ends(axis, end);
  if (value >= end[0] - RANGE_ROUNDING * fabs(end[0]) &&
      value <= end[1] + RANGE_ROUNDING * fabs(end[1])) {
    return true;
  }
  return REFUSE(
      error,
      "case %lld: %s is %g, but the model was condensed for %g to %g; widen its range in the sweep",
      index, name, value, end[0], end[1]);
}

typedef struct {
  Prepared *prepared;
  const double *values;
  Schedule schedule;
  Source source;
  Progress progress;
} Solving;

static void fill_given(const void *context, long long position, Case *own) {
  const Solving *solving = context;
  const int count = solving->prepared->study.spec.parameters.count;
  own->index = position;
  for (int p = 0; p < count; p++) own->parameters[p] = solving->values[position * count + p];
}

static bool keep_rows(void *context, const Chunk *chunk, Error *error) {
  Solving *solving = context;
  Prepared *prepared = solving->prepared;
  if (!prepared->checked && prepared->hardware.backend != &cpu_backend) {
    TRY(compare_with_cpu(&solving->schedule, &solving->source, chunk, error));
  }
  prepared->checked = true;
  add_progress(&solving->progress, chunk);
  for (int t = 0; t < TABLES; t++) {
    buffer_append(prepared->rows + t, chunk->rows[t].data, chunk->rows[t].size);
    TRY(buffer_check(prepared->rows + t, error));
  }
  return true;
}

static void describe_solved(const Solving *solving, Sweep *sweep) {
  const Table *cautions = solving->prepared->study.solver.table + TABLE_CAUTIONS;
  const Buffer *rows = solving->prepared->rows + TABLE_CAUTIONS;
  Tally tally = {0};
  for (size_t r = 0; r < row_count(cautions, rows); r++) {
    tally_caution(&tally, cautions, row_at_index(cautions, rows, r));
  }
  warn_of_cautions(&tally, sweep->record);
  describe_counts(&solving->progress, TABLE_CASES, &sweep->summary);
  describe_reasons(&solving->progress, &sweep->summary);
  describe_warnings(sweep->record, &sweep->summary);
}

static bool solve(Sweep *sweep, Solving *solving, Error *error) {
  Prepared *prepared = solving->prepared;
  const Spec *spec = &prepared->study.spec;
  const Options *options = &prepared->sweep.options;
  const long long cases = solving->source.end;
  const int count = spec->parameters.count;
  if (cases < 1) return REFUSE(error, "there are no cases to solve");
  for (long long i = 0; i < cases * count; i++) {
    TRY(check_value(spec, i / count, (int)(i % count), solving->values[i], error));
  }
  if (!prepared->checked) {
    TRY(choose_hardware(options->backend, options->threads, &prepared->study.solver,
                        (CaseCounts){(double)cases, (double)cases}, &prepared->hardware,
                        &sweep->summary, error));
  }
  solving->schedule = (Schedule){.solver = &prepared->study.solver,
                                 .hardware = prepared->hardware,
                                 .window = options->batch,
                                 .stop = &sweep->stop};
  TRY(run_schedule(&solving->schedule, &solving->source,
                   &(Sink){.commit = keep_rows, .context = solving}, error));
  describe_solved(solving, sweep);
  return true;
}

ssw_code solve_cases(Sweep *sweep, Prepared *prepared, const double *values, long long cases,
                     Error *error) {
  Solving solving = {.prepared = prepared, .values = values};
  solving.source = (Source){0, cases, fill_given, &solving};
  for (int t = 0; t < TABLES; t++) prepared->rows[t].size = 0;
  if (solve(sweep, &solving, error)) {
    *error = (Error){
        solving.progress.statuses[TABLE_CASES][SSW_STATUS_OK] == cases ? SSW_OK : SSW_FLAGGED, ""};
  }
  atomic_store(&sweep->stop, false);
  return error->code;
}

void release_prepared(Prepared *prepared) {
  release_rows(prepared->rows);
  release_study(&prepared->study);
  cJSON_Delete(prepared->sweep.json.root);
}
