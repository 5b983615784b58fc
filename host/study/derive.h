// What is made from a finished folder: the best cases, pivots, surfaces, predictions and report.
#ifndef SSW_HOST_STUDY_DERIVE_H
#define SSW_HOST_STUDY_DERIVE_H

#include "host/results/outputs.h"

// What follows from a folder's whole tables, in two steps between which the answer can be checked.
// `record` is its run.json, and gains their warnings. A shard gets only its cautions' warnings,
// unless `always` is set.
bool derive_answer(Arena *arena, const char *folder, cJSON *record, bool always);
bool derive_pages(Arena *arena, const char *folder, cJSON *record, bool always, Buffer *summary);

// The caller deletes record->root.
bool read_finished_record(Arena *arena, const char *folder, Json *record);

bool report_folder(Arena *arena, const char *folder, Buffer *summary);

// `points` is a CSV file. The predictions go to `table`, and remarks on them to `notes`.
bool predict_from_folder(Arena *arena, const char *folder, const char *points, Buffer *table,
                         Buffer *notes);

// OUTPUT_ANSWER, unless the answer is an optimiser's, which the tables do not give again.
int answer_outputs(const cJSON *record);

// Before a finished folder's files of those kinds are written again. It refuses if any may not be
// replaced, and takes their checksums out of run.json, so that a kill leaves no false one.
bool begin_revision(const Claim *claim, const Json *found, int kinds);

#endif
