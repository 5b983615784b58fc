// What every kind of fit gives, and the two kinds that need no solver.
#ifndef SSW_HOST_FIT_FIT_H
#define SSW_HOST_FIT_FIT_H

#include "host/fit/search.h"
#include "host/formats/json.h"

enum { FIT_FORMAT = 1, MOST_FIT_ROWS = 200000 };
#define POOR_FIT 0.1  // an RMS residual

typedef struct {
  Arena arena;
  Search search;  // the one that is reported
  cJSON *record;  // becomes fit.json
  Buffer summary;
  // For the plot
  const char *x_name, *y_name;
  double *x, *measured, *fitted;
  int points;
} Fit;

// A law to a record of displacement and force.
bool fit_loop(Fit *fit, const char *path, const ssw_fit_options *options,
              const ssw_fit_columns *columns);

// A linear joint to the FRFs of substructures and their assembly. `node` is the fit file's
// "impedance".
bool fit_impedance(Fit *fit, const Json *json, const cJSON *node);

// Refuses a folder in which a fit would replace one of its inputs, or a file that no fit wrote.
// `input` has no root if it is a record.
bool check_fit_folder(Arena *arena, const char *folder, const Json *input);

// Adds the unknowns and the verdict to the summary, and writes fit.json, fit.csv and fit.svg if
// there is a folder. *trusted is false if the fit is poor or leaves an unknown unfixed.
bool finish_fit(Fit *fit, const char *folder, bool *trusted);

#endif
