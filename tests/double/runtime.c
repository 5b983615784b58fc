// Devices, streams and launches. Nothing runs until its stream is synchronised, and streams do not
// wait for each other.
#include <kernel_as_c.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

enum { MOST_KERNELS = 64, MOST_ARGUMENT_BYTES = 32764 };

typedef struct Operation {
  struct Operation *next;
  const char *what;
  cudaError_t (*run)(const void *argument);
  max_align_t argument[];
} Operation;

struct CUstream_st {
  int device;
  Operation *first, **last;
  cudaStream_t next;
};

typedef struct {
  const char *name;
  void (*kernel)(void);
  void (*call)(const void *argument);
  size_t bytes;
} Kernel;

static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static _Thread_local int device;
static _Thread_local cudaError_t last_error;
static cudaError_t fault[MOST_DEVICES];

static cudaStream_t streams;
static Kernel kernels[MOST_KERNELS];
static int kernel_count;

dim3 threadIdx, blockIdx, blockDim, gridDim;
const char *double_kernel_name;
long double_launches;

int lock_double(void) { return pthread_mutex_lock(&lock); }
void unlock_double(const int *held) {
  (void)held;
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
  return error >= cudaErrorIllegalAddress ? "the device has faulted" : "the test double refuses";
}

cudaError_t cudaGetDeviceCount(int *count) {
  const int devices = (int)setting("DOUBLE_DEVICES", 1);
  if (devices <= 0) return refuse(devices ? cudaErrorInsufficientDriver : cudaErrorNoDevice);
  *count = devices < MOST_DEVICES ? devices : MOST_DEVICES;
  return cudaSuccess;
}

static bool exists(int number) {
  int count = 0;
  return cudaGetDeviceCount(&count) == cudaSuccess && number >= 0 && number < count;
}

cudaError_t cudaSetDevice(int number) {
  if (!exists(number)) return refuse(cudaErrorInvalidDevice);
  device = number;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *properties, int number) {
  if (!exists(number)) return refuse(cudaErrorInvalidDevice);
  *properties = (struct cudaDeviceProp){"test double, not a GPU",
                                        (size_t)setting("DOUBLE_MEMORY", 1e9), 8, 0, 1};
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, enum cudaDeviceAttr attribute, int number) {
  if (!exists(number)) return refuse(cudaErrorInvalidDevice);
  *value = attribute == cudaDevAttrClockRate ? (int)setting("DOUBLE_KILOHERTZ", 1000) : 2;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *made, unsigned flags) {
  LOCKED;
  if (flags != cudaStreamNonBlocking) return refuse(cudaErrorInvalidValue);
  cudaStream_t stream = calloc(1, sizeof *stream);
  *made = stream;
  if (!stream) return refuse(cudaErrorMemoryAllocation);
  *stream = (struct CUstream_st){device, NULL, &stream->first, streams};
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

cudaError_t defer(cudaStream_t stream, const char *what, cudaError_t (*run)(const void *),
                  const void *argument, size_t bytes) {
  if (fault[device]) return refuse(fault[device]);
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  Operation *operation = malloc(sizeof *operation + bytes);
  if (!operation) return refuse(cudaErrorMemoryAllocation);
  operation->next = NULL;
  operation->what = what;
  operation->run = run;
  memcpy(operation->argument, argument, bytes);
  *stream->last = operation;
  stream->last = &operation->next;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  LOCKED;
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  if (!stream->first) return fault[device] ? refuse(fault[device]) : cudaSuccess;
  FILE *log = getenv("DOUBLE_LOG") ? fopen(getenv("DOUBLE_LOG"), "ae") : NULL;
  open_device_memory(true);
  while (stream->first) {
    Operation *operation = stream->first;
    if (log) fprintf(log, "%d %p %s\n", device, (void *)stream, operation->what);
    if (!fault[device]) fault[device] = operation->run(operation->argument);
    stream->first = operation->next;
    free(operation);
  }
  stream->last = &stream->first;
  open_device_memory(false);
  if (log) fclose(log);
  return fault[device] ? refuse(fault[device]) : cudaSuccess;
}

void synchronise_device(void) {
  for (cudaStream_t stream = streams; stream; stream = stream->next) {
    if (stream->device == device) cudaStreamSynchronize(stream);
  }
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  LOCKED;
  if (!is_own(stream)) return refuse(cudaErrorInvalidResourceHandle);
  cudaStreamSynchronize(stream);
  cudaStream_t *link = &streams;
  while (*link != stream) link = &(*link)->next;
  *link = stream->next;
  free(stream);
  return cudaSuccess;
}

void double_register_kernel(const char *name, void (*kernel)(void), void (*call)(const void *),
                            size_t bytes) {
  if (kernel_count < MOST_KERNELS) kernels[kernel_count++] = (Kernel){name, kernel, call, bytes};
}

typedef struct {
  const Kernel *kernel;
  dim3 grid, block;
  max_align_t argument[MOST_ARGUMENT_BYTES / sizeof(max_align_t) + 1];
} Grid;

static dim3 place_of(size_t index, dim3 size) {
  return (dim3){(unsigned)(index % size.x), (unsigned)(index / size.x % size.y),
                (unsigned)(index / size.x / size.y)};
}

// Every other launch runs backwards, so that a kernel which counts on the order of its threads
// gives itself away.
static cudaError_t run_grid(const void *argument) {
  const Grid *grid = argument;
  const char *injected = getenv("DOUBLE_FAULT");
  char *code = NULL;
  double_launches++;
  if (double_launches == (injected ? strtol(injected, &code, 10) : 0) && code && *code) {
    return (cudaError_t)strtol(code + 1, NULL, 10);
  }
  for (size_t at = 0; at + sizeof(void *) <= grid->kernel->bytes; at += sizeof(void *)) {
    void *word;
    memcpy(&word, (const char *)grid->argument + at, sizeof word);
    if (is_foreign_address(word)) return cudaErrorIllegalAddress;
  }
  const size_t threads = (size_t)grid->block.x * grid->block.y * grid->block.z;
  const size_t all = threads * grid->grid.x * grid->grid.y * grid->grid.z;
  double_kernel_name = grid->kernel->name;
  gridDim = grid->grid;
  blockDim = grid->block;
  for (size_t i = 0; i < all; i++) {
    const size_t index = double_launches % 2 ? i : all - 1 - i;
    blockIdx = place_of(index / threads, gridDim);
    threadIdx = place_of(index % threads, blockDim);
    grid->kernel->call(grid->argument);
  }
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void *entry, dim3 grid, dim3 block, void **arguments,
                             size_t shared, cudaStream_t stream) {
  LOCKED;
  static Grid launch;
  const Kernel *kernel = kernels;
  while (kernel < kernels + kernel_count && memcmp(&kernel->kernel, &entry, sizeof entry) != 0) {
    kernel++;
  }
  if (kernel == kernels + kernel_count) return refuse(cudaErrorInvalidDeviceFunction);
  const size_t threads = (size_t)block.x * block.y * block.z;
  if (threads == 0 || threads > 1024 || block.z > 64 || !grid.x || !grid.y || !grid.z ||
      grid.x > 0x7fffffff || grid.y > 65535 || grid.z > 65535) {
    return refuse(cudaErrorInvalidConfiguration);
  }
  if (shared || kernel->bytes > MOST_ARGUMENT_BYTES) return refuse(cudaErrorInvalidValue);
  launch.kernel = kernel;
  launch.grid = grid;
  launch.block = block;
  memcpy(launch.argument, arguments[0], kernel->bytes);
  return defer(stream, kernel->name, run_grid, &launch, offsetof(Grid, argument) + kernel->bytes);
}
