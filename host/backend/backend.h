// A back end is this table of functions. The CPU's is built in; CUDA's is a plug-in.
#ifndef SSW_HOST_BACKEND_BACKEND_H
#define SSW_HOST_BACKEND_BACKEND_H

#include <stdatomic.h>

#include "host/plan/rung.h"

// Changes whenever this header or the kernels' plans do, so that a stale plug-in is refused.
#define BACKEND_VERSION (2000000 + (int)sizeof(Rung))

typedef struct {
  char name[96];
  double gigaflops;     // the double-precision peak, estimated from the hardware's description
  double gigabytes;     // of its own memory; 0 for the CPU
  size_t filling_jobs;  // the jobs that keep it busy
} DeviceFacts;

// What solving has cost. Of the rounds that lanes have been through, the busy ones had a job.
typedef struct {
  double seconds, rounds, busy_rounds;
} Effort;

static inline void add_effort(Effort *sum, Effort more) {
  sum->seconds += more.seconds;
  sum->rounds += more.rounds;
  sum->busy_rounds += more.busy_rounds;
}

typedef struct {
  const Rung *rung;
  const double *jobs;
  double *results;
  size_t count;
  const atomic_bool *stop;  // once set, solve returns SSW_CANCELLED soon
  Effort *effort;           // solve adds its rounds
} Assignment;

// One thread uses an engine at a time.
typedef struct Engine Engine;

typedef struct {
  int version;
  const char *name;
  // Fails, saying why, if there is none.
  bool (*count_devices)(int *count, Error *error);
  bool (*describe)(int device, DeviceFacts *facts, Error *error);
  bool (*open)(int device, int threads, Engine **engine, Error *error);
  bool (*solve)(Engine *engine, const Assignment *work, Error *error);
  void (*close)(Engine *engine);
} Backend;

// Its devices are the instruction sets that this processor has: the scalar build first, the widest
// last.
extern const Backend cpu_backend;

// What a plug-in exports.
#define PLUGIN_ENTRY "ssw_plugin_backend"
SSW_API extern const Backend ssw_plugin_backend;

#endif
