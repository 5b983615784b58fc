// What condensation loses: a few cases are solved again on twice the modes, with residual vectors.
#ifndef SSW_HOST_STUDY_RICHER_H
#define SSW_HOST_STUDY_RICHER_H

#include "host/study/study.h"
#include "host/study/sweep.h"

// As prepare_study. With "modes": "auto" it doubles them until the cases no longer change.
bool prepare_sweep(Sweep *sweep, Study *study);

// Warns in `record` if the results change by more than the tolerance. It takes the cases of the
// folder's optimum.csv, if there is one, and a sample of the shard's. A run without a tolerance, or
// whose model was condensed before, gets only warn_about_reach.
bool check_basis(Sweep *sweep, Study *study, const char *folder, cJSON *record);

#endif
