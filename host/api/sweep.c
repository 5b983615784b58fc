// The public handle: loading a sweep, and setting it up.
#include "host/api/sweep.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/words.h"
#include "host/results/format.h"
#include "host/spec/keys.h"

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
static ssw_sweep *load(const char *path, const char *text, ssw_error *error) {
  ssw_sweep *sweep = calloc(1, sizeof *sweep);
  if (!sweep) {
    set_error(error, SSW_FAILED, "out of memory");
    return NULL;
  }
  sweep->arena.error = error;
  sweep->options.shard.count = 1;
  sweep->json = (Json){.path = arena_print(&sweep->arena, "%s", path), .error = error};
  if (sweep->json.path &&
      (text ? parse_text(&sweep->json, text) : read_json(&sweep->json, MOST_SWEEP_BYTES))) {
    return sweep;
  }
  ssw_free(sweep);
  return NULL;
}

ssw_sweep *ssw_load_file(const char *path, ssw_error *error) { return load(path, NULL, error); }
ssw_sweep *ssw_load_text(const char *text, const char *name, ssw_error *error) {
  return load(name ? name : "sweep", text ? text : "", error);
}

void ssw_free(ssw_sweep *sweep) {
  if (!sweep) return;
  cJSON_Delete(sweep->json.root);
  buffer_release(&sweep->summary);
  arena_release(&sweep->arena);
  free(sweep);
}

bool ssw_set(ssw_sweep *sweep, const char *name, const char *value, ssw_error *error) {
  sweep->json.error = error;
  return override_key(&sweep->json, name, value);
}

// Reads a whole number that `terminator` follows.
static bool read_whole(const char *text, char terminator, long long least, long long most,
                       long long *value) {
  char *end;
  errno = 0;
  *value = strtoll(text, &end, 10);
  return end > text && *end == terminator && errno == 0 && *value >= least && *value <= most;
}

// Batch systems give each task of an array its index. Those that do not give the count need
// SLIPSWEEP_SHARDS.
static bool shard_from_environment(Shard *shard, Error *error) {
  static const struct {
    const char *index, *count, *first, *step;
  } systems[] = {{"SLURM_ARRAY_TASK_ID", "SLURM_ARRAY_TASK_COUNT", "SLURM_ARRAY_TASK_MIN",
                  "SLURM_ARRAY_TASK_STEP"},
                 {"AWS_BATCH_JOB_ARRAY_INDEX", "AWS_BATCH_JOB_ARRAY_SIZE", "", ""},
                 {"BATCH_TASK_INDEX", "BATCH_TASK_COUNT", "", ""},
                 {"JOB_COMPLETION_INDEX", "JOB_COMPLETIONS", "", ""}};
  for (int i = 0; i < COUNT_OF(systems); i++) {
    const char *index = getenv(systems[i].index);
    const char *given = getenv("SLIPSWEEP_SHARDS");
    const char *count = given ? given : getenv(systems[i].count);
    const char *first_text = given ? NULL : getenv(systems[i].first);
    const char *step_text = given ? NULL : getenv(systems[i].step);
    long long first = 0;
    long long step = 1;
    if (!index) continue;
    if (!count) {
      return REFUSE(error,
                    "--shard auto: %s is set, but not the number of shards; set SLIPSWEEP_SHARDS",
                    systems[i].index);
    }
    const bool read = read_whole(count, 0, 1, MOST_CASES, &shard->count) &&
                      read_whole(index, 0, 0, MOST_CASES, &shard->index) &&
                      (!first_text || read_whole(first_text, 0, 0, shard->index, &first)) &&
                      (!step_text || read_whole(step_text, 0, 1, MOST_CASES, &step));
    shard->index = read ? (shard->index - first) / step : 0;
    if (!read || shard->index >= shard->count) {
      return REFUSE(error, "--shard auto: %s=%.20s is not one of %.20s shards counted from 0",
                    systems[i].index, index, count);
    }
    return true;
  }
  return REFUSE(error,
                "--shard auto: no array index of Slurm, AWS Batch, Google Batch or Kubernetes is "
                "in the environment; give I/N");
}

static bool set_shard(Options *options, const char *value, Error *error) {
  Shard shard = {0, 1};
  if (strcmp(value, "auto") == 0) {
    TRY(shard_from_environment(&shard, error));
  } else if (!read_whole(value, '/', 0, MOST_CASES, &shard.index) ||
             !read_whole(strchr(value, '/') + 1, 0, shard.index + 1, MOST_CASES, &shard.count)) {
    return REFUSE(error, "--shard %.40s: give I/N, with I from 0 to N - 1, or auto", value);
  }
  options->shard = shard;
  return true;
}

bool ssw_option(ssw_sweep *sweep, const char *name, const char *value, ssw_error *error) {
  Options *options = &sweep->options;
  sweep->arena.error = error;
  if (strcmp(name, "out") == 0) {
    options->out = arena_print(&sweep->arena, "%s", value);
    return options->out;
  }
  if (strcmp(name, "shard") == 0) return set_shard(options, value, error);
  if (strcmp(name, "overwrite") == 0) {
    options->overwrite = word_index("0 false no", value) < 0;
    return true;
  }
  if (strcmp(name, "backend") == 0) {
    const int choice = word_index("auto cpu cuda", value);
    return choice >= 0        ? options->backend = (BackendChoice)choice,
                         true : REFUSE(error, "--backend %.40s: give auto, cpu or cuda", value);
  }
  const int which = word_index("threads batch audit", name);
  const long long least = which == 2 ? 0 : 1;
  const long long most = which == 0 ? MOST_THREADS : which == 1 ? MOST_CASES : 100000;
  long long number;
  if (which < 0) return REFUSE(error, "--%.40s: unknown option; see --help", name);
  if (!read_whole(value, 0, least, most, &number)) {
    return REFUSE(error, "--%s %.40s: give a whole number from %lld to %lld", name, value, least,
                  most);
  }
  if (which == 0) options->threads = (int)number;
  if (which == 1) options->batch = number;
  if (which == 2) options->audit = (int)number;
  return true;
}

void ssw_on_row(ssw_sweep *sweep, ssw_row_callback *callback, void *user) {
  sweep->on_row = callback;
  sweep->row_user = user;
}

void ssw_on_progress(ssw_sweep *sweep, ssw_progress_callback *callback, void *user) {
  sweep->on_progress = callback;
  sweep->progress_user = user;
}

void ssw_join(ssw_sweep *sweep, const ssw_team *team) { sweep->team = *team; }
void ssw_cancel(ssw_sweep *sweep) { atomic_store(&sweep->stop, true); }
const char *ssw_summary(const ssw_sweep *sweep) {
  return sweep->summary.size ? sweep->summary.data : "";
}

char *ssw_schema(ssw_error *error) {
  cJSON *schema = make_schema();
  char *text = cJSON_Print(schema);
  cJSON_Delete(schema);
  *error = (Error){SSW_OK, ""};
  if (!text) set_error(error, SSW_FAILED, "out of memory");
  return text;
}
