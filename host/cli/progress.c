#include "host/cli/progress.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30, LEAST_BAR_WIDTH = 8, USUAL_COLUMNS = 80, LINE_BYTES = 160 };
// Seconds between updates. A log's pause grows with the time so far, within these bounds.
#define BAR_PAUSE 0.1
#define LEAST_LOG_PAUSE 1
#define MOST_LOG_PAUSE 60
#define LOG_PAUSE_SHARE 0.1

static void describe_progress(const ProgressDisplay *display, double share, double seconds_left,
                              char *line) {
  const bool running = display->done < display->cases;
  const long long whole = isfinite(seconds_left) ? (long long)ceil(fmin(seconds_left, 1e15)) : -1;
  char left[LINE_BYTES / 4] = "";
  char iterations[LINE_BYTES / 4] = "";
  if (running && whole >= 0) {
    snprintf(left, sizeof left, ", %lld:%02lld left", whole / 60, whole % 60);
  }
  if (running && whole >= 3600) {
    snprintf(left, sizeof left, ", %lld:%02lld:%02lld left", whole / 3600, whole / 60 % 60,
             whole % 60);
  }
  if (running && display->iterations) {
    snprintf(iterations, sizeof iterations, " (%lld iterations)", display->iterations);
  }
  snprintf(line, LINE_BYTES, "%d %%: %lld of %lld cases%s%s", (int)(100 * share), display->done,
           display->cases, left, iterations);
}

static int terminal_columns(void) {
  struct winsize size;
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : USUAL_COLUMNS;
}

// A line that wrapped could not be drawn over. The iterations go first, and then the bar.
static void draw_bar(double share, char *line) {
  const int room = terminal_columns() - 1;
  const int frame = (int)strlen("[] ");
  char *iterations = strstr(line, " (");
  if (iterations && (int)strlen(line) + frame + LEAST_BAR_WIDTH > room) *iterations = 0;
  const int width = (int)fmin(BAR_WIDTH, room - frame - (int)strlen(line));
  fputc('\r', stderr);
  if (width >= LEAST_BAR_WIDTH) {
    const int filled = (int)(share * width);
    fprintf(stderr, "[%.*s%*s] ", filled, "##############################", width - filled, "");
  }
  fprintf(stderr, "%.*s\033[K", room, line);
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
  char line[LINE_BYTES];
  describe_progress(display, share, seconds_left, line);
  display->bar_is_up = display->style == PROGRESS_BAR;
  if (display->bar_is_up) {
    draw_bar(share, line);
  } else {
    fprintf(stderr, "%s\n", line);
  }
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
