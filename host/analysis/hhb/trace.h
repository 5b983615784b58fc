// One branch from first to last: it is traced, and then its points and peaks are refined.
#ifndef SSW_HOST_ANALYSIS_HHB_TRACE_H
#define SSW_HOST_ANALYSIS_HHB_TRACE_H

#include "host/analysis/hhb/peaks.h"

typedef struct {
  Branch branch;
  Points points;
  Peaks peaks;
  bool refining, rechecked, finished;
} Trace;

// Of the main branch.
bool begin_trace(Batch *batch, const Case *own, Trace *trace);
bool continue_trace(Batch *batch, Case *own, Trace *trace);

#endif
