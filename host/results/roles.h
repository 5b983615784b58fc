// What each parameter of a finished study is to its answer, by run.json's "study".
#ifndef SSW_HOST_RESULTS_ROLES_H
#define SSW_HOST_RESULTS_ROLES_H

#include "host/base/limits.h"
#include "host/formats/json.h"
#include "host/results/format.h"

enum { MOST_LOAD_SETS = 4096 };

typedef struct {
  int count;
  int column[MOST_PARAMETERS];
  bool sampled;  // any of them
} Columns;

typedef struct {
  int objective;  // its column; -1 if there is none
  double sign;    // with which it is to be small
  // The parameters that vary: the loads, each set of which has its own answer; the designer's; and
  // the rest, at whose worst a setting is judged.
  Columns loads, chosen, scattered;
} Roles;

// The column that a study is judged by: unless it says otherwise, the first probe's peak or
// maximum. NULL if it has none.
const char *main_result(Arena *arena, const cJSON *study, const Table *cases);

Roles find_roles(Arena *arena, const cJSON *study, const Table *cases);
bool is_chosen(const cJSON *parameter);

// Their names, with commas between.
const char *list_columns(Arena *arena, const Table *table, const Columns *columns);

#endif
