#include "host/backend/cuda/engine.h"

#include <stdlib.h>
#include <string.h>

#include "host/backend/cuda/device.h"

#define USABLE_SHARE 0.9  // of the free memory; the rest is for the constants and the libraries

struct Resident {
  Resident *next;
  Constant array;
  void *device;
};

static bool usable_memory(size_t *bytes, Error *error) {
  size_t unused, total;
  CUDA(cudaMemGetInfo(&unused, &total));
  *bytes = (size_t)(USABLE_SHARE * (double)unused);
  return true;
}

bool open_engine(int device, int threads, Engine **made, Error *error) {
  Engine *engine = calloc(1, sizeof *engine);
  *made = engine;
  if (!engine) return FAIL(error, "out of memory");
  engine->device = device;
  engine->callers = (size_t)threads;
  pthread_rwlock_init(&engine->turn, NULL);
  pthread_mutex_init(&engine->lock, NULL);
  pthread_mutex_init(&engine->fft.lock, NULL);
  TRY(describe_gpu(device, &engine->facts, error));
  CUDA(cudaSetDevice(device));
  TRY(usable_memory(&engine->stream_budget, error));
  engine->stream_budget /= (size_t)threads * SIDE_BY_SIDE;
  return true;
}

void close_engine(Engine *engine) {
  cudaSetDevice(engine->device);
  while (engine->idle) {
    Stream *stream = engine->idle;
    engine->idle = stream->next;
    close_stream(stream);
  }
  while (engine->residents) {
    Resident *resident = engine->residents;
    engine->residents = resident->next;
    cudaFree(resident->device);
    free(resident);
  }
  release_fft_plans(&engine->fft);
  pthread_mutex_destroy(&engine->fft.lock);
  pthread_mutex_destroy(&engine->lock);
  pthread_rwlock_destroy(&engine->turn);
  free(engine);
}

void end_turn(Engine *engine) { pthread_rwlock_unlock(&engine->turn); }

bool attempt_turn(Engine *engine, Attempt *attempt, void *context, Error *error) {
  CUDA(cudaSetDevice(engine->device));
  for (;;) {
    const Turn turn = {engine, atomic_load(&engine->cramped)};
    bool out_of_memory = false;
    if (turn.alone) {
      pthread_rwlock_wrlock(&engine->turn);
      for (Stream *stream = engine->idle; stream; stream = stream->next) release_arena(stream);
    } else {
      pthread_rwlock_rdlock(&engine->turn);
    }
    if (attempt(&turn, context, &out_of_memory, error)) return true;
    end_turn(engine);
    if (!out_of_memory) return false;
    if (turn.alone) {
      return FAIL(
          error,
          "the GPU has too little free memory for even one job of this sweep; use --backend cpu");
    }
    atomic_store(&engine->cramped, true);
  }
}

bool borrow_stream(const Turn *turn, Stream **stream, Error *error) {
  Engine *engine = turn->engine;
  size_t budget = engine->stream_budget;
  if (turn->alone) TRY(usable_memory(&budget, error));
  pthread_mutex_lock(&engine->lock);
  *stream = engine->idle;
  if (*stream) engine->idle = (*stream)->next;
  pthread_mutex_unlock(&engine->lock);
  if (!*stream) TRY(open_stream(stream, error));
  (*stream)->budget = budget + (turn->alone ? (*stream)->arena_bytes : 0);
  (*stream)->out_of_memory = false;
  return true;
}

void give_back_stream(Engine *engine, Stream *stream) {
  cudaStreamSynchronize(stream->stream);
  pthread_mutex_lock(&engine->lock);
  stream->next = engine->idle;
  engine->idle = stream;
  pthread_mutex_unlock(&engine->lock);
}

static bool find_resident(Engine *engine, Stream *stream, Constant array, void **device,
                          Error *error) {
  Resident *own = engine->residents;
  while (own && (own->array.host != array.host || own->array.owner != array.owner ||
                 own->array.bytes < array.bytes)) {
    own = own->next;
  }
  if (own) {
    *device = own->device;
    return true;
  }
  TRY(allocate_on_device(stream, device, array.bytes, error));
  own = malloc(sizeof *own);
  if (!own) set_error(error, SSW_FAILED, "out of memory");
  if (own && upload_now(stream, *device, array.host, array.bytes, error)) {
    *own = (Resident){engine->residents, array, *device};
    engine->residents = own;
    return true;
  }
  free(own);
  cudaFree(*device);
  return false;
}

void forget_residents(Engine *engine, const void *owner) {
  cudaSetDevice(engine->device);
  pthread_mutex_lock(&engine->lock);
  for (Resident **link = &engine->residents; *link;) {
    Resident *resident = *link;
    if (resident->array.owner != owner) {
      link = &resident->next;
      continue;
    }
    *link = resident->next;
    cudaFree(resident->device);
    free(resident);
  }
  pthread_mutex_unlock(&engine->lock);
}

bool make_resident(Engine *engine, Stream *stream, Constant array, void *field, Error *error) {
  void *device = NULL;
  pthread_mutex_lock(&engine->lock);
  const bool found = array.bytes == 0 || find_resident(engine, stream, array, &device, error);
  pthread_mutex_unlock(&engine->lock);
  memcpy(field, &device, sizeof device);
  return found;
}
