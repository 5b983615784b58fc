// A window of cases, from their parameters to their rows; and how many cases each should have.
#ifndef SSW_HOST_SCHEDULE_WINDOW_H
#define SSW_HOST_SCHEDULE_WINDOW_H

#include "host/schedule/schedule.h"

typedef struct {
  int workers, threads_each;
  double least, best, most;  // cases in a window
  size_t jobs_per_case;      // as Batch has it
} WindowSizes;

WindowSizes size_windows(const Schedule *schedule, double cases, int helpers);

// A worker's place on a device. Close it even if opening fails.
bool open_station(const Schedule *schedule, const WindowSizes *sizes, int device, Station *station,
                  Error *error);
void close_station(const Station *station);

// Solves the chunk's cases, and fills in its rows.
bool solve_chunk(const Schedule *schedule, const Source *source, const WindowSizes *sizes,
                 const Station *station, Pulse pulse, Chunk *chunk, Error *error);

#endif
