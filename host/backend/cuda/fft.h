// cuFFT's plans, which all of a device's streams share. Each stream brings its own work area.
#ifndef SSW_HOST_BACKEND_CUDA_FFT_H
#define SSW_HOST_BACKEND_CUDA_FFT_H

#include <cufft.h>
#include <pthread.h>

#include "host/backend/cuda/stream.h"

// Each signal's samples lie together, `distance` after the last one's. Each spectrum follows the
// last.
typedef struct {
  cufftType type;
  int samples, signals;
  int distance;
} FftShape;

typedef struct FftPlan FftPlan;

typedef struct {
  pthread_mutex_t lock;
  FftPlan *first;
} FftPlans;

// A plan's batch is fixed, so counts are rounded up to a few that come again: 8, 12, 16, 24, ...
int round_fft_batch(int count);
// Raises *work_bytes to what the shape needs.
bool plan_fft(FftPlans *plans, Stream *stream, FftShape shape, size_t *work_bytes, Error *error);
// The shape must have been planned. A synthesis destroys its bins.
bool enqueue_fft(FftPlans *plans, const Stream *stream, FftShape shape, double *samples,
                 double *bins, void *work_area, Error *error);
void release_fft_plans(FftPlans *plans);

#endif
