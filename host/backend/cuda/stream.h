// One CUDA stream, with the memory and the libraries' handles that it keeps from use to use.
#ifndef SSW_HOST_BACKEND_CUDA_STREAM_H
#define SSW_HOST_BACKEND_CUDA_STREAM_H

#include <cublas_v2.h>
#include <cusolverDn.h>

#include "host/backend/cuda/status.h"

// Pinning is slow, and a copy of this much already takes as long as its call.
enum { STAGING_BYTES = 512 << 10, MOST_NEEDS = 24 };

typedef struct Stream {
  struct Stream *next;
  cudaStream_t stream;
  cublasHandle_t blas;  // these two are made when first needed
  cusolverDnHandle_t solver;
  void *staging;  // pinned
  size_t staging_bytes;
  // One allocation holds all its arrays, because freeing one makes the whole device wait.
  char *arena;
  size_t arena_bytes, budget;
  bool out_of_memory;  // is why it last failed
} Stream;

// An array that a launch points to.
typedef struct {
  void *pointer;  // the field in the launch
  size_t bytes;
  bool cleared;
} Need;

typedef struct {
  Need need[MOST_NEEDS];
  int count;
} Needs;

static inline void add_need(Needs *needs, void *pointer, size_t bytes, bool cleared) {
  needs->need[needs->count++] = (Need){pointer, bytes, cleared};
}

bool open_stream(Stream **made, Error *error);
void close_stream(Stream *stream);
bool start_blas(Stream *stream, Error *error);
bool start_solver(Stream *stream, Error *error);

bool allocate_on_device(Stream *stream, void **pointer, size_t bytes, Error *error);
// Whether they are within the budget, and each within the reach of a 32-bit index.
bool needs_fit(const Stream *stream, const Needs *needs);
// Gives each its place in the arena. The stream must be idle.
bool meet_needs(Stream *stream, const Needs *needs, Error *error);
void release_arena(Stream *stream);

// Makes the staging at least so large. The stream must be idle.
bool reserve_staging(Stream *stream, size_t bytes, Error *error);
// Copies through the staging, and waits.
bool upload_now(Stream *stream, void *to, const void *from, size_t bytes, Error *error);
// The same, but the last piece is left on its way.
bool begin_upload(Stream *stream, void *to, const void *from, size_t bytes, Error *error);
bool download_now(Stream *stream, void *to, const void *from, size_t bytes, Error *error);

#endif
