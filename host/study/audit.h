// `--audit N`: some points of a run are solved again by the other method, on a richer condensation.
#ifndef SSW_HOST_STUDY_AUDIT_H
#define SSW_HOST_STUDY_AUDIT_H

#include "host/study/study.h"

typedef struct {
  const Study *study;
  DesignSource source;
  long long count;  // of points to sample
  Table table;      // of the sampled points
  Buffer sampled;   // their rows of the points table
} Audit;

bool begin_audit(const Study *study, DesignSource source, int count, Audit *audit, Error *error);

// Keeps those of a chunk's points that are in the sample.
void sample_chunk(Audit *audit, const Chunk *chunk);

// Takes the sample from a finished folder instead. *stored is false if that lacks the points, which
// leaves the sample as it was.
bool sample_folder(Audit *audit, Arena *arena, const char *folder, bool *stored);

// A case for each sampled row, at that row's frequency alone. It takes the row's number, to be
// matched with it.
Source sampled_source(const Audit *audit);

// A copy of the sweep that owns `analysis`, and writes nothing. NULL if memory runs out.
cJSON *sweep_with_analysis(const Spec *spec, cJSON *analysis);

// Writes audit.csv if there is a folder, describes the differences, and warns in `record` of any
// beyond the tolerance.
bool finish_audit(Audit *audit, const Schedule *schedule, const char *folder, cJSON *record,
                  Buffer *summary, Error *error);

#endif
