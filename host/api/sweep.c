// The public functions of a sweep: loading it, setting it up and running it.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/formats/attached.h"
#include "host/results/format.h"
#include "host/spec/keys.h"
#include "host/spec/spec.h"
#include "host/study/check.h"
#include "host/study/prepared.h"
#include "host/study/run.h"

struct ssw_sweep {
  Arena arena;  // for its own strings
  Sweep sweep;
  Prepared *prepared;  // or NULL
};

const char *ssw_version(void) { return SLIPSWEEP_VERSION; }
const char *ssw_status_name(ssw_status status) { return status_name(status); }

static bool parse_text(Json *json, const char *text) {
  Buffer copy = {0};
  if (strnlen(text, MOST_SWEEP_BYTES + 1) > MOST_SWEEP_BYTES) {
    return REFUSE(json->error, "%s: larger than the limit of %zu MB", json->path,
                  MOST_SWEEP_BYTES >> 20);
  }
  buffer_append(&copy, text, strlen(text));
  const bool parsed = decode_text(json->path, &copy, json->error) && parse_json(json, copy.data);
  buffer_release(&copy);
  return parsed;
}

// With no text, the file is read.
static bool read_sweep(ssw_sweep *handle, const char *path, const char *text, Error *error) {
  Json *json = &handle->sweep.json;
  handle->arena.error = error;
  handle->sweep.options.shard.count = 1;
  *json = (Json){.path = arena_print(&handle->arena, "%s", path), .error = error};
  TRY(json->path);
  if (text) return parse_text(json, text);
  return read_json(json, MOST_SWEEP_BYTES);
}

static ssw_sweep *load(const char *path, const char *text, Error *error) {
  ssw_sweep *handle = calloc(1, sizeof *handle);
  if (!handle) {
    set_error(error, SSW_FAILED, "out of memory");
    return NULL;
  }
  if (read_sweep(handle, path, text, error)) return handle;
  ssw_free(handle);
  return NULL;
}

ssw_sweep *ssw_load_file(const char *path, ssw_error *error) { return load(path, NULL, error); }

ssw_sweep *ssw_load_text(const char *text, const char *name, ssw_error *error) {
  return load(name ? name : "sweep", text ? text : "", error);
}

static void forget_prepared(ssw_sweep *handle) {
  if (handle->prepared) release_prepared(handle->prepared);
  free(handle->prepared);
  handle->prepared = NULL;
}

void ssw_free(ssw_sweep *handle) {
  if (!handle) return;
  forget_prepared(handle);
  cJSON_Delete(handle->sweep.json.root);
  cJSON_Delete(handle->sweep.record);
  buffer_release(&handle->sweep.summary);
  arena_release(&handle->arena);
  free(handle);
}

bool ssw_set(ssw_sweep *handle, const char *name, const char *value, ssw_error *error) {
  handle->sweep.json.error = error;
  return override_key(&handle->sweep.json, name, value);
}

bool ssw_attach_matrix(ssw_sweep *handle, const char *name, const ssw_matrix *matrix,
                       ssw_error *error) {
  handle->arena.error = error;
  return attach_matrix(&handle->arena, &handle->sweep.json, name, matrix);
}

bool ssw_attach_numbers(ssw_sweep *handle, const char *name, const double *values, size_t count,
                        ssw_error *error) {
  handle->sweep.json.error = error;
  return attach_numbers(&handle->sweep.json, name, values, count);
}

bool ssw_option(ssw_sweep *handle, const char *name, const char *value, ssw_error *error) {
  handle->arena.error = error;
  return set_option(&handle->arena, &handle->sweep.options, name, value);
}

void ssw_on_row(ssw_sweep *handle, ssw_row_callback *callback, void *user) {
  handle->sweep.on_row = callback;
  handle->sweep.row_user = user;
}

void ssw_on_iterations(ssw_sweep *handle, ssw_iterations_callback *callback, void *user) {
  handle->sweep.on_iterations = callback;
  handle->sweep.iterations_user = user;
}

void ssw_on_phase(ssw_sweep *handle, ssw_phase_callback *callback, void *user) {
  handle->sweep.on_phase = callback;
  handle->sweep.phase_user = user;
}

void ssw_on_progress(ssw_sweep *handle, ssw_progress_callback *callback, void *user) {
  handle->sweep.on_progress = callback;
  handle->sweep.progress_user = user;
}

void ssw_join(ssw_sweep *handle, const ssw_team *team) { handle->sweep.team = *team; }
void ssw_cancel(ssw_sweep *handle) { atomic_store(&handle->sweep.stop, true); }

// Each call has its own error, summary and warnings.
static Sweep *begin_call(ssw_sweep *handle, Error *error) {
  handle->sweep.json.error = error;
  buffer_release(&handle->sweep.summary);
  cJSON_Delete(handle->sweep.record);
  handle->sweep.record = cJSON_CreateObject();
  return &handle->sweep;
}

ssw_code ssw_run(ssw_sweep *handle, ssw_error *error) {
  return run_sweep(begin_call(handle, error), error);
}

bool ssw_check(ssw_sweep *handle, ssw_error *error) {
  return check_sweep(begin_call(handle, error), error);
}

bool ssw_condense(ssw_sweep *handle, const char *path, ssw_error *error) {
  return condense_sweep(begin_call(handle, error), path, error);
}

bool ssw_prepare(ssw_sweep *handle, ssw_error *error) {
  forget_prepared(handle);
  handle->prepared = calloc(1, sizeof *handle->prepared);
  if (!handle->prepared) return FAIL(error, "out of memory");
  if (prepare_cases(begin_call(handle, error), handle->prepared, error)) return true;
  forget_prepared(handle);
  return false;
}

const char *ssw_parameter(const ssw_sweep *handle, int index, double *fixed) {
  const Spec *spec = handle->prepared ? &handle->prepared->study.spec : NULL;
  if (!spec || index < 0 || index >= spec->parameters.count) return NULL;
  if (fixed) *fixed = spec->axis[index].count == 1 ? axis_value(spec->axis + index, 0) : NAN;
  return spec->parameters.names[index];
}

ssw_code ssw_solve(ssw_sweep *handle, const double *values, long long cases, ssw_error *error) {
  if (handle->prepared) {
    return solve_cases(begin_call(handle, error), handle->prepared, values, cases, error);
  }
  set_error(error, SSW_BAD_INPUT, "ssw_solve needs ssw_prepare first");
  return error->code;
}

bool ssw_solved_table(const ssw_sweep *handle, int index, ssw_table *table) {
  for (int t = 0; handle->prepared && t < TABLES; t++) {
    const Table *own = handle->prepared->study.solver.table + t;
    const Buffer *rows = handle->prepared->rows + t;
    if (own->columns == 0) continue;
    *table = (ssw_table){table_name(t), own->columns, (long long)row_count(own, rows), own->names,
                         (const double *)rows->data};
    if (index == 0) return true;
    index--;
  }
  return false;
}

const char *ssw_summary(const ssw_sweep *handle) {
  return handle->sweep.summary.size ? handle->sweep.summary.data : "";
}

const char *ssw_warning(const ssw_sweep *handle, int index, const char **kind) {
  const cJSON *item = cJSON_GetArrayItem(member(handle->sweep.record, "warnings"), index);
  if (kind) *kind = text_member(item, "kind", NULL);
  return text_member(item, "text", NULL);
}
