// Which back end a sweep runs on.
#ifndef SSW_HOST_SCHEDULE_HARDWARE_H
#define SSW_HOST_SCHEDULE_HARDWARE_H

#include "host/schedule/schedule.h"

typedef struct {
  double cases;    // that are to be solved
  double at_once;  // of them, such as one generation
} CaseCounts;

typedef struct {
  double cpu_seconds, gpu_seconds;
} Forecast;

// `gpu` may be NULL. Its time is without its start.
bool forecast_sweep(const Solver *solver, CaseCounts counts, const Hardware *cpu,
                    const Hardware *gpu, Forecast *forecast, Error *error);

// `auto` takes the GPUs where they are forecast to be sooner, and can run a kernel. If there is a
// driver and it does not, a line that says why is added to `notes`, unless that is NULL.
bool choose_hardware(BackendChoice choice, int threads, const Solver *solver, CaseCounts counts,
                     Hardware *hardware, Buffer *notes, Error *error);

#endif
