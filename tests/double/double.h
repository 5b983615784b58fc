// The strict test double of the CUDA runtime, cuBLAS and cuFFT: what its parts share. Its results
// are never GPU results.
//
// It is set by the environment:
// - DOUBLE_PROFILE: a100, h100 or l4. It then describes itself as that GPU does. Without one it is
//   a single slow multiprocessor.
// - DOUBLE_CODE: `ptx` runs the code that nvcc emits, and `c` the same source as a C compiler
//   builds it, which is ten times quicker. The default is `ptx` with a profile, and else `c`.
// - DOUBLE_TRACE: a file that receives what each operation would cost, for bench/virtual_clock.py.
// - DOUBLE_DEVICES: how many there are (default 1); -1 for no driver.
// - DOUBLE_MEMORY: the bytes that each has.
// - DOUBLE_HIDDEN_MEMORY: those of them that are reported free but cannot be had.
// - DOUBLE_FAULT: "LAUNCH:CODE". That launch, counted from 1, ends in that sticky error.
// - DOUBLE_SKEW: a factor on some numbers of every download, as from a faulty device: on those
//   whose moduli are between DOUBLE_SKEW_FROM and DOUBLE_SKEW_TO (default 1e-100 and 0.02).
// - DOUBLE_LOG: a file that receives a line for each operation as it runs.
#ifndef SSW_DOUBLE_DOUBLE_H
#define SSW_DOUBLE_DOUBLE_H

#include <cuda_runtime_api.h>
#include <stdbool.h>

#include "tests/ptx/machine.h"

enum { MOST_DEVICES = 8 };

// profile.c
typedef struct {
  const char *key, *name;
  int major, minor;
  double bytes;
  DeviceRates rates;
} Profile;

// NULL if DOUBLE_PROFILE names none that there is.
const Profile *current_profile(void);
double device_bytes(void);
bool device_exists(int number);

// trace.c
// A call by a host thread, and what it would cost the device.
typedef struct {
  long long number;
  int thread, stream;
  double host_seconds;  // of the thread's own work since its last call
  const char *kind, *name;
  Counts counts;
  const Program *program;  // of a kernel that ran as PTX
  double link_bytes;
} Event;

// Setting up is taken to hold the driver for so long.
#define ALLOCATION_SECONDS 2e-4
#define PINNING_SECONDS_A_BYTE 4e-10
#define PLAN_SECONDS 2e-3

// A thread's time inside the double is not its own work.
void stop_host_clock(void);
void start_host_clock(void);
Event begin_event(const char *kind, const char *name, int stream);
void trace_event(const Event *event);
void trace_setup(const char *name, double seconds, double bytes);
// That of the operation which is running, for it to fill.
extern Event *running_event;
// A library's call, which reaches `share` of the peak and whose longest chain takes `cycles`.
void meter_library(double multiplications, double share, double bytes, double cycles);

// runtime.c

// Every entry point holds the one lock until it returns.
int lock_double(void);
void unlock_double(const int *held);
#define LOCKED const int held __attribute__((cleanup(unlock_double), unused)) = lock_double()

double setting(const char *name, double fallback);
int current_device(void);
// Notes the error for cudaGetLastError, and returns it.
cudaError_t refuse(cudaError_t error);
// The current device's sticky error.
cudaError_t device_fault(void);

// Defers `run` on a copy of its argument until the stream is synchronised. It may return a sticky
// error.
cudaError_t defer(cudaStream_t stream, const char *kind, const char *name,
                  cudaError_t (*run)(const void *argument), const void *argument, size_t bytes);
void synchronise_device(void);

// memory.c
typedef struct {
  unsigned char *data;
  size_t bytes;
} Extent;

// The current device's allocation that holds an address; empty if there is none.
Extent device_extent(uint64_t address);
// Whether the bytes lie in one allocation of the current device.
bool on_device(const void *pointer, size_t bytes);
// Whether a word is the address of anything else in this process.
bool is_foreign_address(const void *pointer);
// Device memory can be touched only between these two.
void open_device_memory(bool open);

// launch.c
// What the PTX machine last found wrong.
extern const char *ptx_fault;

// Forgets the devices' faults and launch counts, for a test that has caused one.
void reset_double(void);

#endif
