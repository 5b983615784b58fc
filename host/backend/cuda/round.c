// One round on a stream: the shared kernels and, for harmonic balance, cuBLAS and cuFFT between
// them.
#include <math.h>

#include "host/backend/cuda/stream.h"

static int signals_of(const Launch *launch, int transform) {
  return launch->lanes * launch->plan.balance.transform[transform].fields;
}

// Sample t of signal b is at t signals + b. The strides count only if the embeddings are given.
bool find_fft_plan(Stream *stream, FftPlan wanted, cufftHandle *found, bool *out_of_memory,
                   Error *error) {
  const bool synthesis = wanted.type == CUFFT_Z2D;
  FftPlan *plan = stream->fft;
  FftPlan *oldest = plan;
  for (; plan < stream->fft + FFT_PLANS &&
         (plan->samples != wanted.samples || plan->signals != wanted.signals ||
          plan->type != wanted.type);
       plan++) {
    if (plan->used < oldest->used) oldest = plan;
  }
  if (plan == stream->fft + FFT_PLANS) {
    int length = wanted.samples;
    int bins = length / 2 + 1;
    plan = oldest;
    if (plan->samples) LIBRARY(cufftDestroy(plan->handle));
    *plan = (FftPlan){0};
    cufftHandle handle;
    const cufftResult status =
        cufftPlanMany(&handle, 1, &length, synthesis ? &bins : &length, wanted.signals, 1,
                      synthesis ? &length : &bins, wanted.signals, 1, wanted.type, wanted.signals);
    *out_of_memory = status == CUFFT_ALLOC_FAILED;
    TRY(library_ok((int)status, "cufftPlanMany", error));
    *plan = wanted;
    plan->handle = handle;
    LIBRARY(cufftSetStream(handle, stream->stream));
  }
  plan->used = ++stream->fft_uses;
  *found = plan->handle;
  return true;
}

bool start_blas(Stream *stream, Error *error) {
  cublasHandle_t handle;
  if (stream->blas) return true;
  LIBRARY(cublasCreate(&handle));
  stream->blas = handle;
  LIBRARY(cublasSetStream(handle, stream->stream));
  return true;
}

bool plan_libraries(Stream *stream, bool *out_of_memory, Error *error) {
  if (stream->launch.plan.kind != KERNEL_BALANCE) return true;
  TRY(start_blas(stream, error));
  for (int transform = 0; transform < TRANSFORMS; transform++) {
    const FftPlan wanted = {.samples = stream->launch.plan.balance.samples,
                            .signals = signals_of(&stream->launch, transform),
                            .type = IS_SYNTHESIS(transform) ? CUFFT_Z2D : CUFFT_D2Z};
    if (wanted.signals) {
      TRY(find_fft_plan(stream, wanted, stream->transform + transform, out_of_memory, error));
    }
  }
  return true;
}

static bool enqueue_lanes(Stream *stream, CudaKernel kernel, Error *error) {
  CUDA(launch_kernel(kernel, &stream->launch, (size_t)stream->launch.lanes, stream->stream));
  return true;
}

bool enqueue_span(Stream *stream, const Plan *plan, Error *error) {
  TRY(enqueue_lanes(stream, CUDA_steer_spans, error));
  return enqueue_lanes(stream, span_kernel(plan), error);
}

static bool enqueue_transform(Stream *stream, int transform, Error *error) {
  Launch *launch = &stream->launch;
  const size_t signals = (size_t)signals_of(launch, transform);
  cufftDoubleComplex *spectrum = (cufftDoubleComplex *)launch->spectrum;
  if (signals == 0) return true;
  launch->transform = transform;
  CUDA(launch_kernel(IS_SYNTHESIS(transform) ? CUDA_pack_spectra : CUDA_pack_samples, launch,
                     signals, stream->stream));
  if (IS_SYNTHESIS(transform)) {
    LIBRARY(cufftExecZ2D(stream->transform[transform], spectrum, launch->real));
  }
  if (!IS_SYNTHESIS(transform)) {
    LIBRARY(cufftExecD2Z(stream->transform[transform], launch->real, spectrum));
  }
  CUDA(launch_kernel(IS_SYNTHESIS(transform) ? CUDA_unpack_samples : CUDA_unpack_spectra, launch,
                     signals, stream->stream));
  return true;
}

// The weights are a column-major (lanes harmonics) by modes matrix, so one product sums every
// receptance.
static bool enqueue_receptances(Stream *stream, Error *error) {
  static const double one = 1;
  static const double zero = 0;
  const Launch *launch = &stream->launch;
  const BalancePlan *plan = &launch->plan.balance;
  const int height = 2 * plan->harmonics * launch->lanes;
  const int modes = launch->plan.system.modes;
  if (modes == 0) return enqueue_lanes(stream, CUDA_fold_lanes, error);
  LIBRARY(cublasDgemm(stream->blas, CUBLAS_OP_N, CUBLAS_OP_N, height, plan->rows * plan->columns,
                      modes, &one, launch->weights, height, plan->residue, modes, &zero,
                      launch->receptance, height));
  return enqueue_lanes(stream, CUDA_fold_lanes, error);
}

static bool enqueue_laws(Stream *stream, const Plan *plan, Error *error) {
  Launch *launch = &stream->launch;
  for (launch->joint = 0; launch->joint < plan->system.joints; launch->joint++) {
    const JointPlan *joint = plan->system.joint + launch->joint;
    const int columns = joint->directions * plan->balance.size;
    const double column_work = plan->balance.samples * (columns + 20. * (1 + joint->memory_size) *
                                                                      (1 + plan->balance.passes));
    const int at_once = joint->traits & LAW_MASING
                            ? columns
                            : (int)fmax(1, fmin(columns, LAUNCH_WORK / column_work));
    for (launch->first_column = 0; launch->first_column < columns;
         launch->first_column = launch->end_column) {
      launch->end_column = launch->first_column + at_once;
      TRY(enqueue_lanes(stream, CUDA_cycle_lanes, error));
    }
  }
  return true;
}

static bool enqueue_newton_step(Stream *stream, Error *error) {
  const Launch *launch = &stream->launch;
  const int size = launch->plan.balance.unknowns;
  int bad_argument = 0;
  if (size <= MOST_IN_KERNEL_UNKNOWNS) return enqueue_lanes(stream, CUDA_solve_lanes, error);
  TRY(enqueue_lanes(stream, CUDA_assemble_lanes, error));
  CUDA(launch_kernel(CUDA_pack_matrices, launch, (size_t)launch->lanes * ((size_t)size + 2),
                     stream->stream));
  LIBRARY(cublasDgetrfBatched(stream->blas, size, launch->pointers, size, launch->pivots,
                              launch->singular, launch->lanes));
  LIBRARY(cublasDgetrsBatched(
      stream->blas, CUBLAS_OP_N, size, 2, (const double *const *)launch->pointers, size,
      launch->pivots, launch->pointers + launch->lanes, size, &bad_argument, launch->lanes));
  TRY(library_ok(bad_argument, "cublasDgetrsBatched", error));
  return enqueue_lanes(stream, CUDA_judge_lanes, error);
}

bool enqueue_round(Stream *stream, const Plan *plan, Error *error) {
  TRY(enqueue_lanes(stream, CUDA_steer_lanes, error));
  TRY(enqueue_receptances(stream, error));
  TRY(enqueue_transform(stream, TRANSFORM_MOTION, error));
  TRY(enqueue_laws(stream, plan, error));
  TRY(enqueue_transform(stream, TRANSFORM_FORCE, error));
  TRY(enqueue_transform(stream, TRANSFORM_TANGENT, error));
  TRY(enqueue_newton_step(stream, error));
  TRY(enqueue_transform(stream, TRANSFORM_OUTPUT, error));
  return enqueue_lanes(stream, CUDA_measure_lanes, error);
}
