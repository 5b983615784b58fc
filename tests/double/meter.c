// Meters the kernels' traffic with device memory. They are compiled for it as for a sanitizer,
// which makes every load and store call one of the functions below. Each warp adds a line to the
// file that DOUBLE_METER names:
//
//   kernel bytes sectors least
//
// A request is one instruction's n-th access in each of the warp's threads. `sectors` counts the
// 32-byte sectors of all the requests, and `least` those that the same data would fill if it were
// adjacent. `bytes` is the size of the distinct sectors read plus that of those written: the
// traffic if the cache were perfect within a launch.
#include <kernel_as_c.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/double/double.h"

enum { SECTOR = 32, WARP = 32, SITES = 1 << 14 };

typedef struct {
  uint64_t request, address;
  uint32_t bytes, written;
} Access;

// How often the present thread has come to an instruction.
typedef struct {
  uintptr_t instruction;
  uint64_t thread, visits;
} Site;

static Access *accesses;
static size_t count, capacity;
static Site sites[SITES];
static uint64_t warp;
static const char *kernel;

static int by_request(const void *a, const void *b) {
  const Access *x = a;
  const Access *y = b;
  if (x->request != y->request) return x->request < y->request ? -1 : 1;
  return (x->address > y->address) - (x->address < y->address);
}

static bool repeats(size_t i, uint64_t unit) {
  return i && accesses[i].request == accesses[i - 1].request &&
         accesses[i].address / unit == accesses[i - 1].address / unit;
}

static size_t count_sectors(void) {
  size_t sectors = 0;
  qsort(accesses, count, sizeof *accesses, by_request);
  for (size_t i = 0; i < count; i++) sectors += !repeats(i, SECTOR);
  return sectors;
}

__attribute__((destructor)) static void end_warp(void) {
  const char *path = getenv("DOUBLE_METER");
  FILE *file = count && path ? fopen(path, "ae") : NULL;
  if (file) {
    const size_t sectors = count_sectors();
    size_t least = 0;
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
      bytes += repeats(i, 1) ? 0 : accesses[i].bytes;
      if (i + 1 == count || accesses[i + 1].request != accesses[i].request) {
        least += (bytes + SECTOR - 1) / SECTOR;
        bytes = 0;
      }
    }
    for (size_t i = 0; i < count; i++) accesses[i].request = accesses[i].written;
    fprintf(file, "%s %zu %zu %zu\n", kernel, SECTOR * count_sectors(), sectors, least);
    fclose(file);
  }
  count = 0;
}

static void note(const void *address, size_t bytes, bool written, const void *instruction) {
  if (!on_device(address, bytes)) return;
  const uint64_t index = (uint64_t)blockIdx.x * blockDim.x + threadIdx.x;
  const uint64_t launch = (uint64_t)double_launches << 32;
  if (warp != launch + index / WARP) {
    end_warp();
    warp = launch + index / WARP;
    kernel = double_kernel_name;
  }
  size_t slot = (uintptr_t)instruction % SITES;
  while (sites[slot].instruction && sites[slot].instruction != (uintptr_t)instruction) {
    slot = (slot + 1) % SITES;
  }
  if (sites[slot].thread != launch + index) {
    sites[slot] = (Site){(uintptr_t)instruction, launch + index, 0};
  }
  if (count == capacity) {
    capacity = 2 * capacity + 4096;
    Access *grown = realloc(accesses, capacity * sizeof *accesses);
    if (!grown) abort();
    accesses = grown;
  }
  accesses[count++] =
      (Access){sites[slot].visits++ * SITES + slot, (uintptr_t)address, (uint32_t)bytes, written};
}

// NOLINTBEGIN(bugprone-reserved-identifier): the compiler chooses these names
#define HOOKS(bytes)                                     \
  void __asan_load##bytes##_noabort(const void *at) {    \
    note(at, bytes, false, __builtin_return_address(0)); \
  }                                                      \
  void __asan_store##bytes##_noabort(const void *at) {   \
    note(at, bytes, true, __builtin_return_address(0));  \
  }
HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)
void __asan_loadN_noabort(const void *at, size_t bytes) {
  note(at, bytes, false, __builtin_return_address(0));
}

void __asan_storeN_noabort(const void *at, size_t bytes) {
  note(at, bytes, true, __builtin_return_address(0));
}

// NOLINTEND(bugprone-reserved-identifier)
