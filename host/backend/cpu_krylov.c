// The iterative harmonic balance on the CPU. Each thread takes one job at a time, with the lanes
// across its contacts and harmonics. Threads that are left over share the jobs' loops.
#include <stdint.h>
#include <stdlib.h>

#include "host/backend/cpu.h"

struct Workspace {
  const CpuKernels *kernels;
  KrylovSpace *space;
  char memory[];
};

static int drivers(const Engine *engine, size_t jobs) {
  return jobs < (size_t)engine->threads ? (int)jobs : engine->threads;
}

// calloc leaves untouched pages unmapped, and most are.
static bool open_workspace(Engine *engine, const Rung *rung, size_t jobs, Workspace **made,
                           int *slots, Error *error) {
  const int threads = engine->threads / drivers(engine, jobs);
  const size_t bytes = engine->kernels->lay_out_krylov(&rung->plan, rung->krylov, threads, NULL);
  Workspace *workspace = calloc(1, sizeof *workspace + CPU_ALIGNMENT + bytes);
  *made = workspace;
  *slots = 1;
  if (!workspace) return FAIL(error, "out of memory");
  const size_t to_alignment = CPU_ALIGNMENT - (uintptr_t)workspace->memory % CPU_ALIGNMENT;
  workspace->kernels = engine->kernels;
  workspace->space = (KrylovSpace *)(workspace->memory + to_alignment);
  engine->kernels->lay_out_krylov(&rung->plan, rung->krylov, threads, workspace->space);
  return true;
}

static bool cycle_contacts(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  (void)error;
  if (count) workspace->kernels->cycle_contacts(workspace->space, slot);
  return true;
}

static bool project(Workspace *workspace, KrylovSlot *slot, int count, Projection way, int width,
                    Error *error) {
  (void)error;
  if (count && slot->input) workspace->kernels->project(workspace->space, slot, way, width);
  return true;
}

static bool begin_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  (void)error;
  if (count && slot->input) workspace->kernels->begin_step(workspace->space, slot);
  return true;
}

static bool extend_step(Workspace *workspace, KrylovSlot *slot, int count, int last, Error *error) {
  (void)error;
  if (count && slot->searching) workspace->kernels->extend_step(workspace->space, slot, last);
  return true;
}

static bool end_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  (void)error;
  if (count && slot->input) workspace->kernels->end_step(workspace->space, slot);
  return true;
}

static void close_workspace(Workspace *workspace) { free(workspace); }

const KrylovBackend cpu_krylov = {drivers,    open_workspace, cycle_contacts, project,
                                  begin_step, extend_step,    end_step,       close_workspace};
