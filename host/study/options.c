#include "host/study/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/words.h"

enum { MOST_AUDITED_POINTS = 100000 };  // the sample is held in memory

// Reads a whole number that `terminator` follows.
static bool read_whole(const char *text, char terminator, long long least, long long most,
                       long long *value) {
  char *end;
  errno = 0;
  *value = strtoll(text, &end, 10);
  return end > text && *end == terminator && errno == 0 && *value >= least && *value <= most;
}

// Slurm describes only the tasks of this submission. One task, or several with gaps, or from
// further on, is a larger array's that were submitted again.
static bool check_whole_array(long long count, long long first, long long step, Error *error) {
  const char *last_text = getenv("SLURM_ARRAY_TASK_MAX");
  long long last = first + count - 1;
  if (last_text) read_whole(last_text, 0, 0, MOST_CASES, &last);
  if (count > 1 && first <= 1 && step == 1 && last == first + count - 1) return true;
  return REFUSE(error,
                "--shard auto: these Slurm tasks (%lld, from %lld to %lld) may be part of a larger "
                "array, so their shards cannot be told; give --shard I/N, or set "
                "SLIPSWEEP_SHARDS=N for an array that counts from 0",
                count, first, last);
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
    bool read = read_whole(count, 0, 1, MOST_CASES, &shard->count);
    if (read) read = read_whole(index, 0, 0, MOST_CASES, &shard->index);

    // Slurm's arrays may start at 1.
    if (read && first_text) read = read_whole(first_text, 0, 0, shard->index, &first);
    if (read && step_text) read = read_whole(step_text, 0, 1, MOST_CASES, &step);
    if (read && !given && *systems[i].first) {
      TRY(check_whole_array(shard->count, first, step, error));
    }
    shard->index = read ? shard->index - first : 0;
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

bool parse_backend(const char *value, BackendChoice *backend, Error *error) {
  const int choice = word_index("auto cpu cuda", value);
  if (choice < 0) return REFUSE(error, "--backend %.40s: give auto, cpu or cuda", value);
  *backend = (BackendChoice)choice;
  return true;
}

static bool read_count(const char *name, const char *value, long long least, long long most,
                       long long *count, Error *error) {
  if (read_whole(value, 0, least, most, count)) return true;
  return REFUSE(error, "--%s %.40s: give a whole number from %lld to %lld", name, value, least,
                most);
}

bool set_option(Arena *arena, Options *options, const char *name, const char *value) {
  Error *error = arena->error;
  long long count;
  if (strcmp(name, "out") == 0) {
    options->out = arena_print(arena, "%s", value);
    TRY(options->out);
  } else if (strcmp(name, "shard") == 0) {
    TRY(set_shard(options, value, error));
  } else if (strcmp(name, "overwrite") == 0) {
    options->overwrite = word_index("0 false no", value) < 0;
  } else if (strcmp(name, "strict") == 0) {
    options->strict = word_index("0 false no", value) < 0;
  } else if (strcmp(name, "backend") == 0) {
    TRY(parse_backend(value, &options->backend, error));
  } else if (strcmp(name, "threads") == 0) {
    TRY(read_count(name, value, 1, MOST_THREADS, &count, error));
    options->threads = (int)count;
  } else if (strcmp(name, "batch") == 0) {
    TRY(read_count(name, value, 1, MOST_CASES, &count, error));
    options->batch = count;
  } else if (strcmp(name, "audit") == 0) {
    TRY(read_count(name, value, 0, MOST_AUDITED_POINTS, &count, error));
    options->audit = (int)count;
  } else {
    return REFUSE(error, "--%.40s: unknown option; see --help", name);
  }
  return true;
}
