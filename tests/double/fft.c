// cuFFT on FFTW, taking every liberty that cuFFT's manual allows it.
#include <cufft.h>
#include <fftw3.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "tests/double/double.h"

enum { MOST_PLANS = 8192, STAGE_CYCLES = 500 };
#define FFT_PASSES 2  // over the signals and the spectra

// In doubles: element x of member b begins at b distance + x stride, and has `parts` numbers.
typedef struct {
  int count, parts;
  size_t stride, distance;
} Layout;

typedef struct {
  bool used;
  int device, length, batch;
  cufftType type;
  Layout in, out;
  cudaStream_t stream;
  bool automatic;  // it would allocate a work area that nobody had counted, which is refused
  void *work_area;
} FftPlan;

static FftPlan plans[MOST_PLANS];

// Without its embedding, the stride and the distance are ignored.
static Layout layout_of(const int *embedding, int stride, int distance, int length, bool complex) {
  const int count = complex ? length / 2 + 1 : length;
  const int parts = complex ? 2 : 1;
  return (Layout){count, parts, (size_t)parts * (size_t)(embedding ? stride : 1),
                  (size_t)parts * (size_t)(embedding ? distance : count)};
}

static FftPlan *plan_of(cufftHandle handle) {
  return handle > 0 && handle < MOST_PLANS && plans[handle].used &&
                 plans[handle].device == current_device()
             ? plans + handle
             : NULL;
}

static size_t work_bytes_of(const FftPlan *plan) {
  return (size_t)plan->length * (size_t)plan->batch * sizeof(cufftDoubleComplex);
}

cufftResult cufftCreate(cufftHandle *handle) {
  LOCKED;
  for (*handle = 1; *handle < MOST_PLANS && plans[*handle].used;) ++*handle;
  if (*handle == MOST_PLANS) return CUFFT_ALLOC_FAILED;
  plans[*handle] = (FftPlan){.used = true, .device = current_device(), .automatic = true};
  return CUFFT_SUCCESS;
}

cufftResult cufftSetAutoAllocation(cufftHandle handle, int automatic) {
  LOCKED;
  if (!plan_of(handle)) return CUFFT_INVALID_PLAN;
  plans[handle].automatic = automatic;
  return CUFFT_SUCCESS;
}

cufftResult cufftMakePlanMany(cufftHandle handle, int rank, int *n, int *inembed, int istride,
                              int idist, int *onembed, int ostride, int odist, cufftType type,
                              int batch, size_t *work_bytes) {
  LOCKED;
  FftPlan *plan = plan_of(handle);
  if (!plan || plan->length || plan->automatic) return CUFFT_INVALID_PLAN;
  if (rank != 1 || *n < 1 || batch < 1 || istride < 1 || ostride < 1) return CUFFT_INVALID_VALUE;
  plan->in = layout_of(inembed, istride, idist, *n, type == CUFFT_Z2D);
  plan->out = layout_of(inembed ? onembed : NULL, ostride, odist, *n, type == CUFFT_D2Z);
  if ((inembed && *inembed < plan->in.count) || (onembed && *onembed < plan->out.count)) {
    return CUFFT_INVALID_VALUE;
  }
  plan->length = *n;
  plan->batch = batch;
  plan->type = type;
  *work_bytes = work_bytes_of(plan);
  trace_setup("plan", PLAN_SECONDS, 0);
  return CUFFT_SUCCESS;
}

cufftResult cufftSetWorkArea(cufftHandle handle, void *area) {
  LOCKED;
  if (!plan_of(handle)) return CUFFT_INVALID_PLAN;
  plans[handle].work_area = area;
  return CUFFT_SUCCESS;
}

cufftResult cufftSetStream(cufftHandle handle, cudaStream_t stream) {
  LOCKED;
  if (!plan_of(handle)) return CUFFT_INVALID_PLAN;
  plans[handle].stream = stream;
  return CUFFT_SUCCESS;
}

cufftResult cufftDestroy(cufftHandle handle) {
  LOCKED;
  if (!plan_of(handle)) return CUFFT_INVALID_PLAN;
  plans[handle].used = false;
  return CUFFT_SUCCESS;
}

typedef struct {
  FftPlan plan;
  double *in, *out;
} Execution;

static double *element_of(double *data, const Layout *layout, int member, int x) {
  return data + (size_t)member * layout->distance + (size_t)x * layout->stride;
}

// Members are combined in pairs, so each takes on its neighbour's rounding error, or its NaN.
static void mix_neighbours(const FftPlan *plan, double *out) {
  for (int member = 0; member + 1 < plan->batch; member += 2) {
    double size[2] = {0, 0};
    for (int x = 0; x < 2 * plan->out.count; x++) {
      size[x % 2] += fabs(*element_of(out, &plan->out, member + x % 2, x / 2)) / plan->out.count;
    }
    for (int x = 0; x < 2 * plan->out.count; x++) {
      *element_of(out, &plan->out, member + x % 2, x / 2) += 1e-16 * size[1 - x % 2];
    }
  }
}

static cudaError_t execute(const void *argument) {
  const Execution *run = argument;
  const FftPlan *plan = &run->plan;
  const Layout *in = &plan->in;
  const Layout *out = &plan->out;
  const bool inverse = plan->type == CUFFT_Z2D;
  for (int member = 0; inverse && member < plan->batch; member++) {
    const bool nyquist_real =
        plan->length % 2 || element_of(run->in, in, member, in->count - 1)[1] == 0;
    if (element_of(run->in, in, member, 0)[1] != 0 || !nyquist_real) return cudaErrorLaunchFailure;
  }
  const double numbers = (double)plan->length * plan->batch;
  const double stages = log2(plan->length);
  meter_library(2 * numbers * stages, REACHED_SHARE, FFT_PASSES * 2 * numbers * sizeof(double),
                STAGE_CYCLES * stages);
  memset(plan->work_area, 0xff, work_bytes_of(plan));

  const unsigned flags = FFTW_ESTIMATE | FFTW_UNALIGNED;
  fftw_plan fftw =
      inverse ? fftw_plan_many_dft_c2r(1, &plan->length, plan->batch, (fftw_complex *)run->in, NULL,
                                       (int)in->stride / 2, (int)in->distance / 2, run->out, NULL,
                                       (int)out->stride, (int)out->distance, flags)
              : fftw_plan_many_dft_r2c(1, &plan->length, plan->batch, run->in, NULL,
                                       (int)in->stride, (int)in->distance, (fftw_complex *)run->out,
                                       NULL, (int)out->stride / 2, (int)out->distance / 2, flags);
  fftw_execute(fftw);
  fftw_destroy_plan(fftw);
  mix_neighbours(plan, run->out);
  for (int x = 0; inverse && x < in->count; x++) {
    for (int member = 0; member < plan->batch; member++) {
      element_of(run->in, in, member, x)[0] = NAN;
      element_of(run->in, in, member, x)[1] = NAN;
    }
  }
  return cudaSuccess;
}

static bool holds(const double *data, const Layout *layout, int batch) {
  const size_t doubles = (size_t)(batch - 1) * layout->distance +
                         (size_t)(layout->count - 1) * layout->stride + (size_t)layout->parts;
  return (uintptr_t)data % 16 == 0 && on_device(data, doubles * sizeof *data);
}

static cufftResult defer_execution(cufftHandle handle, cufftType type, double *in, double *out) {
  LOCKED;
  const FftPlan *plan = plan_of(handle);
  if (!plan || plan->type != type) return CUFFT_INVALID_PLAN;
  if (!on_device(plan->work_area, work_bytes_of(plan))) return CUFFT_NO_WORKSPACE;
  if (!holds(in, &plan->in, plan->batch) || !holds(out, &plan->out, plan->batch)) {
    return CUFFT_INVALID_VALUE;
  }
  return defer(plan->stream, "library", "fft", execute, &(Execution){*plan, in, out},
               sizeof(Execution))
             ? CUFFT_EXEC_FAILED
             : CUFFT_SUCCESS;
}

cufftResult cufftExecD2Z(cufftHandle handle, double *in, cufftDoubleComplex *out) {
  return defer_execution(handle, CUFFT_D2Z, in, (double *)out);
}

cufftResult cufftExecZ2D(cufftHandle handle, cufftDoubleComplex *in, double *out) {
  return defer_execution(handle, CUFFT_Z2D, (double *)in, out);
}
