// A thread that shows a long phase's time, and makes sure that SIGTERM and SIGINT end the program
// within two seconds. Every command keeps its files sound at every instant, so it may be ended at
// any.
#ifndef SSW_HOST_CLI_WATCH_H
#define SSW_HOST_CLI_WATCH_H

#include "host/cli/progress.h"
#include "slipsweep/slipsweep.h"

void begin_watch(ProgressStyle style, const char *phase);
void end_watch(void);

// An ssw_phase_callback, whose user is the sweep. While that is solving, a signal first asks it to
// save and stop.
void watch_phase(void *sweep, const char *phase);

#endif
