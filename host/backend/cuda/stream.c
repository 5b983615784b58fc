#include "host/backend/cuda/stream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(first, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(first, bytes) ((void)0)
#endif

enum {
  ALIGNMENT = 256,  // as cudaMalloc gives; the sanitizer watches the gap after each array
  LEAST_ARENA_BYTES = 16 << 20,
  ARENA_GROWTH = 2,  // over what is needed, so that it seldom grows again
};
#define MOST_ARRAY_BYTES (sizeof(double) << 30)

bool open_stream(Stream **made, Error *error) {
  Stream *stream = calloc(1, sizeof *stream);
  *made = NULL;
  if (!stream) return FAIL(error, "out of memory");
  const cudaError_t status = cudaStreamCreateWithFlags(&stream->stream, cudaStreamNonBlocking);
  if (runtime_ok(status, "cudaStreamCreateWithFlags", error) &&
      reserve_staging(stream, STAGING_BYTES, error)) {
    *made = stream;
    return true;
  }
  close_stream(stream);
  return false;
}

void close_stream(Stream *stream) {
  release_arena(stream);
  if (stream->blas) cublasDestroy(stream->blas);
  if (stream->solver) cusolverDnDestroy(stream->solver);
  if (stream->staging) cudaFreeHost(stream->staging);
  if (stream->stream) cudaStreamDestroy(stream->stream);
  free(stream);
}

bool start_blas(Stream *stream, Error *error) {
  cublasHandle_t handle;
  if (stream->blas) return true;
  const cublasStatus_t status = cublasCreate(&handle);
  stream->out_of_memory = status == CUBLAS_STATUS_ALLOC_FAILED;
  TRY(library_ok((int)status, "cublasCreate", error));
  stream->blas = handle;
  LIBRARY(cublasSetStream(handle, stream->stream));
  return true;
}

bool start_solver(Stream *stream, Error *error) {
  cusolverDnHandle_t handle;
  if (stream->solver) return true;
  const cusolverStatus_t status = cusolverDnCreate(&handle);
  stream->out_of_memory = status == CUSOLVER_STATUS_ALLOC_FAILED;
  TRY(library_ok((int)status, "cusolverDnCreate", error));
  stream->solver = handle;
  LIBRARY(cusolverDnSetStream(handle, stream->stream));
  return true;
}

bool allocate_on_device(Stream *stream, void **pointer, size_t bytes, Error *error) {
  const cudaError_t status = cudaMalloc(pointer, bytes);
  stream->out_of_memory = status == cudaErrorMemoryAllocation;
  if (status == cudaSuccess) return true;
  *pointer = NULL;
  cudaGetLastError();
  return runtime_ok(status, "cudaMalloc", error);
}

static size_t room_of(const Need *need) { return (need->bytes / ALIGNMENT + 1) * ALIGNMENT; }

static size_t total_room(const Needs *needs) {
  size_t total = 0;
  for (int i = 0; i < needs->count; i++) total += room_of(needs->need + i);
  return total;
}

bool needs_fit(const Stream *stream, const Needs *needs) {
  for (int i = 0; i < needs->count; i++) {
    if (needs->need[i].bytes >= MOST_ARRAY_BYTES) return false;
  }
  return total_room(needs) <= stream->budget;
}

void release_arena(Stream *stream) {
  ASAN_UNPOISON_MEMORY_REGION(stream->arena, stream->arena_bytes);
  if (stream->arena) cudaFree(stream->arena);
  stream->arena = NULL;
  stream->arena_bytes = 0;
}

// The device may have less than it said, so the bare need is tried too.
static bool grow_arena(Stream *stream, size_t bytes, Error *error) {
  const double ample = fmax(LEAST_ARENA_BYTES, ARENA_GROWTH * (double)bytes);
  size_t taken = (size_t)fmax((double)bytes, fmin(ample, (double)stream->budget));
  release_arena(stream);
  if (!allocate_on_device(stream, (void **)&stream->arena, taken, error)) {
    if (!stream->out_of_memory || taken == bytes) return false;
    taken = bytes;
    TRY(allocate_on_device(stream, (void **)&stream->arena, taken, error));
  }
  stream->arena_bytes = taken;
  return true;
}

bool meet_needs(Stream *stream, const Needs *needs, Error *error) {
  if (total_room(needs) > stream->arena_bytes) TRY(grow_arena(stream, total_room(needs), error));
  ASAN_POISON_MEMORY_REGION(stream->arena, stream->arena_bytes);
  char *place = stream->arena;
  for (const Need *need = needs->need; need < needs->need + needs->count; need++) {
    memcpy(need->pointer, &place, sizeof place);
    ASAN_UNPOISON_MEMORY_REGION(place, need->bytes);
    if (need->cleared && need->bytes) CUDA(cudaMemsetAsync(place, 0, need->bytes, stream->stream));
    place += room_of(need);
  }
  return true;
}

bool reserve_staging(Stream *stream, size_t bytes, Error *error) {
  void *staging;
  if (bytes <= stream->staging_bytes) return true;
  if (stream->staging) CUDA(cudaFreeHost(stream->staging));
  stream->staging = NULL;
  stream->staging_bytes = 0;
  CUDA(cudaMallocHost(&staging, bytes));
  stream->staging = staging;
  stream->staging_bytes = bytes;
  return true;
}

static size_t piece_of(const Stream *stream, size_t left) {
  return left < stream->staging_bytes ? left : stream->staging_bytes;
}

bool begin_upload(Stream *stream, void *to, const void *from, size_t bytes, Error *error) {
  for (size_t done = 0; done < bytes; done += stream->staging_bytes) {
    const size_t piece = piece_of(stream, bytes - done);
    if (done) CUDA(cudaStreamSynchronize(stream->stream));
    memcpy(stream->staging, (const char *)from + done, piece);
    CUDA(cudaMemcpyAsync((char *)to + done, stream->staging, piece, cudaMemcpyHostToDevice,
                         stream->stream));
  }
  return true;
}

bool upload_now(Stream *stream, void *to, const void *from, size_t bytes, Error *error) {
  TRY(begin_upload(stream, to, from, bytes, error));
  CUDA(cudaStreamSynchronize(stream->stream));
  return true;
}

bool download_now(Stream *stream, void *to, const void *from, size_t bytes, Error *error) {
  for (size_t done = 0; done < bytes; done += stream->staging_bytes) {
    const size_t piece = piece_of(stream, bytes - done);
    CUDA(cudaMemcpyAsync(stream->staging, (const char *)from + done, piece, cudaMemcpyDeviceToHost,
                         stream->stream));
    CUDA(cudaStreamSynchronize(stream->stream));
    memcpy((char *)to + done, stream->staging, piece);
  }
  return true;
}
