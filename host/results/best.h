// The best case of a finished sweep, for each load.
#ifndef SSW_HOST_RESULTS_BEST_H
#define SSW_HOST_RESULTS_BEST_H

#include "host/results/roles.h"

// Writes optimum.csv from the folder's cases.csv: for each set of the load parameters, the worst
// case of the best setting. A setting counts only if all its cases are ok. Warns in `record`, which
// is run.json, of ties and of luck.
bool write_best_cases(Arena *arena, const char *folder, cJSON *record);

#endif
