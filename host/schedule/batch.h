// How an analysis gets its jobs solved. It is asked to advance every case of a window; the jobs
// that they submit are gathered by rung and solved together; then it is asked again, until no case
// submits any.
#ifndef SSW_HOST_SCHEDULE_BATCH_H
#define SSW_HOST_SCHEDULE_BATCH_H

#include <pthread.h>

#include "host/backend/backend.h"
#include "host/base/limits.h"
#include "host/plan/equilibrium.h"
#include "host/schedule/table.h"

enum { MOST_RUNGS = 80 };

// Where a window's jobs are solved.
typedef struct {
  const Backend *backend;
  Engine *engine;
  Engine *beside;  // the CPU's, for a batch that is too small for a GPU; or NULL
} Station;

typedef struct Solver Solver;
typedef struct Batch Batch;

typedef struct Case Case;
struct Case {
  long long index;  // negative if it is solved only as a check on others
  double *parameters, *constants;
  const double *hz;  // its frequencies
  int frequencies;
  int engine_order;         // or nodal diameter, from 0 to the sectors less one
  const Problem *problem;   // the solver's, but with the case's own structure
  const Solver *solver;     // whose rungs it runs on
  Case *next;               // among the window's that run on them
  bool tuned;               // it is solved without its mistuning, to be compared with
  const Case *twin;         // such a one; or NULL
  const double *row;        // of such a one: its row of the cases, once that is written
  const Equilibrium *rest;  // NULL unless the problem is preloaded
  ssw_status refusal;       // if not ok, the case is not solved, and all its rows have this status
  const char *reason;       // why it is flagged, if more is known than its status says
  struct Caution *caution;  // why its rows may mislead though they are ok
  int cautions;
  void *work;  // the analysis's own; NULL at first
};

// The forced responses of an analysis that `--audit` can solve again in another way.
typedef struct {
  const char *refusal;  // why there are none; else NULL
  const char *method;   // the analysis that checks them
  int per_case;
  // Appends point `which` of case `index`, from the rows of its window, with one row for each
  // solution. A row has the columns of a frequency response's points, up to the last probe's.
  void (*append)(const Solver *solver, const Buffer rows[TABLES], long long index, int which,
                 Buffer *points);
} AuditablePoints;

// An analysis of one problem.
struct Solver {
  const Problem *problem;
  Table table[TABLES];
  const void *settings;       // the analysis's own
  const struct Paths *paths;  // NULL unless they are traced
  int details;   // of a frequency response: the columns of its points that are the analysis's own
  bool on_host;  // it submits no jobs
  bool compares_tuned;        // a mistuned case needs the row of its tuned wheel
  KernelKind kind;            // of those that it submits
  double jobs_per_case;       // in its fullest batch, at most
  size_t case_bytes;          // an estimate of the memory that a case needs
  size_t thinned_case_bytes;  // the same where a GPU sends only the nodes that are read; or 0
  // What a case usually takes, for the forecast: jobs side by side, each of so many Newton rounds
  // or time steps, and most of them on this rung.
  struct {
    int rung, unknowns;
    double jobs, rounds;
  } typical;
  bool (*make_rung)(const Solver *solver, Arena *arena, int number, Rung *rung);
  bool (*advance)(const Solver *solver, Case *own, Batch *batch);
  // Appends the case's rows to each table's buffer. It is called for refused cases too.
  void (*write)(const Solver *solver, const Case *own, Buffer rows[TABLES]);
  const char *reason[SSW_STATUSES];  // what each status means in this analysis
  AuditablePoints auditable;
  // Rungs are made when first needed, and shared by all threads. So is each GPU's engine, which
  // keeps their constants.
  struct RungStore {
    pthread_mutex_t lock;
    Arena arena;
    Rung *rung[MOST_RUNGS];
    const Backend *gpu_backend;
    Engine *engine[MOST_GPUS];
    struct Variant *variants;  // that last as long as the store
    int lasting;               // their count
    bool passing;              // it is that of a variant which lasts only for a window
  } * store;
};

struct Batch {
  const Solver *solver;
  Arena arena;           // lasts as long as the window
  size_t jobs_per_case;  // that would fill the device, if a case can be split so
  void *memo;            // the analysis's own, shared by the window's cases
  const Rung *rung[MOST_RUNGS];
  Buffer jobs[MOST_RUNGS], results[MOST_RUNGS];
  bool lasting[MOST_RUNGS];  // the results are to outlive their round
  Buffer kept;               // the Buffers of those that have
  Effort effort;
  Pulse pulse;
};

typedef struct {
  int rung;
  size_t index;
} Receipt;

// NULL if it cannot be made.
const Rung *find_rung(Batch *batch, int number);

// A new job with the case's constants. Returns its other fields, as zeros, to be filled at once; or
// NULL.
double *submit(Batch *batch, const Case *own, int rung, Receipt *receipt);

// The result of a job that was submitted in the last round. It lasts for this round.
const double *collect(const Batch *batch, Receipt receipt);

// The same, for as long as the window. It keeps all the round's results of that rung.
const double *collect_for_good(Batch *batch, Receipt receipt);

// Takes a list of cases through all their rounds.
bool solve_window(Batch *batch, Case *first, const Station *station, const atomic_bool *stop);

void release_batch(Batch *batch);

#endif
