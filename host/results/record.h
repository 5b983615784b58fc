// run.json: what was run, on what, and how it went.
#ifndef SSW_HOST_RESULTS_RECORD_H
#define SSW_HOST_RESULTS_RECORD_H

#include "host/results/folder.h"

// Begins the record with the format, the version, the hashes of the inputs, the shard and a
// description of the study from which the tables can be understood without the sweep file. The
// caller deletes *record.
bool begin_record(Arena *arena, const Problem *problem, Shard shard, cJSON **record);

void record_hardware(cJSON *record, const Hardware *hardware);

#endif
