// Devices and streams. Nothing runs until its stream is synchronised, and streams do not
// wait for each other.
#include <kernel_as_c.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

typedef struct Operation {
  struct Operation *next;
  Event event;
  cudaError_t (*run)(const void *argument);
  max_align_t argument[];
} Operation;

struct CUstream_st {
  int device, number;
  Operation *first, **last;
  cudaStream_t next;
};

static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static _Thread_local int device;
static _Thread_local cudaError_t last_error;
static cudaError_t fault[MOST_DEVICES];

static cudaStream_t streams;
static int streams_made;
static _Thread_local int depth;  // of the calls that hold the lock

int lock_double(void) {
  if (depth++ == 0) stop_host_clock();
  return pthread_mutex_lock(&lock);
}

void unlock_double(const int *held) {
  (void)held;
  if (--depth == 0) start_host_clock();
  pthread_mutex_unlock(&lock);
}

double setting(const char *name, double fallback) {
  const char *text = getenv(name);
  return text ? strtod(text, NULL) : fallback;
}

int current_device(void) { return device; }
cudaError_t refuse(cudaError_t error) {
  last_error = error;
  return last_error;
}

cudaError_t device_fault(void) { return fault[device]; }
void reset_double(void) {
  memset(fault, 0, sizeof fault);
  double_launches = 0;
  ptx_fault = NULL;
  last_error = cudaSuccess;
  device = 0;
}

cudaError_t cudaGetLastError(void) {
  LOCKED;
  const cudaError_t error = fault[device] ? fault[device] : last_error;
  last_error = cudaSuccess;
  return error;
}

const char *cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorMemoryAllocation) return "out of memory";
  if (error == cudaErrorInitializationError) return "DOUBLE_PROFILE must be a100, h100 or l4";
  if (error == cudaErrorNoKernelImageForDevice) return "no kernel image is available";
  if (error == cudaErrorIllegalAddress && ptx_fault) return ptx_fault;
  return error >= cudaErrorIllegalAddress ? "the device has faulted" : "the test double refuses";
}

cudaError_t cudaSetDevice(int number) {
  if (!device_exists(number)) return refuse(cudaErrorInvalidDevice);
  device = number;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *made, unsigned flags) {
  LOCKED;
  if (flags != cudaStreamNonBlocking) return refuse(cudaErrorInvalidValue);
  cudaStream_t stream = calloc(1, sizeof *stream);
  *made = stream;
  if (!stream) return refuse(cudaErrorMemoryAllocation);
  *stream = (struct CUstream_st){device, ++streams_made, NULL, &stream->first, streams};
  streams = stream;
  return cudaSuccess;
}

// Stream 0 is refused: non-blocking streams would not wait for it.
static bool is_own(cudaStream_t stream) {
  for (cudaStream_t known = streams; known; known = known->next) {
    if (known == stream) return stream->device == device;
  }
  return false;
}

cudaError_t defer(cudaStream_t stream, const char *kind, const char *name,
                  cudaError_t (*run)(const void *), const void *argument, size_t bytes) {
  if (fault[device]) return refuse(fault[device]);
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  Operation *operation = malloc(sizeof *operation + bytes);
  if (!operation) return refuse(cudaErrorMemoryAllocation);
  operation->next = NULL;
  operation->event = begin_event(kind, name, stream->number);
  operation->run = run;
  memcpy(operation->argument, argument, bytes);
  *stream->last = operation;
  stream->last = &operation->next;
  return cudaSuccess;
}

static void run_stream(cudaStream_t stream) {
  if (!stream->first) return;
  FILE *log = getenv("DOUBLE_LOG") ? fopen(getenv("DOUBLE_LOG"), "ae") : NULL;
  open_device_memory(true);
  while (stream->first) {
    Operation *operation = stream->first;
    if (log) fprintf(log, "%d %p %s\n", device, (void *)stream, operation->event.name);
    running_event = &operation->event;
    if (!fault[device]) fault[device] = operation->run(operation->argument);
    trace_event(running_event);
    running_event = NULL;
    stream->first = operation->next;
    free(operation);
  }
  stream->last = &stream->first;
  open_device_memory(false);
  if (log) fclose(log);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  LOCKED;
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  const Event event = begin_event("wait", "stream", stream->number);
  run_stream(stream);
  trace_event(&event);
  return fault[device] ? refuse(fault[device]) : cudaSuccess;
}

void synchronise_device(void) {
  const Event event = begin_event("wait", "device", 0);
  for (cudaStream_t stream = streams; stream; stream = stream->next) {
    if (stream->device == device) run_stream(stream);
  }
  trace_event(&event);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  LOCKED;
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  cudaStreamSynchronize(stream);
  cudaStream_t *link = &streams;
  while (*link && *link != stream) link = &(*link)->next;
  *link = stream->next;
  free(stream);
  return cudaSuccess;
}
