// The public functions of a sweep: loading it, setting it up and running it.
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/results/format.h"
#include "host/spec/keys.h"
#include "host/spec/spec.h"
#include "host/study/check.h"
#include "host/study/run.h"

struct ssw_sweep {
  Arena arena;  // for its own strings
  Sweep sweep;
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

void ssw_free(ssw_sweep *handle) {
  if (!handle) return;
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

const char *ssw_summary(const ssw_sweep *handle) {
  return handle->sweep.summary.size ? handle->sweep.summary.data : "";
}

const char *ssw_warning(const ssw_sweep *handle, int index, const char **kind) {
  const cJSON *item = cJSON_GetArrayItem(member(handle->sweep.record, "warnings"), index);
  if (kind) *kind = text_member(item, "kind", NULL);
  return text_member(item, "text", NULL);
}
