// Shows a run's progress on standard error: a bar on a terminal, and lines in a log.
#ifndef SSW_HOST_CLI_PROGRESS_H
#define SSW_HOST_CLI_PROGRESS_H

#include <stdbool.h>

typedef enum {
  PROGRESS_AUTO,
  PROGRESS_BAR,
  PROGRESS_PLAIN,
  PROGRESS_JSON,
  PROGRESS_NONE
} ProgressStyle;

typedef struct {
  ProgressStyle style;
  double began, shown;
  bool bar_is_up;
  long long done, cases, iterations;  // the latest
  double ends;                        // the time at which the run is expected to
} ProgressDisplay;

// A bar on a terminal, and else plain lines, in place of PROGRESS_AUTO.
ProgressStyle resolved_style(ProgressStyle style);
// With the counts that were shown last, which readers of these lines expect.
void show_phase_as_json(const char *phase, int seconds);

// An ssw_progress_callback.
void show_progress(void *display, long long done, long long cases, double seconds_left);
// An ssw_iterations_callback.
void show_iterations(void *display, long long iterations);
void end_progress(ProgressDisplay *display);

#endif
