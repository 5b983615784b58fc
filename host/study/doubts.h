// The warnings that follow from a sweep and its model, before any case is solved.
#ifndef SSW_HOST_STUDY_DOUBTS_H
#define SSW_HOST_STUDY_DOUBTS_H

#include "host/study/study.h"

// `notes` gets what is only worth knowing.
void warn_about_sweep(const Study *study, cJSON *record, Buffer *notes);
// A rule of thumb, for where no case is solved on a richer basis.
void warn_about_reach(const Problem *problem, cJSON *record);

#endif
