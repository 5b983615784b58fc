// OpenBLAS starts threads as it is loaded. They spin for a while, and the library never uses them.
// Under a limit on the address space they may try for ever to map their buffers, so the program
// then starts again without them.
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MOST_VARIABLES = 4096 };

void openblas_set_num_threads(int threads) __attribute__((weak));
int blas_thread_shutdown_(void) __attribute__((weak));

static int is_limited(int resource) {
  struct rlimit limit;
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

// This runs before any library is set up, when setenv would not last. Of two settings the first
// counts.
static void start_without_threads(int count, char **words, char **variables) {
  static char *changed[MOST_VARIABLES + 2] = {"OPENBLAS_NUM_THREADS=1"};
  (void)count;
  if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return;
  if (*variables && strcmp(*variables, *changed) == 0) return;
  for (int i = 0; variables[i]; i++) {
    if (i == MOST_VARIABLES) return;
    changed[i + 1] = variables[i];
  }
  execve("/proc/self/exe", words, changed);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(int, char **,
                                                            char **) = start_without_threads;

__attribute__((constructor)) static void stop_threads(void) {
  if (!openblas_set_num_threads || !blas_thread_shutdown_) return;
  openblas_set_num_threads(1);
  blas_thread_shutdown_();
}
