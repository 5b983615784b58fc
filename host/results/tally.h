// Turns the rows of cautions.csv into warnings.
#ifndef SSW_HOST_RESULTS_TALLY_H
#define SSW_HOST_RESULTS_TALLY_H

#include "host/formats/json.h"
#include "host/schedule/table.h"

// Starts as {0}. For each kind it counts the cases, and keeps the first row.
typedef struct {
  struct {
    long long cases;
    double first_case, last_case, hz, value;
  } of[CAUTION_KINDS];
} Tally;

// The rows must come in order.
void tally_caution(Tally *tally, const Table *table, const double *row);
// Starts afresh from the folder's table, if it has one.
bool tally_folder(Arena *arena, const char *folder, Tally *tally);
void warn_of_cautions(const Tally *tally, cJSON *record);

#endif
