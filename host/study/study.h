// A sweep that is ready to be solved, and the steps that the commands share.
#ifndef SSW_HOST_STUDY_STUDY_H
#define SSW_HOST_STUDY_STUDY_H

#include "host/analysis/analysis.h"
#include "host/schedule/schedule.h"

// Its parts point at each other, so it is never copied.
typedef struct {
  Arena arena;
  Spec spec;
  Problem problem;
  Solver solver;
  Richness richness;
} Study;

// Release the study even if this fails.
bool prepare_study(const Json *json, Richness richness, Study *study);
void release_study(Study *study);

// The cases of a study's design, or of a shard of it.
typedef struct {
  const Design *design;
  Shard shard;
} DesignSource;

Source design_source(const DesignSource *context);

// On one thread OpenBLAS's results do not depend on the machine's cores, and its threads do not
// fight ours. It fails if there is no room for its buffer.
bool prepare_blas(Error *error);

#endif
