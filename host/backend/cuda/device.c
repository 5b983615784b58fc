#include "host/backend/cuda/device.h"

#include <stdio.h>
#include <stdlib.h>

#include "host/backend/cuda/status.h"
#include "kernels/cuda/launch.h"

// Of each multiprocessor: more than it holds at once of any kernel that matters.
enum { FILLING_THREADS = 1024, FILLING_TEAMS = 16 };

bool count_gpus(int *count, Error *error) {
  // By default the streams share eight queues, and those in one queue wait for each other.
  setenv("CUDA_DEVICE_MAX_CONNECTIONS", "32", 0);
  *count = 0;  // the runtime leaves it unwritten when it fails
  const cudaError_t status = cudaGetDeviceCount(count);
  if (status == cudaErrorInsufficientDriver || status == cudaErrorStubLibrary) {
    return FAIL(error, "the NVIDIA driver is missing, or older than this build's CUDA Toolkit");
  }
  if (status == cudaErrorNoDevice || (status == cudaSuccess && *count == 0)) {
    return FAIL(error, "the NVIDIA driver sees no GPU");
  }
  return runtime_ok(status, "cudaGetDeviceCount", error);
}

// A processor has 64 single-precision units on sm_75 and sm_80, and 128 on the later ones. Memory
// moves on both edges of its clock.
bool describe_gpu(int device, DeviceFacts *facts, Error *error) {
  struct cudaDeviceProp properties;
  int kilohertz, memory_kilohertz, ratio;
  CUDA(cudaGetDeviceProperties(&properties, device));
  CUDA(cudaDeviceGetAttribute(&kilohertz, cudaDevAttrClockRate, device));
  CUDA(cudaDeviceGetAttribute(&memory_kilohertz, cudaDevAttrMemoryClockRate, device));
  CUDA(cudaDeviceGetAttribute(&ratio, cudaDevAttrSingleToDoublePrecisionPerfRatio, device));
  const int architecture = (10 * properties.major + properties.minor) % 1000;
  const size_t processors = (size_t)properties.multiProcessorCount;
  const DeviceRates rates = {
      .processors = properties.multiProcessorCount,
      .hertz = 1e3 * kilohertz,
      .double_lanes = (architecture <= 80 ? 64. : 128.) / ratio,
      .most_warps = properties.maxThreadsPerMultiProcessor / WARP_LANES,
      .most_blocks = properties.maxBlocksPerMultiProcessor,
      .shared_bytes = (double)properties.sharedMemPerMultiprocessor,
      .bytes_a_second = 2e3 * memory_kilohertz * properties.memoryBusWidth / 8};
  *facts = (DeviceFacts){.gigaflops = 2e-9 * rates.hertz * rates.double_lanes * rates.processors,
                         .gigabytes = 1e-9 * (double)properties.totalGlobalMem,
                         .filling_jobs = {[KERNEL_STEP] = processors * FILLING_THREADS,
                                          [KERNEL_BALANCE] = processors * FILLING_TEAMS},
                         .rates = rates};
  snprintf(facts->name, sizeof facts->name, "%.80s (sm_%d)", properties.name, architecture);
  return true;
}

typedef struct {
  cudaStream_t stream;
  double *device, *pinned;
} Trial;

static bool run_trial(Trial *trial, Error *error) {
  const size_t bytes = WARP_LANES * sizeof(double);
  CUDA(cudaStreamCreateWithFlags(&trial->stream, cudaStreamNonBlocking));
  CUDA(cudaMalloc((void **)&trial->device, bytes));
  CUDA(cudaMallocHost((void **)&trial->pinned, bytes));
  const cudaError_t status = launch_trial(trial->device, trial->stream);
  if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorUnsupportedPtxVersion) {
    return FAIL(error,
                "this build has no code that the GPU's driver can run; build it again on this "
                "machine, or with -DSLIPSWEEP_PACKAGE=ON");
  }
  TRY(runtime_ok(status, "a trial kernel", error));
  CUDA(cudaMemcpyAsync(trial->pinned, trial->device, bytes, cudaMemcpyDeviceToHost, trial->stream));
  TRY(runtime_ok(cudaStreamSynchronize(trial->stream), "a trial kernel", error));
  for (int i = 0; i < WARP_LANES; i++) {
    if (trial->pinned[i] != trial_answer(i)) {
      return FAIL(error, "a trial kernel gave a wrong answer");
    }
  }
  return true;
}

bool try_gpu(int device, Error *error) {
  Trial trial = {0};
  CUDA(cudaSetDevice(device));
  const bool passed = run_trial(&trial, error);
  if (trial.stream) cudaStreamDestroy(trial.stream);
  if (trial.device) cudaFree(trial.device);
  if (trial.pinned) cudaFreeHost(trial.pinned);
  return passed;
}
