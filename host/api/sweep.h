// What is behind the public handle, and the stages that its calls share.
#ifndef SSW_HOST_API_SWEEP_H
#define SSW_HOST_API_SWEEP_H

#include "host/analysis/analysis.h"
#include "host/schedule/schedule.h"

typedef struct {
  const char *out;  // NULL to write nothing; empty for a folder under results/
  BackendChoice backend;
  int threads, audit;
  long long batch;
  Shard shard;
  bool overwrite;
} Options;

struct ssw_sweep {
  Arena arena;  // for its own strings
  Json json;
  Options options;
  ssw_row_callback *on_row;
  ssw_progress_callback *on_progress;
  void *row_user, *progress_user;
  ssw_team team;
  atomic_bool stop;
  Buffer summary;
};

// A sweep that is ready to be solved. Its parts point at each other, so it is never copied.
typedef struct {
  Arena arena;
  Spec spec;
  Problem problem;
  Solver solver;
} Study;

// Release the study even if this fails. `richness` multiplies the modes that the sweep asks for.
bool prepare_study(const Json *json, int richness, Study *study);
void release_study(Study *study);

// The cases of a study's design, or of a shard of it.
typedef struct {
  const Design *design;
  Shard shard;
} DesignSource;

Source design_source(const DesignSource *context);

// How far apart two runs' rows of a table are: the largest relative difference in a probe's result
// between rows that are both ok, or infinity if they differ in count or mostly in status.
double rows_difference(const Table *table, const double *a, size_t a_count, const double *b,
                       size_t b_count);

// On one thread OpenBLAS's results do not depend on the machine's cores, and its threads do not
// fight ours.
void use_one_blas_thread(void);

// Refuses objectives, pivots and surfaces of columns that the study does not have.
bool check_outputs(const Study *study);
// Writes all that follows from a folder's whole tables. `record` is its run.json.
bool derive_results(Arena *arena, const char *folder, const cJSON *record, bool always_report,
                    Buffer *summary);
// The caller deletes record->root.
bool read_finished_record(Arena *arena, const char *folder, Json *record);
// Hands over the text of a call that is done, and clears the error; else releases it.
char *finish_text(Buffer *text, bool done, Error *error);

// Appends what a user should know before trusting the results.
void warn_about_model(const Problem *problem, Buffer *text);

#endif
