// A loaded sweep file, and all that its caller has set on it.
#ifndef SSW_HOST_STUDY_SWEEP_H
#define SSW_HOST_STUDY_SWEEP_H

#include <stdatomic.h>

#include "host/formats/json.h"
#include "host/study/options.h"

typedef struct {
  Json json;
  Options options;
  ssw_row_callback *on_row;
  ssw_progress_callback *on_progress;
  ssw_iterations_callback *on_iterations;
  ssw_phase_callback *on_phase;
  void *row_user, *progress_user, *iterations_user, *phase_user;
  ssw_team team;
  atomic_bool stop;
  Buffer summary;  // of the last call, for a person
  cJSON *record;   // holds that call's "warnings"
} Sweep;

#endif
