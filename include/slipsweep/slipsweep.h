// slipsweep: parametric sweeps of structures with friction joints.
//
// The library never prints and never exits. A function that can fail returns false or NULL and fills an ssw_error.
// Handles are opaque; each may be used by one thread at a time, except that ssw_cancel may be called from any.
#ifndef SLIPSWEEP_H
#define SLIPSWEEP_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SSW_API __attribute__((visibility("default")))

// The first four are also the program's exit statuses.
typedef enum { SSW_OK = 0, SSW_FAILED = 1, SSW_BAD_INPUT = 2, SSW_FLAGGED = 3, SSW_CANCELLED = 4 } ssw_code;

typedef struct {
  ssw_code code;
  char message[1024];  // where, what, and how to mend it
} ssw_error;

// The `status` column.
typedef enum {
  SSW_STATUS_OK,
  SSW_STATUS_INACCURATE,
  SSW_STATUS_NOT_PERIODIC,
  SSW_STATUS_NOT_CONVERGED,
  SSW_STATUS_INVALID,
  SSW_STATUSES
} ssw_status;

SSW_API const char *ssw_version(void);
SSW_API const char *ssw_status_name(ssw_status status);

typedef struct ssw_sweep ssw_sweep;

SSW_API ssw_sweep *ssw_load_file(const char *path, ssw_error *error);
// `name` stands for the file in messages, and paths in the text are relative to its folder.
SSW_API ssw_sweep *ssw_load_text(const char *text, const char *name, ssw_error *error);
SSW_API void ssw_free(ssw_sweep *sweep);

// Replaces a parameter, or the key at a path such as "analysis.tolerance", by a value written as in the sweep file.
SSW_API bool ssw_set(ssw_sweep *sweep, const char *name, const char *value, ssw_error *error);

// Sets an option of ssw_run, named as on the command line without the dashes:
// out, backend, threads, batch, shard, audit, overwrite. With no `out`, nothing is written.
SSW_API bool ssw_option(ssw_sweep *sweep, const char *name, const char *value, ssw_error *error);

// Rows come in order, one call at a time, from any thread. A number that was not found is NaN; `status` is an
// ssw_status.
typedef void ssw_row_callback(void *user, const char *table, int columns, const char *const *names,
                              const double *values);
typedef void ssw_progress_callback(void *user, long long cases_done, long long cases, double seconds_left);
SSW_API void ssw_on_row(ssw_sweep *sweep, ssw_row_callback *callback, void *user);
SSW_API void ssw_on_progress(ssw_sweep *sweep, ssw_progress_callback *callback, void *user);

// Shares ssw_run between processes that have loaded the same sweep, over MPI or any other transport. Rank 0 writes
// the results, makes the row callbacks and reports every failure; the others only solve, and return SSW_OK.
// `send` and `receive` move exactly `bytes`, in order, and are called from a thread for each other rank.
typedef struct {
  int rank, size, local_rank, local_size;  // the last two count the ranks on this machine
  void (*send)(void *user, int rank, const void *data, size_t bytes);
  void (*receive)(void *user, int rank, void *data, size_t bytes);
  void *user;
} ssw_team;
SSW_API void ssw_join(ssw_sweep *sweep, const ssw_team *team);

// Returns SSW_OK if every case is ok, SSW_FLAGGED if the run finished but some are not, and else the error's code.
SSW_API ssw_code ssw_run(ssw_sweep *sweep, ssw_error *error);
// Makes a running ssw_run save its work and return SSW_CANCELLED. Safe in a signal handler.
SSW_API void ssw_cancel(ssw_sweep *sweep);
// Validates the sweep and its model without running it.
SSW_API bool ssw_check(ssw_sweep *sweep, ssw_error *error);
// Saves the condensed model, for other sweeps to use in place of the matrices.
SSW_API bool ssw_condense(ssw_sweep *sweep, const char *path, ssw_error *error);
// What the last of these calls found, as text for a person. It lasts until the next call on the sweep.
SSW_API const char *ssw_summary(const ssw_sweep *sweep);

// These return text for a person, which the caller frees with free().
SSW_API char *ssw_devices(ssw_error *error);
// Compares every kernel on every device with the scalar build. If one differs, error->code is not SSW_OK.
SSW_API char *ssw_selftest(ssw_error *error);
// Joins the finished shards of a sweep in `out`. error->code is SSW_FLAGGED if some of its cases are.
SSW_API char *ssw_merge(const char *const *folders, int count, const char *out, bool overwrite, ssw_error *error);
// Writes a finished folder's report.html again, with its best cases, pivots and surfaces.
SSW_API char *ssw_report(const char *folder, ssw_error *error);
// Evaluates a folder's surfaces at the rows of a CSV file, and returns CSV. *notes, to be freed too, says how good
// the surfaces are, and warns of points outside them.
SSW_API char *ssw_predict(const char *folder, const char *points, char **notes, ssw_error *error);
// The JSON Schema of the sweep file.
SSW_API char *ssw_schema(ssw_error *error);

#ifdef __cplusplus
}
#endif

#endif
