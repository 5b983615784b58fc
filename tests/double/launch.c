// Launches: of a kernel as C, one thread after another, or of its PTX.
#include <kernel_as_c.h>
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

enum { MOST_KERNELS = 64, MOST_ARGUMENT_BYTES = 32764, BLOCK_SHARED_BYTES = 48 << 10 };

typedef struct {
  const char *name;
  void (*kernel)(void);
  void (*call)(const void *argument);
  size_t bytes;
} Kernel;

static Kernel kernels[MOST_KERNELS];
static int kernel_count;

dim3 threadIdx, blockIdx, blockDim, gridDim;
double *double_shared_memory;
long double_launches;
const char *ptx_fault;

void double_register_kernel(const char *name, void (*kernel)(void), void (*call)(const void *),
                            size_t bytes) {
  if (kernel_count < MOST_KERNELS) kernels[kernel_count++] = (Kernel){name, kernel, call, bytes};
}

typedef struct {
  const Kernel *kernel;
  const Program *program;  // NULL to run it as C
  dim3 grid, block;
  size_t shared_bytes;
  max_align_t argument[MOST_ARGUMENT_BYTES / sizeof(max_align_t) + 1];
} Grid;

static dim3 place_of(size_t index, dim3 size) {
  return (dim3){(unsigned)(index % size.x), (unsigned)(index / size.x % size.y),
                (unsigned)(index / size.x / size.y)};
}

// Shared memory starts as NaN in each block.
static cudaError_t run_as_c(const Grid *grid, bool backwards) {
  const size_t threads = (size_t)grid->block.x * grid->block.y * grid->block.z;
  const size_t all = threads * grid->grid.x * grid->grid.y * grid->grid.z;
  double_shared_memory = malloc(grid->shared_bytes + 1);
  if (!double_shared_memory) return cudaErrorLaunchFailure;
  gridDim = grid->grid;
  blockDim = grid->block;
  for (size_t i = 0; i < all; i++) {
    const size_t index = backwards ? all - 1 - i : i;
    if (i % threads == 0) memset(double_shared_memory, 0xff, grid->shared_bytes);
    blockIdx = place_of(index / threads, gridDim);
    threadIdx = place_of(index % threads, blockDim);
    grid->kernel->call(grid->argument);
  }
  free(double_shared_memory);
  return cudaSuccess;
}

static cudaError_t run_as_ptx(const Grid *grid, bool backwards) {
  const Shape shape = {grid->grid.x, grid->block.x, grid->shared_bytes, backwards};
  running_event->program = grid->program;
  ptx_fault = run_program(grid->program, grid->argument, shape, &current_profile()->rates,
                          &running_event->counts);
  return ptx_fault ? cudaErrorIllegalAddress : cudaSuccess;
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
  const bool backwards = double_launches % 2 == 0;
  const cudaError_t status =
      grid->program ? run_as_ptx(grid, backwards) : run_as_c(grid, backwards);
  running_event->counts.blocks = grid->grid.x;
  return status;
}

// The PTX must lay the argument out as the host does. Its launches have one dimension.
static cudaError_t find_program(Grid *launch) {
  const char *code = getenv("DOUBLE_CODE");
  launch->program = NULL;
  if (code ? strcmp(code, "c") == 0 : !*current_profile()->key) return cudaSuccess;
  for (const Program *const *own = ptx_programs; *own; own++) {
    if (strcmp((*own)->name, launch->kernel->name) == 0) launch->program = *own;
  }
  if (!launch->program) return cudaErrorNoKernelImageForDevice;
  if (launch->program->argument_bytes != launch->kernel->bytes) return cudaErrorInvalidValue;
  const bool straight = launch->grid.y * launch->grid.z * launch->block.y * launch->block.z == 1;
  const bool fits = launch->block.x * (unsigned)launch->program->real_registers <= REGISTERS;
  return straight && fits ? cudaSuccess : cudaErrorInvalidConfiguration;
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
  if (shared > BLOCK_SHARED_BYTES || kernel->bytes > MOST_ARGUMENT_BYTES) {
    return refuse(cudaErrorInvalidValue);
  }
  launch.kernel = kernel;
  launch.grid = grid;
  launch.block = block;
  launch.shared_bytes = shared;
  const cudaError_t found = find_program(&launch);
  if (found != cudaSuccess) return refuse(found);
  memcpy(launch.argument, arguments[0], kernel->bytes);
  return defer(stream, "kernel", kernel->name, run_grid, &launch,
               offsetof(Grid, argument) + kernel->bytes);
}
