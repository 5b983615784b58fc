#include "host/backend/cuda/fft.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_BATCH = 8 };

struct FftPlan {
  FftPlan *next;
  FftShape shape;
  cufftHandle handle;
  size_t work_bytes;
};

int round_fft_batch(int count) {
  int power = LEAST_BATCH;
  while (2 * power < count) power *= 2;
  if (count <= power) return power;
  return 2 * count <= 3 * power ? 3 * power / 2 : 2 * power;
}

static FftPlan *known_plan(const FftPlans *plans, FftShape shape) {
  FftPlan *plan = plans->first;
  while (plan && memcmp(&plan->shape, &shape, sizeof shape) != 0) plan = plan->next;
  return plan;
}

// The strides count only if the embeddings are given.
static cufftResult make_plan(FftPlan *plan) {
  const FftShape *shape = &plan->shape;
  const int way = shape->type == CUFFT_Z2D;
  int length = shape->samples;
  int embedding[2] = {length, length / 2 + 1};  // of the samples, and of the bins
  const int distance[2] = {shape->distance, embedding[1]};
  const cufftResult status = cufftSetAutoAllocation(plan->handle, 0);
  if (status != CUFFT_SUCCESS) return status;
  return cufftMakePlanMany(plan->handle, 1, &length, embedding + way, 1, distance[way],
                           embedding + !way, 1, distance[!way], shape->type, shape->signals,
                           &plan->work_bytes);
}

static cufftResult add_plan(FftPlans *plans, FftShape shape) {
  FftPlan made = {.next = plans->first, .shape = shape};
  cufftResult status = cufftCreate(&made.handle);
  if (status != CUFFT_SUCCESS) return status;
  status = make_plan(&made);
  FftPlan *kept = status == CUFFT_SUCCESS ? malloc(sizeof *kept) : NULL;
  if (!kept) {
    cufftDestroy(made.handle);
    return status == CUFFT_SUCCESS ? CUFFT_ALLOC_FAILED : status;
  }
  *kept = made;
  plans->first = kept;
  return CUFFT_SUCCESS;
}

bool plan_fft(FftPlans *plans, Stream *stream, FftShape shape, size_t *work_bytes, Error *error) {
  if (shape.signals == 0) return true;
  pthread_mutex_lock(&plans->lock);
  const cufftResult status = known_plan(plans, shape) ? CUFFT_SUCCESS : add_plan(plans, shape);
  const FftPlan *plan = known_plan(plans, shape);
  if (plan && plan->work_bytes > *work_bytes) *work_bytes = plan->work_bytes;
  pthread_mutex_unlock(&plans->lock);
  stream->out_of_memory = status == CUFFT_ALLOC_FAILED;
  return library_ok((int)status, "cufftMakePlanMany", error);
}

static bool execute(const FftPlan *plan, const Stream *stream, double *samples, double *bins,
                    void *work_area, Error *error) {
  if (!plan) return FAIL(error, "an FFT was not planned");
  LIBRARY(cufftSetStream(plan->handle, stream->stream));
  LIBRARY(cufftSetWorkArea(plan->handle, work_area));
  if (plan->shape.type == CUFFT_Z2D) {
    LIBRARY(cufftExecZ2D(plan->handle, (cufftDoubleComplex *)bins, samples));
  } else {
    LIBRARY(cufftExecD2Z(plan->handle, samples, (cufftDoubleComplex *)bins));
  }
  return true;
}

bool enqueue_fft(FftPlans *plans, const Stream *stream, FftShape shape, double *samples,
                 double *bins, void *work_area, Error *error) {
  if (shape.signals == 0) return true;
  pthread_mutex_lock(&plans->lock);
  const bool enqueued = execute(known_plan(plans, shape), stream, samples, bins, work_area, error);
  pthread_mutex_unlock(&plans->lock);
  return enqueued;
}

void release_fft_plans(FftPlans *plans) {
  while (plans->first) {
    FftPlan *plan = plans->first;
    plans->first = plan->next;
    cufftDestroy(plan->handle);
    free(plan);
  }
}
