// The CUDA back end. A batch is cut into portions, which two streams take in turn. Each stream
// uploads its portion, computes in bounded bursts until the device's count of finished jobs is
// full, and downloads the results.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/backend/cuda/workspace.h"

enum {

  STEP_BURST = 16 /* spans */,
  BALANCE_BURST = 4 /* rounds */,
  LANES_A_PROCESSOR = 1024
};

static bool count_devices(int *count, Error *error) {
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

// A processor has 64 single-precision units on sm_75 and sm_80, and 128 on the later ones.
static bool describe(int device, DeviceFacts *facts, Error *error) {
  struct cudaDeviceProp properties;
  int kilohertz, ratio;
  CUDA(cudaGetDeviceProperties(&properties, device));
  CUDA(cudaDeviceGetAttribute(&kilohertz, cudaDevAttrClockRate, device));
  CUDA(cudaDeviceGetAttribute(&ratio, cudaDevAttrSingleToDoublePrecisionPerfRatio, device));
  const double units = (10 * properties.major + properties.minor <= 80 ? 64. : 128.) / ratio;
  *facts =
      (DeviceFacts){.gigaflops = 2e-6 * kilohertz * units * properties.multiProcessorCount,
                    .gigabytes = 1e-9 * (double)properties.totalGlobalMem,
                    .filling_jobs = (size_t)properties.multiProcessorCount * LANES_A_PROCESSOR};
  snprintf(facts->name, sizeof facts->name, "%.80s (sm_%d)", properties.name,
           (10 * properties.major + properties.minor) % 1000);
  return true;
}

static void close_engine(Engine *engine) {
  cudaSetDevice(engine->device);
  for (Stream *stream = engine->stream; stream < engine->stream + STREAMS; stream++) {
    if (stream->stream) cudaStreamSynchronize(stream->stream);
    release_memory(stream);
    if (stream->blas) cublasDestroy(stream->blas);
    if (stream->staging) cudaFreeHost(stream->staging);
    if (stream->stream) cudaStreamDestroy(stream->stream);
  }
  release_residents(engine);
  if (engine->pinned) cudaFreeHost(engine->pinned);
  free(engine);
}

// The caller closes the engine even if this fails.
static bool open_engine(int device, int threads, Engine **made, Error *error) {
  (void)threads;
  DeviceFacts facts;
  TRY(describe(device, &facts, error));
  Engine *engine = calloc(1, sizeof *engine);
  *made = engine;
  if (!engine) return FAIL(error, "out of memory");
  engine->device = device;
  engine->streams = STREAMS;
  engine->filling_jobs = facts.filling_jobs;
  CUDA(cudaSetDevice(device));
  for (Stream *stream = engine->stream; stream < engine->stream + STREAMS; stream++) {
    CUDA(cudaStreamCreateWithFlags(&stream->stream, cudaStreamNonBlocking));
    CUDA(cudaMallocHost(&stream->staging, STAGING_BYTES));
  }
  return true;
}

// The batch is halved between the streams unless it is tiny; a large one is cut further, so that
// transfers overlap.
static bool begin_portion(Engine *engine, Stream *stream, const Assignment *work, size_t *next,
                          Error *error) {
  size_t unused;
  size_t total;
  size_t jobs = work->count <= WARP_LANES ? work->count : (work->count + 1) / STREAMS;
  if (jobs > 4 * engine->filling_jobs) jobs = 4 * engine->filling_jobs;
  if (jobs > work->count - *next) jobs = work->count - *next;
  CUDA(cudaMemGetInfo(&unused, &total));
  for (int i = 0; i < STREAMS; i++) unused += held_bytes(engine->stream + i);
  bool out_of_memory;
  if (!fit_portion(stream, work->rung, jobs, engine->filling_jobs,
                   unused / 10 * 9 / (size_t)engine->streams, &out_of_memory, error)) {
    release_memory(stream);
    if (!out_of_memory || engine->streams == 1) return false;
    engine->streams--;
    return true;
  }
  stream->phase = STREAM_UPLOADING;
  stream->first = *next;
  stream->moved = 0;
  stream->moving = 0;
  *next += stream->launch.queue.count;
  return true;
}

static bool enqueue_burst(Stream *stream, const Plan *plan, Error *error) {
  const Launch *launch = &stream->launch;
  for (int i = 0; plan->kind == KERNEL_STEP && i < STEP_BURST; i++) {
    TRY(enqueue_span(stream, plan, error));
  }
  for (int i = 0; plan->kind == KERNEL_BALANCE && i < BALANCE_BURST; i++) {
    TRY(enqueue_round(stream, plan, error));
  }
  CUDA(cudaMemcpyAsync(stream->staging, launch->queue.counters,
                       QUEUE_COUNTERS * sizeof(unsigned long long), cudaMemcpyDeviceToHost,
                       stream->stream));
  stream->phase = STREAM_COMPUTING;
  return true;
}

// Counts the piece that has arrived, and sizes the next. Returns false when there is none.
static bool next_piece(Stream *stream, int record_size) {
  stream->moved += stream->moving;
  const size_t left =
      stream->launch.queue.count * (size_t)record_size * sizeof(double) - stream->moved;
  stream->moving = left < STAGING_BYTES ? left : STAGING_BYTES;
  return left > 0;
}

// Waits for what the stream was last given, and gives it the next thing.
static bool advance_stream(Stream *stream, const Assignment *work, Error *error) {
  const Plan *plan = &work->rung->plan;
  const Queue *queue = &stream->launch.queue;
  CUDA(cudaStreamSynchronize(stream->stream));
  if (stream->phase == STREAM_UPLOADING) {
    if (!next_piece(stream, plan->job_size)) return enqueue_burst(stream, plan, error);
    memcpy(stream->staging,
           (const char *)(work->jobs + stream->first * (size_t)plan->job_size) + stream->moved,
           stream->moving);
    CUDA(cudaMemcpyAsync((char *)queue->jobs + stream->moved, stream->staging, stream->moving,
                         cudaMemcpyHostToDevice, stream->stream));
    return true;
  }
  if (stream->phase == STREAM_COMPUTING) {
    const unsigned long long *counters = stream->staging;
    const int burst = plan->kind == KERNEL_STEP ? STEP_BURST : BALANCE_BURST;
    work->effort->rounds += (double)stream->launch.lanes * burst;
    work->pulse->beat(work->pulse->context, burst);
    if (counters[QUEUE_FINISHED] < queue->count) return enqueue_burst(stream, plan, error);
    work->effort->busy_rounds += (double)counters[QUEUE_ROUNDS];
    stream->phase = STREAM_DOWNLOADING;
    stream->moved = 0;
    stream->moving = 0;
  }
  memcpy((char *)(work->results + stream->first * (size_t)plan->result_size) + stream->moved,
         stream->staging, stream->moving);
  if (!next_piece(stream, plan->result_size)) {
    stream->phase = STREAM_IDLE;
    return true;
  }
  CUDA(cudaMemcpyAsync(stream->staging, (char *)queue->results + stream->moved, stream->moving,
                       cudaMemcpyDeviceToHost, stream->stream));
  return true;
}

// After a failure the engine is only fit to be closed.
static bool solve(Engine *engine, const Assignment *work, Error *error) {
  size_t next = 0;
  CUDA(cudaSetDevice(engine->device));
  for (bool busy = true; busy;) {
    if (atomic_load(work->stop)) return CANCEL(error);
    busy = false;
    for (Stream *stream = engine->stream; stream < engine->stream + STREAMS; stream++) {
      const bool retired = stream >= engine->stream + engine->streams;
      const bool alone = engine->streams == 1;
      if (retired && stream->phase == STREAM_IDLE) release_memory(stream);
      if (stream->phase == STREAM_IDLE && next < work->count && !retired &&
          !(alone && held_bytes(stream + 1))) {
        TRY(begin_portion(engine, stream, work, &next, error));
      }
      if (stream->phase != STREAM_IDLE) TRY(advance_stream(stream, work, error));
      busy = busy || stream->phase != STREAM_IDLE || next < work->count;
    }
  }
  return true;
}

const Backend ssw_plugin_backend = {BACKEND_VERSION, "cuda", count_devices, describe,
                                    open_engine,     solve,  close_engine,  &cuda_krylov};
