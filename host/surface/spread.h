// How a result of a mistuned wheel is spread over the random patterns, at each setting of the
// parameters that are listed.
#ifndef SSW_HOST_SURFACE_SPREAD_H
#define SSW_HOST_SURFACE_SPREAD_H

#include "host/results/roles.h"
#include "host/surface/survey.h"

typedef struct {
  double *setting;  // the listed parameters' values
  double *sorted;   // the results of the cases that are ok, rising
  size_t count, flagged;
} Spread;

typedef struct {
  const char *result;
  Columns listed, drawn;  // the parameters that vary: those of a setting, and those of a pattern
  Spread *spread;
  int count;  // 0 if the study has no random patterns, or too many settings to show
} Spreads;

// The first probe's column of amplifications; NULL if there is none.
const char *amplification_result(const Survey *survey);

// `result` names a column of the cases, or is NULL.
bool find_spreads(const Survey *survey, const char *result, Spreads *spreads);

// By nearest rank, as in a pivot.
double percentile_of(const Spread *spread, double percentile);

bool describe_amplification(const Survey *survey, Buffer *summary);

#endif
