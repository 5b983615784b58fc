// The iterative harmonic balance on a GPU: batched cuFFT over jobs, contacts and directions, and
// one GEMM for each product of all the jobs and harmonics. Each call ends by waiting for its
// results.
#include <math.h>
#include <string.h>

#include "host/backend/cuda/workspace.h"

static size_t row_numbers(const KrylovLaunch *launch) {
  return (size_t)launch->slots * (size_t)launch->plan.size;
}

static size_t vector_numbers(const KrylovLaunch *launch) {
  return (size_t)launch->terms * row_numbers(launch);
}

static double *basis_vector(const KrylovLaunch *launch, int index) {
  return launch->basis + (size_t)index * vector_numbers(launch);
}

static double *stage(Workspace *workspace, size_t numbers) {
  double *taken = workspace->pinned + workspace->staged;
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

// Waits for all that the stream has been given. *staged lasts until the next upload.
static bool download(Workspace *workspace, const double *from, size_t numbers,
                     const double **staged, Error *error) {
  double *to = stage(workspace, numbers);
  CUDA(cudaMemcpyAsync(to, from, numbers * sizeof *to, cudaMemcpyDeviceToHost,
                       workspace->stream->stream));
  CUDA(cudaStreamSynchronize(workspace->stream->stream));
  workspace->staged = 0;
  *staged = to;
  return true;
}

// From the slots' inputs to [rows][slots][width]. A slot with none sends zeros.
static bool upload_inputs(Workspace *workspace, const KrylovSlot *slot, size_t rows, size_t width,
                          double *to, Error *error) {
  const size_t slots = (size_t)workspace->launch.slots;
  double *staged = stage(workspace, rows * slots * width);
  memset(staged, 0, rows * slots * width * sizeof *staged);
  for (size_t i = 0; i < slots; i++) {
    for (size_t r = 0; slot[i].input && r < rows; r++) {
      memcpy(staged + (r * slots + i) * width, slot[i].input + r * width, width * sizeof *staged);
    }
  }
  return upload(workspace, to, staged, rows * slots * width, error);
}

// The other way: to the outputs or the excesses of the slots that have an input.
static bool download_rows(Workspace *workspace, const double *from, size_t rows, size_t width,
                          const KrylovSlot *slot, bool excess, Error *error) {
  const size_t slots = (size_t)workspace->launch.slots;
  const double *staged;
  TRY(download(workspace, from, rows * slots * width, &staged, error));
  for (size_t i = 0; i < slots; i++) {
    double *to = excess ? slot[i].excess : slot[i].output;
    for (size_t r = 0; slot[i].input && r < rows; r++) {
      memcpy(to + r * width, staged + (r * slots + i) * width, width * sizeof *to);
    }
  }
  return true;
}

static bool enqueue(const Workspace *workspace, KrylovKernel kernel, size_t threads, Error *error) {
  CUDA(launch_krylov_kernel(kernel, &workspace->launch, threads, workspace->stream->stream));
  return true;
}

// out[rows][width] = matrix[rows][inner] in[inner][width]. cuBLAS sees each as its transpose.
static bool multiply(const Workspace *workspace, const double *matrix, int rows, int inner,
                     size_t width, const double *in, double *out, Error *error) {
  static const double one = 1;
  static const double zero = 0;
  LIBRARY(cublasDgemm(workspace->stream->blas, CUBLAS_OP_N, CUBLAS_OP_N, (int)width, rows, inner,
                      &one, in, (int)width, matrix, inner, &zero, out, (int)width));
  return true;
}

static bool upload_motions(Workspace *workspace, const KrylovSlot *slot, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t slots = (size_t)launch->slots;
  const size_t constants = (size_t)launch->constants;
  const size_t unknowns = vector_numbers(launch) / slots;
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

// A few columns of dF/dU at a time, which bounds the time of a launch.
static bool enqueue_marches(Workspace *workspace, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const int width = launch->plan.block_width;
  const int at_once = (int)fmax(1, LAUNCH_WORK / ((double)launch->plan.samples * width));
  for (launch->first = 0; launch->first < width; launch->first = launch->end) {
    launch->end = (int)fmin(width, launch->first + at_once);
    TRY(enqueue(workspace, KRYLOV_march_contacts, (size_t)launch->lanes, error));
  }
  return true;
}

static bool cycle_contacts(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  take_slots(launch, count);
  if (launch->krylov.contacts == 0) return true;
  const size_t signals = (size_t)launch->lanes * MAX_DIRECTIONS;
  const size_t numbers = (size_t)launch->terms * 2 * (size_t)launch->plan.harmonics;
  cufftDoubleComplex *spectrum = (cufftDoubleComplex *)launch->spectrum;
  cufftHandle transform[2];
  bool out_of_memory;
  for (int i = 0; i < 2; i++) {
    const FftPlan wanted = {.samples = launch->plan.samples,
                            .signals = (int)signals,
                            .type = i ? CUFFT_D2Z : CUFFT_Z2D};
    TRY(find_fft_plan(workspace->stream, wanted, transform + i, &out_of_memory, error));
  }

  // To time, through the contacts, and back.
  TRY(upload_motions(workspace, slot, error));
  TRY(enqueue(workspace, KRYLOV_pack_motions, signals, error));
  LIBRARY(cufftExecZ2D(transform[0], spectrum, launch->samples[0]));
  TRY(enqueue(workspace, KRYLOV_unscale_motions, signals, error));
  TRY(enqueue_marches(workspace, error));
  TRY(enqueue(workspace, KRYLOV_scale_forces, signals, error));
  LIBRARY(cufftExecD2Z(transform[1], launch->samples[1], spectrum));
  TRY(enqueue(workspace, KRYLOV_unpack_forces, signals, error));

  const double *force;
  TRY(download(workspace, launch->force, (size_t)count * numbers, &force, error));
  for (int i = 0; i < count; i++) {
    memcpy(slot[i].force, force + (size_t)i * numbers, numbers * sizeof *force);
  }
  return true;
}

static bool project(Workspace *workspace, KrylovSlot *slot, int count, Projection way, int width,
                    Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const int rows = way == TERMS_TO_MODES ? launch->krylov.modes : launch->terms;
  const int inner = way == TERMS_TO_MODES ? launch->terms : launch->krylov.modes;
  TRY(upload_inputs(workspace, slot, (size_t)inner, (size_t)width, launch->in, error));
  TRY(multiply(workspace, launch->krylov.shape[way], rows, inner, (size_t)count * (size_t)width,
               launch->in, launch->out, error));
  return download_rows(workspace, launch->out, (size_t)rows, (size_t)width, slot, false, error);
}

// Sets the column from `first` up to `end` to the products of those vectors with launch->to.
static bool enqueue_products(Workspace *workspace, int first, int end, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const size_t strips = ((size_t)launch->terms + STRIP_TERMS - 1) / STRIP_TERMS;
  launch->first = first;
  launch->end = end;
  TRY(enqueue(workspace, KRYLOV_multiply_vectors,
              (size_t)(end - first) * strips * row_numbers(launch), error));
  return enqueue(workspace, KRYLOV_sum_products, (size_t)(end - first) * (size_t)launch->slots,
                 error);
}

// Brings the latest vector to unit length, and gives each slot its column.
static bool finish_vector(Workspace *workspace, KrylovSlot *slot, int index, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const ptrdiff_t slots = launch->slots;
  const double *column;
  launch->to = basis_vector(launch, index);
  TRY(enqueue_products(workspace, index, index + 1, error));
  TRY(enqueue(workspace, KRYLOV_normalise_vector, vector_numbers(launch), error));
  TRY(download(workspace, launch->column, (size_t)((index + 1) * slots), &column, error));
  for (ptrdiff_t i = 0; i < slots; i++) {
    for (ptrdiff_t v = 0; v < index; v++) slot[i].column[v] = column[v * slots + i];
    slot[i].column[index] = sqrt(column[index * slots + i]);
  }
  return true;
}

static bool begin_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t width = (size_t)launch->plan.block_width;
  const size_t blocks = (size_t)launch->krylov.others * width * width;
  const size_t numbers = (size_t)launch->plan.solved * (size_t)launch->operator_numbers;
  double *others = stage(workspace, (size_t)count * blocks);
  double *operators = stage(workspace, (size_t)count * numbers);
  for (size_t i = 0; i < (size_t)count; i++) {
    memcpy(others + i * blocks, slot[i].other_blocks, blocks * sizeof *others);
    memcpy(operators + i * numbers, slot[i].operators, numbers * sizeof *operators);
  }
  TRY(upload(workspace, launch->others, others, (size_t)count * blocks, error));
  TRY(upload(workspace, launch->operators, operators, (size_t)count * numbers, error));
  TRY(upload_inputs(workspace, slot, (size_t)launch->terms, (size_t)launch->plan.size,
                    launch->basis, error));
  return finish_vector(workspace, slot, 0, error);
}

// Sets the excess to E times launch->from.
static bool enqueue_excess(const Workspace *workspace, Error *error) {
  const KrylovLaunch *launch = &workspace->launch;
  const size_t width = (size_t)launch->plan.block_width;
  TRY(enqueue(workspace, KRYLOV_apply_contacts,
              launch->krylov.contacts ? width * (size_t)launch->lanes : 0, error));
  return enqueue(workspace, KRYLOV_apply_others,
                 width * (size_t)launch->slots * (size_t)launch->krylov.others, error);
}

static bool extend_step(Workspace *workspace, KrylovSlot *slot, int count, int last, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  const KrylovPlan *krylov = &launch->krylov;
  const size_t row = (size_t)count * (size_t)launch->plan.size;
  launch->from = basis_vector(launch, last);
  launch->to = basis_vector(launch, last + 1);

  // x + H E x
  TRY(enqueue_excess(workspace, error));
  TRY(multiply(workspace, krylov->modal[TERMS_TO_MODES], krylov->dynamic, launch->terms, row,
               launch->excess, launch->out, error));
  TRY(enqueue(workspace, KRYLOV_respond_modally, (size_t)krylov->dynamic * row, error));
  TRY(multiply(workspace, krylov->modal[MODES_TO_TERMS], launch->terms, krylov->dynamic, row,
               launch->in, launch->to, error));
  TRY(multiply(workspace, krylov->flexibility, launch->terms, launch->terms, row, launch->excess,
               launch->out, error));
  TRY(enqueue(workspace, KRYLOV_add_response, vector_numbers(launch), error));

  // Gram and Schmidt
  TRY(enqueue_products(workspace, 0, last + 1, error));
  launch->sign = -1;
  TRY(enqueue(workspace, KRYLOV_combine_vectors, vector_numbers(launch), error));
  return finish_vector(workspace, slot, last + 1, error);
}

static bool end_step(Workspace *workspace, KrylovSlot *slot, int count, Error *error) {
  KrylovLaunch *launch = &workspace->launch;
  int vectors = 0;
  for (int i = 0; i < count; i++) vectors = (int)fmax(vectors, slot[i].vectors);
  const size_t numbers = (size_t)vectors * (size_t)count;
  double *weight = stage(workspace, numbers);
  for (ptrdiff_t i = 0; i < count; i++) {
    for (ptrdiff_t v = 0; v < vectors; v++) {
      weight[v * count + i] = v < slot[i].vectors ? slot[i].column[v] : 0;
    }
  }
  TRY(upload(workspace, launch->column, weight, numbers, error));

  launch->to = basis_vector(launch, vectors);
  launch->from = launch->to;
  launch->end = vectors;
  launch->sign = 1;
  CUDA(cudaMemsetAsync(launch->to, 0, vector_numbers(launch) * sizeof(double),
                       workspace->stream->stream));
  TRY(enqueue(workspace, KRYLOV_combine_vectors, vector_numbers(launch), error));
  TRY(enqueue_excess(workspace, error));
  TRY(download_rows(workspace, launch->to, (size_t)launch->terms, (size_t)launch->plan.size, slot,
                    false, error));
  return download_rows(workspace, launch->excess, (size_t)launch->terms, (size_t)launch->plan.size,
                       slot, true, error);
}

static int drivers(const Engine *engine, size_t jobs) {
  (void)engine;
  (void)jobs;
  return 1;
}

const KrylovBackend cuda_krylov = {drivers,    open_workspace, cycle_contacts, project,
                                   begin_step, extend_step,    end_step,       close_workspace};
