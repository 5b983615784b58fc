// The files that a run writes, and the rule for them: never write over an input, and replace or
// remove only what slipsweep can tell that it wrote.
#ifndef SSW_HOST_RESULTS_OUTPUTS_H
#define SSW_HOST_RESULTS_OUTPUTS_H

#include "host/formats/json.h"

enum {
  OUTPUT_RECORDS = 1,
  OUTPUT_TABLES = 2,  // with their parts
  OUTPUT_ANSWER = 4,
  OUTPUT_PAGES = 8,  // the report, the pivots and the surfaces
  OUTPUT_AUDIT = 16,
  OUTPUT_DERIVED = OUTPUT_ANSWER | OUTPUT_PAGES | OUTPUT_AUDIT,
  OUTPUT_ALL = OUTPUT_RECORDS | OUTPUT_TABLES | OUTPUT_DERIVED
};

typedef struct {
  Arena *arena;
  const char *folder;
  const cJSON *found;  // the folder's run.json or checkpoint; or NULL
  const Json *sweep;   // whose files are the inputs; or NULL
  int pivots;          // that are to be written
  bool overwrite;      // a file that slipsweep wrote may go even if it has changed since
} Claim;

// Those that a record's study asks for.
int pivot_count(const cJSON *record);

// Refuses if any file of those kinds is in the way, and may not be replaced.
bool check_outputs_of(const Claim *claim, int kinds);
// The same, and then removes them.
bool clear_outputs(const Claim *claim, int kinds);

// The first output that exists; NULL if there is none.
const char *first_output(Arena *arena, const char *folder);

// Lists the checksums of the files of those kinds; or takes them off the list, while they are being
// replaced.
bool list_outputs(Arena *arena, const char *folder, cJSON *record, int kinds);
void unlist_outputs(cJSON *record, int kinds, int pivots);

#endif
