#include "host/cli/progress.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
// Seconds between updates. A log's pause grows with the time so far, within these bounds.
#define BAR_PAUSE 0.1
#define LEAST_LOG_PAUSE 1
#define MOST_LOG_PAUSE 60
#define LOG_PAUSE_SHARE 0.1

static void print_time_left(double seconds) {
  if (!isfinite(seconds)) return;
  const long long whole = (long long)ceil(fmin(seconds, 1e15));
  if (whole < 3600) fprintf(stderr, ", %lld:%02lld left", whole / 60, whole % 60);
  if (whole >= 3600) {
    fprintf(stderr, ", %lld:%02lld:%02lld left", whole / 3600, whole / 60 % 60, whole % 60);
  }
}

static double clock_seconds(void) {
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

ProgressStyle resolved_style(ProgressStyle style) {
  if (style != PROGRESS_AUTO) return style;
  return isatty(STDERR_FILENO) ? PROGRESS_BAR : PROGRESS_PLAIN;
}

static atomic_llong last_done, last_cases;

void show_phase_as_json(const char *phase, int seconds) {
  fprintf(stderr,
          "{\"done\": %lld, \"cases\": %lld, \"seconds\": %d, \"seconds_left\": null, "
          "\"iterations\": 0, \"phase\": \"%s\"}\n",
          last_done, last_cases, seconds, phase);
}

// A log gets a line each second at first, and ever fewer, down to one a minute.
static void show(ProgressDisplay *display) {
  const long long done = display->done;
  const long long cases = display->cases;
  const double now = clock_seconds();
  const double seconds_left = display->ends < now ? 0 : display->ends - now;
  const double share = cases ? (double)done / (double)cases : 1;
  display->style = resolved_style(display->style);
  last_done = done;
  last_cases = cases;
  if (display->began == 0) display->began = now;
  const double log_pause =
      fmin(MOST_LOG_PAUSE, fmax(LEAST_LOG_PAUSE, LOG_PAUSE_SHARE * (now - display->began)));
  const double pause = display->style == PROGRESS_BAR ? BAR_PAUSE : log_pause;
  if (display->style == PROGRESS_NONE ||
      (display->shown > 0 && now < display->shown + pause && done < cases)) {
    return;
  }

  // A line of JSON, or else words, perhaps after a bar.
  display->shown = now;
  if (display->style == PROGRESS_JSON) {
    fprintf(stderr, "{\"done\": %lld, \"cases\": %lld, \"seconds\": %.3f, \"seconds_left\": ", done,
            cases, now - display->began);
    fprintf(stderr, isfinite(seconds_left) ? "%.3f" : "null", seconds_left);
    fprintf(stderr, ", \"iterations\": %lld}\n", display->iterations);
    return;
  }
  if (display->style == PROGRESS_BAR) {
    const int filled = (int)(share * BAR_WIDTH);
    fprintf(stderr, "\r[%.*s%*s] ", filled, "##############################", BAR_WIDTH - filled,
            "");
    display->bar_is_up = true;
  }
  fprintf(stderr, "%.0f %%: %lld of %lld cases", floor(100 * share), done, cases);
  if (done < cases) print_time_left(seconds_left);
  if (done < cases && display->iterations) {
    fprintf(stderr, " (%lld iterations)", display->iterations);
  }
  fputs(display->bar_is_up ? "\033[K" : "\n", stderr);
}

void show_progress(void *context, long long done, long long cases, double seconds_left) {
  ProgressDisplay *display = context;
  display->done = done;
  display->cases = cases;
  display->ends = clock_seconds() + seconds_left;
  show(display);
}

void show_iterations(void *context, long long iterations) {
  ProgressDisplay *display = context;
  display->iterations = iterations;
  show(display);
}

void end_progress(ProgressDisplay *display) {
  if (display->bar_is_up) fputs("\r\033[K", stderr);
  display->bar_is_up = false;
}
