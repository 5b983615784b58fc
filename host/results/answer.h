// A folder's optimum.csv, for a person.
#ifndef SSW_HOST_RESULTS_ANSWER_H
#define SSW_HOST_RESULTS_ANSWER_H

#include "host/results/roles.h"

// The table has no columns if there is no such file. Release the rows even if this fails.
bool read_optimum(Arena *arena, const char *folder, Table *table, Buffer *rows);

// Warns in `record`, which is run.json, if the answer lies at the edge of a range.
bool judge_answer(Arena *arena, const char *folder, cJSON *record);

bool describe_answer(Arena *arena, const char *folder, const cJSON *study, Buffer *summary);

#endif
