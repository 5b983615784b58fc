// One GPU for as long as a problem is being solved: its constants, its plans, and the streams that
// it lends to the host's threads.
#ifndef SSW_HOST_BACKEND_CUDA_ENGINE_H
#define SSW_HOST_BACKEND_CUDA_ENGINE_H

#include <pthread.h>

#include "host/backend/backend.h"
#include "host/backend/cuda/fft.h"
#include "host/backend/cuda/stream.h"

enum { SIDE_BY_SIDE = 3 };  // streams of one caller; a window seldom has more rungs at once
#define LAUNCH_WORK 2e6  // multiplications by one thread in one launch: some tens of milliseconds

typedef struct Resident Resident;

struct Engine {
  int device;
  DeviceFacts facts;
  size_t callers;        // at once
  size_t stream_budget;  // of device memory
  // Callers share the device until one finds too little memory. After that each has it alone.
  pthread_rwlock_t turn;
  atomic_bool cramped;
  pthread_mutex_t lock;  // over the idle streams and the residents
  Stream *idle;
  Resident *residents;
  FftPlans fft;
};

bool open_engine(int device, int threads, Engine **made, Error *error);
void close_engine(Engine *engine);

// A caller's use of the engine.
typedef struct {
  Engine *engine;
  bool alone;
} Turn;

// Runs `attempt` in a turn. If it fails for lack of memory beside other callers, it is run once
// more alone. After a success the turn lasts until end_turn.
typedef bool Attempt(const Turn *turn, void *context, bool *out_of_memory, Error *error);
bool attempt_turn(Engine *engine, Attempt *attempt, void *context, Error *error);
void end_turn(Engine *engine);

// The stream's budget is set. Giving it back waits for it.
bool borrow_stream(const Turn *turn, Stream **stream, Error *error);
void give_back_stream(Engine *engine, Stream *stream);

// Points the field at the device's copy of a constant array, and makes that if there is none.
typedef struct {
  const void *host;
  size_t bytes;
  const void *owner;  // as in Rung
} Constant;

bool make_resident(Engine *engine, Stream *stream, Constant array, void *field, Error *error);
void forget_residents(Engine *engine, const void *owner);

#endif
