// A back end is this table of functions. The CPU's is built in; CUDA's is a plug-in.
#ifndef SSW_HOST_BACKEND_BACKEND_H
#define SSW_HOST_BACKEND_BACKEND_H

#include <stdatomic.h>

#include "host/backend/projection.h"
#include "host/plan/rung.h"

// Changes whenever this header or the kernels' plans do, so that a stale plug-in is refused.
#define BACKEND_VERSION (5000000 + (int)sizeof(Rung))

typedef struct {
  char name[96];
  double gigaflops;        // the double-precision peak, estimated from the hardware's description
  double gigabytes;        // of its own memory; 0 for the CPU
  size_t filling_jobs[2];  // that keep it busy, by KernelKind
  DeviceRates rates;       // of a GPU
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

// Tells whoever waits that a long batch is moving. It may be called from any thread.
typedef struct {
  void (*beat)(void *context, long long rounds);
  void *context;
} Pulse;

typedef struct {
  const Rung *rung;
  const double *jobs;
  double *results;
  size_t count;
  const atomic_bool *stop;  // once set, solve returns SSW_CANCELLED soon
  Effort *effort;           // solve adds its rounds
  const Pulse *pulse;
} Assignment;

// A device that is ready for one problem's rungs. Several threads may use it at once.
typedef struct Engine Engine;

// The arithmetic of the iterative harmonic balance, on all the jobs of a Newton round at once. Each
// call of a round is given the same slots in the same order; nothing lasts from round to round.
typedef struct Workspace Workspace;
typedef struct {
  // How many threads are to steer so many jobs, each with a workspace of its own.
  int (*drivers)(const Engine *engine, size_t jobs);
  // *slots is how many jobs it takes at once. Close it even if this fails.
  bool (*open)(Engine *engine, const Rung *rung, size_t jobs, Workspace **workspace, int *slots,
               Error *error);
  // Sets the contacts' forces, and keeps their dF/dU.
  bool (*cycle_contacts)(Workspace *workspace, KrylovSlot *slot, int count, Error *error);
  // From input to output, in rows of `width` numbers. It passes over a slot with no input.
  bool (*project)(Workspace *workspace, KrylovSlot *slot, int count, Projection way, int width,
                  Error *error);
  // For the slots that have an input: its active part, at unit length, is the first vector, and the
  // column gets the length that it had.
  bool (*begin_step)(Workspace *workspace, KrylovSlot *slot, int count, Error *error);
  // For the slots that are searching: adds a vector after number `last`, and sets the column.
  bool (*extend_step)(Workspace *workspace, KrylovSlot *slot, int count, int last, Error *error);
  // Sets the output and the excess, from the weights in the column.
  bool (*end_step)(Workspace *workspace, KrylovSlot *slot, int count, Error *error);
  void (*close)(Workspace *workspace);
} KrylovBackend;

typedef struct {
  int version;
  const char *name;
  // Fails, saying why, if there is none.
  bool (*count_devices)(int *count, Error *error);
  bool (*describe)(int device, DeviceFacts *facts, Error *error);
  // Fails, saying why, unless the device runs a small kernel rightly.
  bool (*try_device)(int device, Error *error);
  // On the CPU each call of `solve` has so many threads; on a GPU so many will call it at once.
  // Close the engine even if this fails.
  bool (*open)(int device, int threads, Engine **engine, Error *error);
  // A GPU solves the assignments side by side.
  bool (*solve)(Engine *engine, const Assignment *work, int count, Error *error);
  void (*close)(Engine *engine);
  const KrylovBackend *krylov;
  // Frees what it keeps of the rungs that have this owner. NULL if it keeps nothing.
  void (*forget)(Engine *engine, const void *owner);
} Backend;

// Its devices are the instruction sets that this processor has: the scalar build first, the widest
// last.
extern const Backend cpu_backend;

// What a plug-in exports.
#define PLUGIN_ENTRY "ssw_plugin_backend"
SSW_API extern const Backend ssw_plugin_backend;

#endif
