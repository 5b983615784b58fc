#include "host/backend/cuda/workspace.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/laws/contact.h"

enum { MOST_MARCH_BYTES = 24 << 10 };  // of shared memory; with more, too few teams are resident

static size_t matrix_bytes(const KrylovPlan *krylov, int rows, int columns) {
  return matrix_numbers(krylov, rows, columns) * sizeof(double);
}

static bool place_constants(Workspace *workspace, Error *error) {
  const System *system = &workspace->rung->plan.system;
  const BalancePlan *plan = &workspace->rung->plan.balance;
  const KrylovPlan *krylov = workspace->rung->krylov;
  KrylovLaunch *launch = &workspace->launch;
  const int terms = system->terms;
  const size_t tables = krylov->sectors ? (size_t)(krylov->sectors / 2 + 1) * sizeof(int) : 0;
  const size_t basis = krylov->contacts ? (size_t)plan->size * sizeof(double) : 0;
  const struct {
    const void *host;
    size_t bytes;
    void *field;
  } array[] = {
      {system->joint, (size_t)system->joints * sizeof(JointPlan), &launch->joint},
      {krylov->joint, (size_t)system->joints * sizeof(int), &launch->krylov.joint},
      {krylov->table, tables, &launch->krylov.table},
      {krylov->scale, (size_t)terms * sizeof(double), &launch->krylov.scale},
      {krylov->flexibility, matrix_bytes(krylov, terms, terms), &launch->krylov.flexibility},
      {krylov->shape[0], matrix_bytes(krylov, krylov->modes, terms), launch->krylov.shape},
      {krylov->shape[1], matrix_bytes(krylov, terms, krylov->modes), launch->krylov.shape + 1},
      {krylov->modal[0], matrix_bytes(krylov, krylov->dynamic, terms), launch->krylov.modal},
      {krylov->modal[1], matrix_bytes(krylov, terms, krylov->dynamic), launch->krylov.modal + 1},
      {plan->order, (size_t)plan->harmonics * sizeof(int), &launch->plan.order},
      {plan->basis, (size_t)plan->samples * basis, &launch->plan.basis},
      {plan->basis_sum, ((size_t)plan->kept + 1) * basis, &launch->plan.basis_sum}};
  for (int i = 0; i < COUNT_OF(array); i++) {
    TRY(make_resident(workspace->engine, workspace->stream,
                      (Constant){array[i].host, array[i].bytes, workspace->rung->owner},
                      array[i].field, error));
  }
  return true;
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
  launch->krylov.sectors = krylov->sectors;
  launch->terms = rung->plan.system.terms;
  launch->constants = rung->plan.system.constants;
  launch->operator_numbers = operator_size(krylov);
  launch->numbers = launch->terms * plan->size;
  launch->strips = (launch->numbers + STRIP - 1) / STRIP;
  launch->march_cells = (plan->block_width + SLIDER_CELLS) * plan->block_width;
  launch->marches_in_shared = (size_t)launch->march_cells * sizeof(double) <= MOST_MARCH_BYTES;
}

FftShape contact_transform(const KrylovLaunch *launch, cufftType type, int slots) {
  const int contacts = slots * launch->krylov.contacts;
  const int signals = contacts ? MAX_DIRECTIONS * round_fft_batch(contacts) : 0;
  return (FftShape){type, launch->plan.samples, signals, launch->plan.samples};
}

// Sets *staged to the most that one call transfers.
static void list_needs(KrylovLaunch *launch, Needs *needs, size_t *staged) {
  const BalancePlan *plan = &launch->plan;
  const size_t slot = (size_t)launch->room * sizeof(double);
  const size_t vector = (size_t)launch->numbers * slot;
  const size_t spectrum = 2 * (size_t)plan->harmonics * slot;
  const int modes = (int)fmax(launch->krylov.modes, launch->krylov.dynamic);  // a hold adds one
  const size_t widest = (size_t)fmax(launch->terms, modes) * spectrum;
  const size_t block = (size_t)plan->block_width * (size_t)plan->block_width * slot;
  const size_t contacts = (size_t)launch->krylov.contacts;
  const size_t signals =
      (size_t)contact_transform(launch, CUFFT_Z2D, launch->room).signals * sizeof(double);
  const size_t constants = ((size_t)launch->constants + 1) * slot;
  const size_t others = (size_t)launch->krylov.others * block;
  const size_t operators = (size_t)plan->solved * (size_t)launch->operator_numbers * slot;
  const size_t column = (MOST_KRYLOV_VECTORS + (size_t)launch->strips) * slot;
  *staged = 2 * widest + constants + others + operators + column;
  needs->count = 0;
  add_need(needs, &launch->constant, constants, false);
  add_need(needs, &launch->motion, vector, false);
  add_need(needs, &launch->force, (size_t)launch->terms * spectrum, true);
  add_need(needs, &launch->others, others, false);
  add_need(needs, &launch->operators, operators, false);
  add_need(needs, &launch->column, column, false);
  add_need(needs, &launch->march_room,
           launch->marches_in_shared ? 0 : contacts * (size_t)launch->march_cells * slot, false);
  add_need(needs, &launch->blocks, contacts * block, false);
  add_need(needs, &launch->dense, contacts * (size_t)launch->room * sizeof(int), false);
  for (int i = 0; i < 2; i++) {
    add_need(needs, launch->samples + i, (size_t)plan->samples * signals, false);
    add_need(needs, launch->scale + i, signals, false);
  }
  add_need(needs, &launch->bins, ((size_t)plan->samples + 2) * signals, false);
  add_need(needs, &launch->basis, (SOLUTION_VECTOR + 1) * vector, false);
  add_need(needs, &launch->squares, (size_t)launch->strips * slot, false);
  add_need(needs, &launch->products, MOST_KRYLOV_VECTORS * (size_t)launch->strips * slot, false);
  add_need(needs, &launch->excess, vector, false);
  add_need(needs, &launch->in, widest, false);
  add_need(needs, &launch->out, widest, false);
  add_need(needs, &launch->modal_part, widest, false);
}

static bool list_fft_area(Workspace *workspace, Needs *needs, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  FftPlans *plans = &workspace->engine->fft;
  size_t bytes = 0;
  for (int slots = 1; slots <= launch->room; slots++) {
    TRY(plan_fft(plans, workspace->stream, contact_transform(launch, CUFFT_Z2D, slots), &bytes,
                 error));
    TRY(plan_fft(plans, workspace->stream, contact_transform(launch, CUFFT_D2Z, slots), &bytes,
                 error));
  }
  add_need(needs, &workspace->fft_area, bytes, false);
  return true;
}

// Halves the slots until they fit the budget, and again if the device then has less than it said.
static bool fit_slots(Workspace *workspace, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  Stream *stream = workspace->stream;
  for (;; launch->room /= 2) {
    Needs needs;
    size_t staged;
    list_needs(launch, &needs, &staged);
    if (launch->room > 1 && !needs_fit(stream, &needs)) continue;
    const bool listed = list_fft_area(workspace, &needs, error);
    if (listed && launch->room > 1 && !needs_fit(stream, &needs)) continue;
    if (listed && reserve_staging(stream, staged, error) && meet_needs(stream, &needs, error)) {
      return true;
    }
    if (!stream->out_of_memory || launch->room == 1) return false;
  }
}

// It has one stream where others have several, and so their budgets together.
static bool attempt_workspace(const Turn *turn, void *context, bool *out_of_memory, Error *error) {
  Workspace *workspace = context;
  const int room = workspace->launch.room;
  TRY(borrow_stream(turn, &workspace->stream, error));
  if (!turn->alone) workspace->stream->budget *= SIDE_BY_SIDE;
  if (start_blas(workspace->stream, error) && place_constants(workspace, error) &&
      fit_slots(workspace, error)) {
    return true;
  }
  *out_of_memory = workspace->stream->out_of_memory;
  give_back_stream(workspace->engine, workspace->stream);
  workspace->stream = NULL;
  workspace->launch.room = room;
  return false;
}

bool open_workspace(Engine *engine, const Rung *rung, size_t jobs, Workspace **made, int *slots,
                    Error *error) {
  Workspace *workspace = calloc(1, sizeof *workspace);
  *made = workspace;
  if (!workspace) return FAIL(error, "out of memory");
  workspace->engine = engine;
  workspace->rung = rung;
  describe_rung(rung, &workspace->launch);
  workspace->launch.room = jobs < MOST_SLOTS ? (int)jobs : MOST_SLOTS;
  TRY(attempt_turn(engine, attempt_workspace, workspace, error));
  *slots = workspace->launch.room;
  return true;
}

void close_workspace(Workspace *workspace) {
  if (workspace && workspace->stream) {
    give_back_stream(workspace->engine, workspace->stream);
    end_turn(workspace->engine);
  }
  free(workspace);
}
