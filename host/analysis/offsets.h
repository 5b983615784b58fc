// A slider that sticks all through a period holds whatever force an earlier motion left in it.
// Where that force presses a contact, closes a gap or stretches a cubic spring, the amplitude
// depends on history.
#ifndef SSW_HOST_ANALYSIS_OFFSETS_H
#define SSW_HOST_ANALYSIS_OFFSETS_H

#include <complex.h>

#include "host/analysis/response.h"

// Starts as {0}, for each case.
typedef struct {
  double complex *flexibility;  // [terms][terms], at rest
} Offsets;

// Adds a caution if the effect may pass the tolerance. It is an estimate of the order alone.
bool judge_offsets(Batch *batch, Case *own, const Point *point, Offsets *offsets);

#endif
