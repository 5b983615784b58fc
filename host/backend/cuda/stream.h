// One CUDA stream and all that it works with. An engine has two, so that one computes while the
// other transfers.
#ifndef SSW_HOST_BACKEND_CUDA_STREAM_H
#define SSW_HOST_BACKEND_CUDA_STREAM_H

#include <cublas_v2.h>
#include <cufft.h>

#include "host/backend/backend.h"
#include "host/backend/cuda/status.h"
#include "kernels/cuda/launch.h"

enum {
  STAGING_BYTES = 8 << 20,
  MOST_ARRAYS = MOST_SHARED_ARRAYS + 20,
  MOST_RESIDENT = 64,
  STREAMS = 2,
  FFT_PLANS = 16,
  MOST_IN_KERNEL_UNKNOWNS = 32
};

typedef struct {
  void *data;
  size_t bytes;
} DeviceArray;

typedef struct {
  int samples, signals;  // 0 for none
  cufftType type;
  cufftHandle handle;
  unsigned long long used;  // when, last
} FftPlan;

typedef enum { STREAM_IDLE, STREAM_UPLOADING, STREAM_COMPUTING, STREAM_DOWNLOADING } StreamPhase;

typedef struct {
  cudaStream_t stream;
  cublasHandle_t blas;             // made when first needed
  void *staging;                   // pinned
  DeviceArray array[MOST_ARRAYS];  // kept from batch to batch, and only ever grown
  FftPlan fft[FFT_PLANS];
  unsigned long long fft_uses;
  cufftHandle transform[TRANSFORMS];  // for the present portion
  Launch launch;
  StreamPhase phase;
  size_t first;          // job of the present portion
  size_t moved, moving;  // bytes of it that have been transferred, and that are on their way
} Stream;

// A constant array of the host's that the device keeps for as long as the engine is open.
typedef struct {
  const void *host;
  void *device;
} Resident;

struct Engine {
  int device;
  int streams;  // in use: one, once there has not been memory for both
  size_t filling_jobs;
  Stream stream[STREAMS];
  // For the iterative harmonic balance, which uses the first stream.
  Resident resident[MOST_RESIDENT];
  int residents;
  void *pinned;
  size_t pinned_bytes;
};

// An array that a launch points to.
typedef struct {
  void *pointer;  // the field in the launch
  size_t bytes;
  bool cleared;
} Need;

#define LAUNCH_WORK 2e6  // multiplications by one thread in one launch, roughly

// memory.c
// Gives each need one of the stream's arrays. *out_of_memory is set if that is why it fails.
bool allocate_needs(Stream *stream, const Need *need, int count, bool *out_of_memory, Error *error);
bool needs_fit(const Need *need, int count, size_t budget);
// Fits up to `jobs` jobs of a rung into `budget` bytes, and fills the stream's launch for them. If
// the device has less memory than it said, fewer are taken. The launch's queue says how many.
bool fit_portion(Stream *stream, const Rung *rung, size_t jobs, size_t filling_jobs, size_t budget,
                 bool *out_of_memory, Error *error);
size_t held_bytes(const Stream *stream);
void release_memory(Stream *stream);

// round.c
// *out_of_memory is set if that is why they fail.
bool plan_libraries(Stream *stream, bool *out_of_memory, Error *error);
bool find_fft_plan(Stream *stream, FftPlan wanted, cufftHandle *found, bool *out_of_memory,
                   Error *error);
bool start_blas(Stream *stream, Error *error);
// Enqueue one span of time steps, and one round of harmonic balance. `plan` is the host's.
bool enqueue_span(Stream *stream, const Plan *plan, Error *error);
bool enqueue_round(Stream *stream, const Plan *plan, Error *error);

#endif
