// Harmonic balance on a GPU, with the libraries between the stages of each round. After each round
// the host learns how many teams go on, and sizes the next for those alone.
#include "host/backend/cuda/layout.h"
#include "host/backend/cuda/portion.h"
#include "host/backend/workload.h"

enum {
  MOST_BATCHED_UNKNOWNS =
      256,       // a batch gives each matrix to one multiprocessor; cuSOLVER does not
  FILLINGS = 4,  // of the device, by one round's teams
};

static int force_fields(const BalancePlan *plan) {
  return plan->transform[TRANSFORM_FORCE].fields + plan->transform[TRANSFORM_TANGENT].fields;
}

static FftShape synthesis_of(const Launch *launch, int slots) {
  const BalancePlan *plan = &launch->plan.balance;
  const int signals = slots * plan->transform[TRANSFORM_MOTION].fields;
  return (FftShape){CUFFT_Z2D, plan->samples, signals, launch->team.motion_room};
}

static FftShape analysis_of(const BalancePlan *plan, int slots) {
  return (FftShape){CUFFT_D2Z, plan->samples, slots * force_fields(plan), plan->samples};
}

// So few teams that a round keeps no multiprocessor for longer than a launch may.
static void shape(Portion *portion) {
  const Plan *plan = &portion->work->rung->plan;
  const DeviceFacts *facts = &portion->engine->facts;
  Launch *launch = &portion->launch;
  const double affordable = facts->rates.processors * facts->rates.double_lanes * LAUNCH_WORK /
                            round_multiplications(plan);
  const double filling = FILLINGS * (double)facts->filling_jobs[KERNEL_BALANCE];
  launch->takers = (int)fmin((double)launch->queue.count, fmax(1, fmin(affordable, filling)));
  lay_out_staged_team(launch);
}

static bool list_library_needs(Portion *portion, Needs *needs, Error *error) {
  const BalancePlan *plan = &portion->launch.plan.balance;
  Stream *stream = portion->stream;
  size_t fft_bytes = 0;
  int lu_numbers = 0;
  for (int slots = 0; slots < portion->launch.takers;) {
    slots = round_fft_batch(slots + 1);
    TRY(plan_fft(&portion->engine->fft, stream, synthesis_of(&portion->launch, slots), &fft_bytes,
                 error));
    TRY(plan_fft(&portion->engine->fft, stream, analysis_of(plan, slots), &fft_bytes, error));
  }
  TRY(start_blas(stream, error));
  if (plan->unknowns > MOST_BATCHED_UNKNOWNS) {
    TRY(start_solver(stream, error));
    LIBRARY(cusolverDnDgetrf_bufferSize(stream->solver, plan->unknowns, plan->unknowns, NULL,
                                        plan->unknowns + 2, &lu_numbers));
  }
  add_need(needs, &portion->fft_area, fft_bytes, false);
  add_need(needs, &portion->lu_area, (size_t)lu_numbers * sizeof(double), false);
  add_need(needs, &portion->lu_info, sizeof(int), false);
  return true;
}

static bool list_needs(Portion *portion, Needs *needs, Error *error) {
  Launch *launch = &portion->launch;
  Slots *slots = &launch->slots;
  const BalancePlan *plan = &launch->plan.balance;
  const size_t teams = (size_t)launch->takers;
  const size_t spectra = teams * 2 * (size_t)plan->harmonics * sizeof(double);
  const size_t signal = (size_t)round_fft_batch(launch->takers) * sizeof(double);
  const size_t motions = signal * (size_t)plan->transform[TRANSFORM_MOTION].fields;
  const size_t forces = signal * (size_t)force_fields(plan);
  const size_t unknowns = teams * (size_t)plan->unknowns;
  add_need(needs, &launch->state, teams * (size_t)launch->team.cells * sizeof(double), false);
  add_need(needs, &launch->control, teams * balance_control_bytes(), true);
  add_need(needs, &slots->listed, teams * sizeof(int), false);
  add_need(needs, &slots->next_listed, teams * sizeof(int), false);
  add_need(needs, &slots->weights, spectra * (size_t)launch->plan.system.modes, false);
  add_need(needs, &slots->receptance, spectra * (size_t)plan->rows * (size_t)plan->columns, false);
  add_need(needs, &slots->motion, motions * (size_t)launch->team.motion_room, false);
  add_need(needs, &slots->forces, forces * (size_t)plan->samples, false);
  add_need(needs, &slots->bins, (motions > forces ? motions : forces) * ((size_t)plan->samples + 2),
           false);
  add_need(needs, &slots->scale, motions, false);
  add_need(needs, &slots->force_scale, forces, false);
  add_need(needs, &slots->sides, 2 * unknowns * sizeof(double), false);
  add_need(needs, &slots->pointers, 2 * teams * sizeof(double *), false);
  add_need(needs, &slots->pivots, unknowns * sizeof(int), false);
  add_need(needs, &slots->singular, teams * sizeof(int), true);
  return list_library_needs(portion, needs, error);
}

static bool enqueue_stage(const Portion *portion, RoundStage stage, int teams, Error *error) {
  CUDA(launch_stage(stage, &portion->launch, teams, portion->stream->stream));
  return true;
}

// The weights are a column-major (teams harmonics) by modes matrix, so one product sums every
// receptance.
static bool enqueue_receptances(const Portion *portion, Error *error) {
  static const double one = 1;
  static const double zero = 0;
  const Slots *slots = &portion->launch.slots;
  const BalancePlan *plan = &portion->launch.plan.balance;
  const int height = 2 * plan->harmonics * slots->live;
  const int modes = portion->launch.plan.system.modes;
  if (plan->table) return enqueue_stage(portion, STAGE_carry_modes, slots->live, error);
  if (modes == 0) return true;
  LIBRARY(cublasDgemm(portion->stream->blas, CUBLAS_OP_N, CUBLAS_OP_N, height,
                      plan->rows * plan->columns, modes, &one, slots->weights, height,
                      plan->residue, modes, &zero, slots->receptance, height));
  return true;
}

// A launch takes as many joints as it may, or some of the columns of one stepped law.
static bool enqueue_joints(Portion *portion, Error *error) {
  const Plan *plan = &portion->work->rung->plan;
  const JointPlan *joint = plan->system.joint;
  Slots *slots = &portion->launch.slots;
  const RoundStage stage =
      plan->system.membrane.coordinates ? STAGE_cycle_with_membrane : STAGE_cycle_joints;
  for (slots->end_joint = 0; slots->end_joint < plan->system.joints;) {
    double launches = 0;
    slots->first_joint = slots->end_joint;
    do {
      launches +=
          joint_multiplications(plan, joint + slots->end_joint++) / (WARP_LANES * LAUNCH_WORK);
    } while (slots->end_joint < plan->system.joints &&
             launches + joint_multiplications(plan, joint + slots->end_joint) /
                            (WARP_LANES * LAUNCH_WORK) <
                 1);

    const JointPlan *first = joint + slots->first_joint;
    const bool divided = launches > 1 && !(first->traits & LAW_MASING);
    const int columns =
        divided ? first->directions * plan->balance.size : plan->balance.block_width;
    const int at_once = divided ? (int)fmax(WARP_LANES, columns / launches) : columns;
    for (slots->first_column = 0; slots->first_column < columns; slots->first_column += at_once) {
      slots->end_column = slots->first_column + at_once;
      TRY(enqueue_stage(portion, stage, slots->slots, error));
    }
  }
  return true;
}

static bool enqueue_batched_elimination(const Portion *portion, Error *error) {
  const Slots *slots = &portion->launch.slots;
  const int size = portion->launch.plan.balance.unknowns;
  int bad_argument = 0;
  LIBRARY(cublasDgetrfBatched(portion->stream->blas, size, slots->pointers, size + 2, slots->pivots,
                              slots->singular, slots->live));
  LIBRARY(cublasDgetrsBatched(
      portion->stream->blas, CUBLAS_OP_T, size, 2, (const double *const *)slots->pointers, size + 2,
      slots->pivots, slots->pointers + portion->launch.takers, size, &bad_argument, slots->live));
  return library_ok(bad_argument, "cublasDgetrsBatched", error);
}

// cuSOLVER takes one matrix at a time, and the host must know where each is.
static bool enqueue_large_eliminations(const Portion *portion, Error *error) {
  const Launch *launch = &portion->launch;
  const Slots *slots = &launch->slots;
  Stream *stream = portion->stream;
  const int size = launch->plan.balance.unknowns;
  for (int i = 0; i < slots->live; i++) {
    const size_t team = (size_t)((const int *)stream->staging)[i];
    double *matrix =
        launch->state + team * (size_t)launch->team.cells + launch->plan.balance.at.matrix;
    int *pivots = slots->pivots + (ptrdiff_t)i * size;
    LIBRARY(cusolverDnDgetrf(stream->solver, size, size, matrix, size + 2, portion->lu_area, pivots,
                             slots->singular + i));
    LIBRARY(cusolverDnDgetrs(stream->solver, CUBLAS_OP_T, size, 2, matrix, size + 2, pivots,
                             slots->sides + (ptrdiff_t)i * 2 * size, size, portion->lu_info));
  }
  return true;
}

static bool enqueue_elimination(const Portion *portion, Error *error) {
  const Slots *slots = &portion->launch.slots;
  const Stream *stream = portion->stream;
  const int size = portion->launch.plan.balance.unknowns;
  if (size <= MOST_BATCHED_UNKNOWNS) {
    return size == 0 || enqueue_batched_elimination(portion, error);
  }
  CUDA(cudaMemcpyAsync(stream->staging, slots->listed, (size_t)slots->live * sizeof(int),
                       cudaMemcpyDeviceToHost, stream->stream));
  CUDA(cudaStreamSynchronize(stream->stream));
  return enqueue_large_eliminations(portion, error);
}

static bool enqueue_round(Portion *portion, Error *error) {
  const BalancePlan *plan = &portion->launch.plan.balance;
  const Slots *slots = &portion->launch.slots;
  FftPlans *plans = &portion->engine->fft;
  TRY(enqueue_stage(portion, STAGE_open_round, slots->slots, error));
  TRY(enqueue_receptances(portion, error));
  TRY(enqueue_fft(plans, portion->stream, synthesis_of(&portion->launch, slots->slots),
                  slots->motion, slots->bins, portion->fft_area, error));
  TRY(enqueue_joints(portion, error));
  TRY(enqueue_fft(plans, portion->stream, analysis_of(plan, slots->slots), slots->forces,
                  slots->bins, portion->fft_area, error));
  TRY(enqueue_stage(portion, STAGE_assemble_round, slots->live, error));
  TRY(enqueue_elimination(portion, error));
  return enqueue_stage(portion, STAGE_close_round, slots->live, error);
}

static bool enqueue_burst(Portion *portion, const unsigned long long *counters, int *rounds,
                          Error *error) {
  Launch *launch = &portion->launch;
  Slots *slots = &launch->slots;
  *rounds = portion->bursts > 0;
  if (portion->bursts == 0) return enqueue_stage(portion, STAGE_start_teams, launch->takers, error);

  const unsigned long long live = counters[COUNTER_LISTED] - slots->listed_before;
  if (live == 0 || live > (unsigned long long)launch->takers) {
    return FAIL(
        error,
        "the GPU has lost count of its jobs. Try `slipsweep selftest`, or use --backend cpu.");
  }
  int *free_list = slots->listed;
  slots->listed = slots->next_listed;
  slots->next_listed = free_list;
  slots->listed_before = counters[COUNTER_LISTED];
  slots->live = (int)live;
  slots->slots = round_fft_batch(slots->live);
  portion->idle_rounds += slots->slots - slots->live;
  return enqueue_round(portion, error);
}

const Path staged_path = {shape, 1, list_needs, enqueue_burst, false};
