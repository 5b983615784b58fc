// The results of a whole wheel, which has each probe in every sector. A mistuned one reports the
// sector that moves most, and a tuned one sector 0.
#ifndef SSW_HOST_ANALYSIS_SECTORS_H
#define SSW_HOST_ANALYSIS_SECTORS_H

#include "host/analysis/rows.h"

// The sectors among which the worst is sought.
static inline int rival_sectors(const Problem *problem) {
  return problem->spec->wheel.mistuning.node ? problem->spec->wheel.sectors : 1;
}

// For a mistuned wheel, adds each probe's worst sector and amplification to the cases.
bool add_amplification_columns(Arena *arena, Solver *solver);
// A case's status, once that of its tuned wheel is allowed for.
ssw_status compared_status(const Solver *solver, const Case *own, ssw_status status);
// `worst` is among the system's probes. The tuned wheel's result is `column` after its status.
void put_amplification(const Solver *solver, const Case *own, int worst, double result, int column,
                       Buffer *row);

#endif
