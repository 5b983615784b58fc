// The strict test double of the CUDA runtime, cuBLAS and cuFFT: what its parts share. Its results
// are never GPU results.
//
// It is set by the environment:
// - DOUBLE_DEVICES: how many there are (default 1); -1 for no driver.
// - DOUBLE_MEMORY: the bytes that each has.
// - DOUBLE_HIDDEN_MEMORY: those of them that are reported free but cannot be had.
// - DOUBLE_FAULT: "LAUNCH:CODE". That launch, counted from 1, ends in that sticky error.
// - DOUBLE_SKEW: a factor on the numbers below 0.1 in every download, as from a faulty device.
// - DOUBLE_KILOHERTZ: the clock that it reports, which decides whether `auto` takes it.
// - DOUBLE_LOG: a file that receives a line for each operation as it runs.
#ifndef SSW_DOUBLE_DOUBLE_H
#define SSW_DOUBLE_DOUBLE_H

#include <cuda_runtime_api.h>
#include <stdbool.h>

enum { MOST_DEVICES = 8 };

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
cudaError_t defer(cudaStream_t stream, const char *what, cudaError_t (*run)(const void *argument),
                  const void *argument, size_t bytes);
void synchronise_device(void);

// Whether the bytes lie in one allocation of the current device.
bool on_device(const void *pointer, size_t bytes);
// Whether a word is the address of anything else in this process.
bool is_foreign_address(const void *pointer);
// Device memory can be touched only between these two.
void open_device_memory(bool open);

// Forgets the devices' faults and launch counts, for a test that has caused one.
void reset_double(void);

#endif
