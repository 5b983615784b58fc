// The search for branches that are not connected to the main one. It starts Newton's method from
// each resonance that the structure would have with its joints stuck, sliding, or half open.
#ifndef SSW_HOST_ANALYSIS_HHB_ISOLATED_H
#define SSW_HOST_ANALYSIS_HHB_ISOLATED_H

#include "host/analysis/hhb/trace.h"

enum { MOST_ISOLATED = 4 };

typedef struct {
  double frequency, share;
  Receipt resonant, plain;  // the jobs from the resonant motion, and from rest
  const double *node;       // a solution that the latter did not find; or NULL
} Seed;

// Starts as {0}.
typedef struct {
  Seed *seed;
  int seeds, next;
  bool begun, collected, finished;
  Trace *trace[MOST_ISOLATED];
  int count;
} Isolated;

// Call it in each round once the main branch is finished, until this is.
bool search_isolated(Batch *batch, Case *own, const Trace *main, Isolated *isolated);

#endif
