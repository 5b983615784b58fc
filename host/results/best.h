// The best case of a finished sweep, for each load.
#ifndef SSW_HOST_RESULTS_BEST_H
#define SSW_HOST_RESULTS_BEST_H

#include "host/formats/json.h"
#include "host/results/reader.h"

// The column that a study minimises unless it says otherwise: the first probe's peak or maximum.
// NULL if it has none.
const char *main_result(Arena *arena, const cJSON *study, const Table *cases);

// Writes optimum.csv from the folder's cases.csv: the `ok` case with the least main result, for
// each set of the load parameters. `study` is run.json's.
bool write_best_cases(Arena *arena, const char *folder, const cJSON *study);

// Describes optimum.csv for a person.
bool describe_best_cases(Arena *arena, const char *folder, const cJSON *study, Buffer *summary);

#endif
