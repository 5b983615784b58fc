#include "host/cli/watch.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

// In ticks.
enum {
  TICKS_A_SECOND = 10,
  GRACE = 15,            // for a run to save its checkpoint
  QUIET = 20,            // a shorter phase is not shown
  MOST_LOG_PAUSE = 600,  // between lines, which come ever more rarely
  LOG_PAUSE_DIVISOR = 4,
};
#define TICK_NANOSECONDS (1000000000L / TICKS_A_SECOND)

static struct {
  pthread_t thread;
  sem_t ending;
  bool running;
  ProgressStyle style;
  _Atomic(const char *) phase;
  _Atomic(ssw_sweep *) solving;
  atomic_bool signalled;
} watch;

static void leave(void) {
  static const char words[] = "stopped; run the same command again to go on\n";
  const ssize_t written = write(STDERR_FILENO, words, sizeof words - 1);
  (void)written;
  _exit(SSW_FAILED);
}

static void take_signal(int number) {
  ssw_sweep *sweep = watch.solving;
  (void)number;
  if (!sweep || !watch.running || atomic_exchange(&watch.signalled, true)) leave();
  ssw_cancel(sweep);
}

static void show_phase(const char *phase, int ticks, int *next) {
  const int seconds = ticks / TICKS_A_SECOND;
  const int pause =
      ticks / LOG_PAUSE_DIVISOR < MOST_LOG_PAUSE ? ticks / LOG_PAUSE_DIVISOR : MOST_LOG_PAUSE;
  if (watch.style == PROGRESS_BAR) fprintf(stderr, "\r%s: %d s\033[K", phase, seconds);
  if (watch.style == PROGRESS_PLAIN) fprintf(stderr, "%s: %d s\n", phase, seconds);
  if (watch.style == PROGRESS_JSON) show_phase_as_json(phase, seconds);
  *next = ticks + (watch.style == PROGRESS_BAR || pause < QUIET ? QUIET : pause);
}

// Returns false once the watch is over.
static bool wait_a_tick(void) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_sec += (until.tv_nsec + TICK_NANOSECONDS) / (TICK_NANOSECONDS * TICKS_A_SECOND);
  until.tv_nsec = (until.tv_nsec + TICK_NANOSECONDS) % (TICK_NANOSECONDS * TICKS_A_SECOND);
  return sem_timedwait(&watch.ending, &until) != 0;
}

static void *keep_watch(void *unused) {
  const char *phase = watch.phase;
  bool shown = false;
  int next = QUIET;
  int waited = 0;
  for (int ticks = 1; wait_a_tick(); ticks++) {
    waited += watch.signalled;
    if (waited > GRACE) leave();
    if (phase != watch.phase) {
      phase = watch.phase;
      ticks = 0;
      next = QUIET;
    }
    if (watch.solving || ticks < next) continue;
    show_phase(phase, ticks, &next);
    shown = true;
  }
  if (shown && watch.style == PROGRESS_BAR) fputs("\r\033[K", stderr);
  return unused;
}

void begin_watch(ProgressStyle style, const char *phase) {
  const struct sigaction action = {.sa_handler = take_signal, .sa_flags = SA_RESTART};
  watch.style = resolved_style(style);
  watch.phase = phase;
  watch.running = sem_init(&watch.ending, 0, 0) == 0 &&
                  pthread_create(&watch.thread, NULL, keep_watch, NULL) == 0;
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
}

void end_watch(void) {
  watch.solving = NULL;
  if (!watch.running) return;
  sem_post(&watch.ending);
  pthread_join(watch.thread, NULL);
  watch.running = false;
}

void watch_phase(void *sweep, const char *phase) {
  watch.solving = strcmp(phase, SSW_PHASE_SOLVING) == 0 ? sweep : NULL;
  watch.phase = phase;
}
