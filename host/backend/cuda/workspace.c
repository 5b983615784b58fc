#include "host/backend/cuda/workspace.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/laws/contact.h"

enum {
  MOST_SLOTS = 256,  // give a GEMM thousands of columns; each also has a few megabytes on the host
  RUNG_RESIDENTS = 10,  // the arrays that place_constants asks for
};

void release_residents(Engine *engine) {
  while (engine->residents > 0) cudaFree(engine->resident[--engine->residents].device);
}

// Points the field at the device's copy of the array, and makes that if there is none.
static bool make_resident(Engine *engine, const void *host, size_t bytes, void *field,
                          Error *error) {
  const Stream *stream = engine->stream;
  Resident *own = engine->resident;
  while (own < engine->resident + engine->residents && own->host != host) own++;
  if (own == engine->resident + engine->residents) {
    CUDA(cudaMalloc(&own->device, bytes));
    own->host = host;
    engine->residents++;
    for (size_t done = 0; done < bytes; done += STAGING_BYTES) {
      const size_t piece = bytes - done < STAGING_BYTES ? bytes - done : STAGING_BYTES;
      memcpy(stream->staging, (const char *)host + done, piece);
      CUDA(cudaMemcpyAsync((char *)own->device + done, stream->staging, piece,
                           cudaMemcpyHostToDevice, stream->stream));
      CUDA(cudaStreamSynchronize(stream->stream));
    }
  }
  memcpy(field, &own->device, sizeof own->device);
  return true;
}

static bool place_constants(Engine *engine, const Rung *rung, KrylovLaunch *launch, Error *error) {
  const System *system = &rung->plan.system;
  const BalancePlan *plan = &rung->plan.balance;
  const KrylovPlan *krylov = rung->krylov;
  const size_t row = (size_t)system->terms * sizeof(double);
  const size_t basis = (size_t)plan->size * sizeof(double);
  if (engine->residents + RUNG_RESIDENTS > MOST_RESIDENT) release_residents(engine);
  TRY(make_resident(engine, system->joint, (size_t)system->joints * sizeof(JointPlan),
                    &launch->joint, error));
  TRY(make_resident(engine, krylov->joint, (size_t)system->joints * sizeof(int),
                    &launch->krylov.joint, error));
  TRY(make_resident(engine, krylov->scale, row, &launch->krylov.scale, error));
  TRY(make_resident(engine, krylov->flexibility, (size_t)system->terms * row,
                    &launch->krylov.flexibility, error));
  for (int way = 0; way < 2; way++) {
    TRY(make_resident(engine, krylov->shape[way], (size_t)krylov->modes * row,
                      launch->krylov.shape + way, error));
    TRY(make_resident(engine, krylov->modal[way], (size_t)krylov->dynamic * row,
                      launch->krylov.modal + way, error));
  }
  if (krylov->contacts == 0) return true;
  TRY(make_resident(engine, plan->basis, (size_t)plan->samples * basis, &launch->plan.basis,
                    error));
  return make_resident(engine, plan->basis_sum, ((size_t)plan->kept + 1) * basis,
                       &launch->plan.basis_sum, error);
}

static void describe_rung(const Rung *rung, KrylovLaunch *launch) {
  const BalancePlan *plan = &rung->plan.balance;
  const KrylovPlan *krylov = rung->krylov;
  launch->plan.blended = plan->blended;
  launch->plan.solved = plan->solved;
  launch->plan.harmonics = plan->harmonics;
  launch->plan.samples = plan->samples;
  launch->plan.kept = plan->kept;
  launch->plan.passes = plan->passes;
  launch->plan.size = plan->size;
  launch->plan.block_width = plan->block_width;
  launch->krylov.modes = krylov->modes;
  launch->krylov.dynamic = krylov->dynamic;
  launch->krylov.coupled = krylov->coupled;
  launch->krylov.contacts = krylov->contacts;
  launch->krylov.others = krylov->others;
  launch->terms = rung->plan.system.terms;
  launch->constants = rung->plan.system.constants;
  launch->lane_cells = (plan->block_width + SLIDER_CELLS) * plan->block_width + CONTACT_SLIDERS +
                       krylov->most_sliders;
  launch->operator_numbers = operator_size(krylov);
}

// A power of two, so that cuFFT's plans, whose batch is fixed, can be used again.
void take_slots(KrylovLaunch *launch, int slots) {
  launch->slots = slots;
  launch->lanes = WARP_LANES;
  while (launch->lanes < slots * launch->krylov.contacts) launch->lanes *= 2;
}

enum { TRANSFERRED_NEEDS = 9 };  // the first of them, which the pinned memory matches

static int list_needs(KrylovLaunch *launch, Need *need) {
  const BalancePlan *plan = &launch->plan;
  const size_t slot = (size_t)launch->slots * sizeof(double);
  const size_t terms = (size_t)launch->terms;
  const size_t row = (size_t)plan->size * slot;
  const size_t widest =
      (terms + (size_t)launch->krylov.modes + 1) * 2 * (size_t)plan->harmonics * slot;
  const size_t block = (size_t)plan->block_width * (size_t)plan->block_width;
  const size_t lane_bytes = launch->krylov.contacts ? (size_t)launch->lanes * sizeof(double) : 0;
  const size_t signal = MAX_DIRECTIONS * lane_bytes;
  const Need all[] = {
      {&launch->constant, ((size_t)launch->constants + 1) * slot, false},
      {&launch->motion, terms * row, false},
      {&launch->force, terms * 2 * (size_t)plan->harmonics * slot, true},
      {&launch->others, (size_t)launch->krylov.others * block * slot, false},
      {&launch->operators, (size_t)plan->solved * (size_t)launch->operator_numbers * slot, false},
      {&launch->column, (MOST_KRYLOV_VECTORS + 1) * slot, false},
      {&launch->in, widest, false},
      {&launch->out, widest, false},
      {&launch->excess, terms * row, false},
      {&launch->state, (size_t)launch->lane_cells * lane_bytes, false},
      {launch->samples, (size_t)plan->samples * signal, false},
      {launch->samples + 1, (size_t)plan->samples * signal, false},
      {&launch->spectrum, ((size_t)plan->samples + 2) * signal, false},
      {&launch->scale, signal, false},
      {&launch->basis, (MOST_KRYLOV_VECTORS + 2) * terms * row, false},
      {&launch->products, (MOST_KRYLOV_VECTORS + 1) * (terms / STRIP_TERMS + 1) * row, false},
      {&launch->plan.order, (size_t)plan->harmonics * sizeof(int), false}};
  memcpy(need, all, sizeof all);
  return COUNT_OF(all);
}

static bool pin_memory(Engine *engine, const Need *need, Error *error) {
  size_t bytes = 0;
  for (int i = 0; i < TRANSFERRED_NEEDS; i++) bytes += need[i].bytes;
  if (bytes <= engine->pinned_bytes) return true;
  if (engine->pinned) CUDA(cudaFreeHost(engine->pinned));
  engine->pinned = NULL;
  engine->pinned_bytes = 0;
  CUDA(cudaMallocHost(&engine->pinned, bytes));
  engine->pinned_bytes = bytes;
  return true;
}

// Halves the slots until they fit what the device says is free, and again if it then has less.
static bool fit_slots(Engine *engine, KrylovLaunch *launch, int slots, Error *error) {
  Stream *stream = engine->stream;
  Need need[MOST_ARRAYS];
  size_t unused;
  size_t total;
  CUDA(cudaMemGetInfo(&unused, &total));
  const size_t budget = (unused + held_bytes(stream)) / 10 * 9;
  for (; slots > 0; slots /= 2) {
    bool out_of_memory = false;
    take_slots(launch, slots);
    const int count = list_needs(launch, need);
    if (slots > 1 && !needs_fit(need, count, budget)) continue;
    if (allocate_needs(stream, need, count, &out_of_memory, error)) {
      for (int i = 0; i < count; i++) {
        if (need[i].cleared) {
          CUDA(cudaMemsetAsync(stream->array[i].data, 0, need[i].bytes, stream->stream));
        }
      }
      return pin_memory(engine, need, error);
    }
    if (!out_of_memory) return false;
    release_memory(stream);
  }
  return FAIL(
      error,
      "the GPU has too little free memory for even one case of this sweep; use --backend cpu");
}

bool open_workspace(Engine *engine, const Rung *rung, size_t jobs, Workspace **made, int *slots,
                    Error *error) {
  Stream *stream = engine->stream;
  Workspace *workspace = calloc(1, sizeof *workspace);
  *made = workspace;
  if (!workspace) return FAIL(error, "out of memory");
  KrylovLaunch *launch = &workspace->launch;
  CUDA(cudaSetDevice(engine->device));
  TRY(start_blas(stream, error));
  describe_rung(rung, launch);
  TRY(place_constants(engine, rung, launch, error));
  TRY(fit_slots(engine, launch, jobs < MOST_SLOTS ? (int)jobs : MOST_SLOTS, error));
  workspace->stream = stream;
  workspace->pinned = engine->pinned;
  *slots = launch->slots;

  const size_t bytes = (size_t)launch->plan.harmonics * sizeof(int);
  memcpy(stream->staging, rung->plan.balance.order, bytes);
  CUDA(cudaMemcpyAsync((void *)launch->plan.order, stream->staging, bytes, cudaMemcpyHostToDevice,
                       stream->stream));
  CUDA(cudaStreamSynchronize(stream->stream));
  return true;
}

void close_workspace(Workspace *workspace) { free(workspace); }
