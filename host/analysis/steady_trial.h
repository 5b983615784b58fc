// One frequency of `steady`: it is stepped in time until it repeats, on finer rungs until it is
// accurate.
#ifndef SSW_HOST_ANALYSIS_STEADY_TRIAL_H
#define SSW_HOST_ANALYSIS_STEADY_TRIAL_H

#include "host/analysis/response.h"
#include "host/analysis/step_refinement.h"

enum {
  LEAST_STEPS = 64,  // a period, on the first rung
};
#define SEARCH_SHARE 0.25  // of a peak's tolerance; the rest is its point's

typedef struct {
  Point point;
  double *node;
  Receipt receipt;
  StepRefinement refinement;
  int unsettled, flips, extra_rungs;
  double path;  // of the last rung
  int cycle;    // the load's periods in one of the motion's
  bool recorded, started, pending, unbounded;
} Trial;

static inline int node_size(const System *system) {
  return NODE_FIELDS + system->probes * NODE_PROBE_FIELDS + system->terms * (NODE_TERM_FIELDS + 1);
}

bool start_trial(Batch *batch, const Case *own, Trial *trial);
// Of a trial that is pending. It stays so if a finer rung is needed.
bool continue_trial(Batch *batch, Case *own, Trial *trial);

#endif
