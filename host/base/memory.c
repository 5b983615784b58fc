#include "host/base/memory.h"

#include <math.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { BLAS_BUFFER_MB = 129, MOST_BLAS_BUFFERS = 128 };
#define THREAD_BYTES 420e6  // twice what one maps: its buffer, its stack and its heap

void *blas_memory_alloc(int position) __attribute__((weak));
void blas_memory_free(void *buffer) __attribute__((weak));

static double address_limit(void) {
  double least = INFINITY;
  for (int data = 0; data < 2; data++) {
    struct rlimit limit;
    if (getrlimit(data ? RLIMIT_DATA : RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
      continue;
    }
    least = fmin(least, (double)limit.rlim_cur);
  }
  return least;
}

double usable_memory(void) {
  return fmin(address_limit(), (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE));
}

static bool has_room_for_buffer(void) {
  const size_t bytes = (size_t)BLAS_BUFFER_MB << 20;
  void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return room != MAP_FAILED && munmap(room, bytes) == 0;
}

bool reserve_blas_buffers(int *threads, Error *error) {
  static atomic_int reserved;  // OpenBLAS keeps them for the life of the process
  const double limit = address_limit();
  if (isinf(limit) || !blas_memory_alloc || !blas_memory_free) return true;
  const int wanted = (int)fmin(fmin(*threads, MOST_BLAS_BUFFERS), fmax(1, limit / THREAD_BYTES));
  void *buffer[MOST_BLAS_BUFFERS];
  int held = 0;
  for (; held < wanted && (held < reserved || has_room_for_buffer()); held++) {
    buffer[held] = blas_memory_alloc(0);
  }
  for (int i = 0; i < held; i++) blas_memory_free(buffer[i]);
  if (held > reserved) reserved = held;
  *threads = held;
  if (held > 0) return true;
  return FAIL(error,
              "out of memory: a limit of %.0f MB (ulimit -v or -d) leaves no room for the %d MB "
              "that OpenBLAS maps",
              limit / (1 << 20), BLAS_BUFFER_MB);
}
