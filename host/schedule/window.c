#include "host/schedule/window.h"

#include <math.h>

#include "host/backend/workload.h"

#define WINDOW_BYTES 80e6       // for all the CPU's workers together
#define GPU_WINDOW_BYTES 440e6  // for all those of one GPU
// Beyond this a window on the CPU gains less from full lanes than it loses to the cache.
#define CACHED_BYTES 10e6
enum {
  LEAST_CPU_WINDOW = 16,    // cases: two for each lane of the widest vectors
  LEAST_WORKER_CASES = 8,   // that a worker's share of the memory must hold
  BEST_FILLINGS = 4,        // a window should fill the lanes at least so many times
  IDLE_THREAD_DIVISOR = 8,  // at most an eighth of the threads may be left over
  MOST_GPU_PIECES = 16,     // into which a case is cut to fill a GPU
  LEAST_GPU_WORKERS = 2,    // so that one computes while the other prepares
  // More would only divide the launches into smaller ones, which the driver takes one at a time.
  FEW_GPU_WORKERS = 4,
};

// A window needs enough cases to keep the lanes full in every round. With fewer cases than that for
// each thread, threads share a window instead.
static WindowSizes size_cpu_windows(const Solver *solver, const Hardware *hardware, double cases) {
  const double bytes = (double)(solver->case_bytes + variant_bytes(solver->problem));
  const double jobs = (double)hardware->facts.filling_jobs[solver->kind];
  WindowSizes sizes = {.jobs_per_case =
                           1};  // always alike, so that rows do not depend on the window

  // The iterative solver's lanes run across one job's contacts, so one case fills a core.
  const double filling =
      solver->problem->iterative ? 1 : fmax(LEAST_CPU_WINDOW, ceil(jobs / solver->jobs_per_case));
  const double affordable = filling == 1 ? INFINITY : WINDOW_BYTES / bytes / LEAST_WORKER_CASES;
  sizes.workers = (int)fmax(1, fmin(fmin(hardware->threads, cases / filling / 2), affordable));
  while (hardware->threads % sizes.workers > hardware->threads / IDLE_THREAD_DIVISOR) {
    sizes.workers--;
  }
  sizes.threads_each = hardware->threads / sizes.workers;
  sizes.most = fmax(1, floor(WINDOW_BYTES / sizes.workers / bytes));
  sizes.best = fmin(
      sizes.most, sizes.threads_each * fmax(BEST_FILLINGS * filling, floor(CACHED_BYTES / bytes)));
  sizes.least = fmin(sizes.most, filling * sizes.threads_each);
  return sizes;
}

// A fused launch takes its jobs through all their rounds, and leaves the host the most to do. So do
// the multipliers.
static bool wants_every_thread(const Solver *solver) {
  if (solver->kind == KERNEL_STEP) return false;
  if (solver->problem->spec->analysis.stability) return true;
  return !solver->problem->iterative && is_likely_fused(solver->typical.unknowns);
}

// The workers' windows fill the devices together. While one's jobs drain, or it writes its rows,
// the others' jobs take their places.
static WindowSizes size_gpu_windows(const Solver *solver, const Hardware *hardware, double cases) {
  const double devices = hardware->devices;
  const size_t bytes =
      variant_bytes(solver->problem) +
      (solver->thinned_case_bytes ? solver->thinned_case_bytes : solver->case_bytes);
  const double affordable = devices * GPU_WINDOW_BYTES / (double)bytes;
  const double filling = devices * (double)hardware->facts.filling_jobs[solver->kind];
  const bool stepping = solver->kind == KERNEL_STEP;
  const double threads =
      fmin(hardware->threads, wants_every_thread(solver) ? INFINITY : devices * FEW_GPU_WORKERS);
  const double workers =
      fmin(fmax(threads, devices * LEAST_GPU_WORKERS), fmax(devices, affordable));
  WindowSizes sizes = {.workers = (int)fmin(cases, workers), .threads_each = 1};
  sizes.most = fmax(1, floor(affordable / sizes.workers));
  sizes.best = sizes.most;

  // A case of harmonic balance may be a single march.
  const double wanted = stepping ? filling / solver->jobs_per_case : BEST_FILLINGS * filling;
  sizes.least = fmin(sizes.most, ceil(wanted / sizes.workers));
  const double in_flight = fmin(cases, sizes.least * sizes.workers);
  sizes.jobs_per_case = (size_t)fmax(1, fmin(MOST_GPU_PIECES, filling / in_flight));
  return sizes;
}

WindowSizes size_windows(const Schedule *schedule, double cases, int helpers) {
  const Hardware *hardware = &schedule->hardware;
  WindowSizes sizes = hardware->backend == &cpu_backend
                          ? size_cpu_windows(schedule->solver, hardware, cases)
                          : size_gpu_windows(schedule->solver, hardware, cases);
  sizes.least = fmin(sizes.least, ceil(cases / (sizes.workers + helpers)));
  if (schedule->jobs_per_case) sizes.jobs_per_case = schedule->jobs_per_case;
  return sizes;
}

// The first worker on a GPU opens its engine.
static bool find_engine(const Schedule *schedule, int device, int callers, Engine **engine,
                        Error *error) {
  struct RungStore *store = schedule->solver->store;
  const Backend *backend = schedule->hardware.backend;
  Engine **kept = store->engine + device;
  pthread_mutex_lock(&store->lock);
  store->gpu_backend = backend;
  if (!*kept && !backend->open(device, callers, kept, error) && *kept) {
    backend->close(*kept);
    *kept = NULL;
  }
  *engine = *kept;
  pthread_mutex_unlock(&store->lock);
  return *engine;
}

bool open_station(const Schedule *schedule, const WindowSizes *sizes, int device, Station *station,
                  Error *error) {
  const Hardware *hardware = &schedule->hardware;
  *station = (Station){.backend = hardware->backend};
  if (hardware->backend == &cpu_backend) {
    return cpu_backend.open(device, sizes->threads_each, &station->engine, error);
  }
  if (hardware->shares_with_cpu) {
    TRY(cpu_backend.open(hardware->cpu_device, 1, &station->beside, error));
  }
  const int callers = (sizes->workers + hardware->devices - 1) / hardware->devices;
  return find_engine(schedule, device, callers, &station->engine, error);
}

void close_station(const Station *station) {
  Engine *own = station->backend == &cpu_backend ? station->engine : station->beside;
  if (own) cpu_backend.close(own);
}
