// The iterative harmonic balance on a GPU: batched cuFFT over jobs, contacts and directions, and
// one GEMM for each product of all the jobs and harmonics. Each call ends by waiting for its
// results, if it has any.
#include <math.h>
#include <string.h>

#include "host/backend/cuda/workspace.h"
#include "host/backend/workload.h"

static double *stage(Workspace *workspace, size_t numbers) {
  double *taken = (double *)workspace->stream->staging + workspace->staged;
  workspace->staged += numbers;
  return taken;
}

static bool upload(const Workspace *workspace, double *to, const double *staged, size_t numbers,
                   Error *error) {
  if (numbers == 0) return true;
  CUDA(cudaMemcpyAsync(to, staged, numbers * sizeof *to, cudaMemcpyHostToDevice,
                       workspace->stream->stream));
  return true;
}

static bool begin_download(Workspace *workspace, const double *from, size_t numbers,
                           const double **staged, Error *error) {
  double *to = stage(workspace, numbers);
  CUDA(cudaMemcpyAsync(to, from, numbers * sizeof *to, cudaMemcpyDeviceToHost,
                       workspace->stream->stream));
  *staged = to;
  return true;
}

// Waits for all that the stream has been given. What is staged lasts until the next upload.
static bool wait_for_stream(Workspace *workspace, Error *error) {
  CUDA(cudaStreamSynchronize(workspace->stream->stream));
  workspace->staged = 0;
  return true;
}

static bool download(Workspace *workspace, const double *from, size_t numbers,
                     const double **staged, Error *error) {
  TRY(begin_download(workspace, from, numbers, staged, error));
  return wait_for_stream(workspace, error);
}

// Lists the slots that have an input and, if that is asked, want another vector.
static void list_slots(KrylovLaunch *launch, const KrylovSlot *slot, int count, bool searching) {
  launch->places = 0;
  for (int i = 0; i < count; i++) {
    if (slot[i].input && (slot[i].searching || !searching)) {
      launch->engine_order[launch->places] = (unsigned short)slot[i].engine_order;
      launch->listed[launch->places++] = (unsigned char)i;
    }
  }
}

// From one place of [rows][places][width].
static void take_rows(const KrylovLaunch *launch, const double *staged, int place, size_t rows,
                      size_t width, double *to) {
  for (size_t r = 0; r < rows; r++) {
    memcpy(to + r * width, staged + (r * (size_t)launch->places + (size_t)place) * width,
           width * sizeof *to);
  }
}

static bool enqueue(const Workspace *workspace, KrylovKernel kernel, size_t count, Error *error) {
  CUDA(launch_krylov_kernel(kernel, &workspace->launch, count, workspace->stream->stream));
  return true;
}

// out[rows][places][width] = matrix[rows][inner] in[inner][places][width]. cuBLAS sees each as its
// transpose.
static bool multiply(Workspace *workspace, const double *matrix, int rows, int inner, int width,
                     const double *in, double *out, Error *error) {
  static const double one = 1;
  static const double zero = 0;
  KrylovLaunch *launch = &workspace->launch;
  const int columns = launch->places * width;
  if (launch->krylov.sectors) {
    launch->product = (__typeof__(launch->product)){matrix, in, out, rows, inner, width};
    return enqueue(workspace, KRYLOV_multiply_waves, (size_t)rows * (size_t)columns / 2, error);
  }
  LIBRARY(cublasDgemm(workspace->stream->blas, CUBLAS_OP_N, CUBLAS_OP_N, columns, rows, inner, &one,
                      in, columns, matrix, inner, &zero, out, columns));
  return true;
}

static bool upload_motions(Workspace *workspace, const KrylovSlot *slot, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t slots = (size_t)launch->slots;
  const size_t constants = (size_t)launch->constants;
  const size_t unknowns = (size_t)launch->numbers;
  double *constant = stage(workspace, slots * (constants + 1));
  double *motion = stage(workspace, slots * unknowns);
  for (size_t i = 0; i < slots; i++) {
    memcpy(constant + i * (constants + 1), slot[i].constants, constants * sizeof *constant);
    constant[i * (constants + 1) + constants] = slot[i].share;
    memcpy(motion + i * unknowns, slot[i].motion, unknowns * sizeof *motion);
  }
  TRY(upload(workspace, launch->constant, constant, slots * (constants + 1), error));
  return upload(workspace, launch->motion, motion, slots * unknowns, error);
}

// Some columns of dF/dU at a time, where that is needed to bound the time of a launch.
static bool enqueue_marches(Workspace *workspace, size_t teams, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const Plan *plan = &workspace->rung->plan;
  const JointPlan *contact = plan->system.joint + workspace->rung->krylov->joint[0];
  const double waves =
      ceil((double)teams / (double)workspace->engine->facts.filling_jobs[KERNEL_BALANCE]);
  const double launches = waves * joint_multiplications(plan, contact) / (WARP_LANES * LAUNCH_WORK);
  const int width = launch->plan.block_width;
  const int at_once = (int)fmax(WARP_LANES, width / fmax(1, launches));
  for (launch->first = 0; launch->first < width; launch->first = launch->end) {
    launch->end = (int)fmin(width, launch->first + at_once);
    TRY(enqueue(workspace, KRYLOV_march_contacts, teams, error));
  }
  return true;
}

static bool cycle_contacts(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  FftPlans *plans = &workspace->engine->fft;
  launch->slots = count;
  if (launch->krylov.contacts == 0) return true;
  const FftShape synthesis = contact_transform(launch, CUFFT_Z2D, count);
  const FftShape analysis = contact_transform(launch, CUFFT_D2Z, count);
  const size_t signals = (size_t)synthesis.signals;
  const size_t numbers = (size_t)launch->terms * 2 * (size_t)launch->plan.harmonics;

  // To time, through the contacts, and back.
  TRY(upload_motions(workspace, slot, error));
  TRY(enqueue(workspace, KRYLOV_set_contact_bins, signals / MAX_DIRECTIONS, error));
  TRY(enqueue_fft(plans, workspace->stream, synthesis, launch->samples[0], launch->bins,
                  workspace->fft_area, error));
  TRY(enqueue_marches(workspace, signals / MAX_DIRECTIONS, error));
  TRY(enqueue_fft(plans, workspace->stream, analysis, launch->samples[1], launch->bins,
                  workspace->fft_area, error));
  TRY(enqueue(workspace, KRYLOV_take_contact_forces, signals * (size_t)launch->plan.harmonics,
              error));

  const double *force;
  TRY(download(workspace, launch->force, (size_t)count * numbers, &force, error));
  for (int i = 0; i < count; i++) {
    memcpy(slot[i].force, force + (size_t)i * numbers, numbers * sizeof *force);
  }
  return true;
}

static bool project(Workspace *workspace, KrylovSlot *slot, int count, Projection way, int width,
                    Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const int rows = way == TERMS_TO_MODES ? launch->krylov.modes : launch->terms;
  const int inner = way == TERMS_TO_MODES ? launch->terms : launch->krylov.modes;
  list_slots(launch, slot, count, false);
  const size_t row = (size_t)launch->places * (size_t)width;
  if (row == 0) return true;
  double *input = stage(workspace, (size_t)inner * row);
  for (ptrdiff_t place = 0; place < launch->places; place++) {
    for (ptrdiff_t r = 0; r < inner; r++) {
      memcpy(input + (size_t)r * row + place * width, slot[launch->listed[place]].input + r * width,
             (size_t)width * sizeof *input);
    }
  }

  const double *output;
  TRY(upload(workspace, launch->in, input, (size_t)inner * row, error));
  TRY(multiply(workspace, launch->krylov.shape[way], rows, inner, width, launch->in, launch->out,
               error));
  TRY(download(workspace, launch->out, (size_t)rows * row, &output, error));
  for (int place = 0; place < launch->places; place++) {
    take_rows(launch, output, place, (size_t)rows, (size_t)width,
              slot[launch->listed[place]].output);
  }
  return true;
}

// Returns the length that it had.
static double copy_at_unit_length(double *to, const double *from, size_t count) {
  double square = 0;
  for (size_t i = 0; i < count; i++) square += from[i] * from[i];
  const double inverse = square > 0 ? 1 / sqrt(square) : 1;
  for (size_t i = 0; i < count; i++) to[i] = from[i] * inverse;
  return sqrt(square);
}

static bool begin_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t width = (size_t)launch->plan.block_width;
  const size_t blocks = (size_t)launch->krylov.others * width * width;
  const size_t factors = (size_t)launch->plan.solved * (size_t)launch->operator_numbers;
  const size_t numbers = (size_t)launch->numbers;
  double *others = stage(workspace, (size_t)count * blocks);
  double *operators = stage(workspace, (size_t)count * factors);
  double *first = stage(workspace, (size_t)count * numbers);
  for (size_t i = 0; i < (size_t)count; i++) {
    if (!slot[i].input) continue;
    memcpy(others + i * blocks, slot[i].other_blocks, blocks * sizeof *others);
    memcpy(operators + i * factors, slot[i].operators, factors * sizeof *operators);
    slot[i].column[0] = copy_at_unit_length(first + i * numbers, slot[i].input, numbers);
  }
  TRY(upload(workspace, launch->others, others, (size_t)count * blocks, error));
  TRY(upload(workspace, launch->operators, operators, (size_t)count * factors, error));
  TRY(upload(workspace, launch->basis, first, (size_t)count * numbers, error));
  return wait_for_stream(workspace, error);
}

static bool enqueue_excess(const Workspace *workspace, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t joints = (size_t)launch->krylov.contacts + (size_t)launch->krylov.others;
  return enqueue(workspace, KRYLOV_apply_joints,
                 (size_t)launch->places * joints * (size_t)launch->plan.block_width, error);
}

static bool extend_step(Workspace *workspace, KrylovSlot *slot, int count, int last, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const KrylovPlan *krylov = &launch->krylov;
  const int size = launch->plan.size;
  list_slots(launch, slot, count, true);
  launch->last = last;
  launch->ending = false;
  const size_t places = (size_t)launch->places;
  const size_t numbers = (size_t)last + 1 + (size_t)launch->strips;

  // The two parts of H E x.
  TRY(enqueue_excess(workspace, error));
  TRY(multiply(workspace, krylov->modal[TERMS_TO_MODES], krylov->dynamic, launch->terms, size,
               launch->excess, launch->modal_part, error));
  TRY(enqueue(workspace, KRYLOV_respond_modally, (size_t)krylov->dynamic * places * (size_t)size,
              error));
  TRY(multiply(workspace, krylov->modal[MODES_TO_TERMS], launch->terms, krylov->dynamic, size,
               launch->in, launch->modal_part, error));
  TRY(multiply(workspace, krylov->flexibility, launch->terms, launch->terms, size, launch->excess,
               launch->out, error));

  // Gram and Schmidt
  const double *column;
  TRY(enqueue(workspace, KRYLOV_project_on_basis, places * (size_t)launch->strips, error));
  TRY(enqueue(workspace, KRYLOV_combine_vectors, places * (size_t)launch->strips, error));
  TRY(download(workspace, launch->column, places * numbers, &column, error));
  for (size_t place = 0; place < places; place++, column += numbers) {
    double *own = slot[launch->listed[place]].column;
    double square = 0;
    memcpy(own, column, ((size_t)last + 1) * sizeof *own);
    for (int i = 0; i < launch->strips; i++) square += column[last + 1 + i];
    own[last + 1] = sqrt(square);
  }
  return true;
}

static bool upload_weights(Workspace *workspace, const KrylovSlot *slot, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  int vectors = 0;
  for (int place = 0; place < launch->places; place++) {
    vectors = (int)fmax(vectors, slot[launch->listed[place]].vectors);
  }
  launch->last = vectors - 1;
  const size_t numbers = (size_t)vectors + (size_t)launch->strips;
  double *weight = stage(workspace, (size_t)launch->places * numbers);
  memset(weight, 0, (size_t)launch->places * numbers * sizeof *weight);
  for (size_t place = 0; place < (size_t)launch->places; place++) {
    const KrylovSlot *own = slot + launch->listed[place];
    memcpy(weight + place * numbers, own->column, (size_t)own->vectors * sizeof *weight);
  }
  return upload(workspace, launch->column, weight, (size_t)launch->places * numbers, error);
}

static bool end_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const size_t numbers = (size_t)launch->numbers;
  const double *solution, *excess;
  list_slots(launch, slot, count, false);
  launch->ending = true;
  TRY(upload_weights(workspace, slot, error));
  TRY(enqueue(workspace, KRYLOV_combine_vectors, (size_t)launch->places * (size_t)launch->strips,
              error));
  TRY(enqueue_excess(workspace, error));
  TRY(begin_download(workspace, launch->basis + SOLUTION_VECTOR * (size_t)launch->room * numbers,
                     (size_t)count * numbers, &solution, error));
  TRY(download(workspace, launch->excess, (size_t)launch->places * numbers, &excess, error));
  for (int place = 0; place < launch->places; place++) {
    const size_t own = launch->listed[place];
    memcpy(slot[own].output, solution + own * numbers, numbers * sizeof *solution);
    take_rows(launch, excess, place, (size_t)launch->terms, (size_t)launch->plan.size,
              slot[own].excess);
  }
  return true;
}

static int drivers(const Engine *engine, size_t jobs) {
  (void)engine;
  (void)jobs;
  return 1;
}

const KrylovBackend cuda_krylov = {drivers,    open_workspace, cycle_contacts, project,
                                   begin_step, extend_step,    end_step,       close_workspace};
