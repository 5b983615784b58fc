// What a report shows that no table holds. Each is solved from a changed copy of the sweep, and
// kept under "pictures" in the record: the answer without friction, a transient's history, or mode
// shapes.
#ifndef SSW_HOST_STUDY_PICTURES_H
#define SSW_HOST_STUDY_PICTURES_H

#include "host/study/study.h"
#include "host/study/sweep.h"

// One that cannot be solved is left out, and fails nothing.
bool add_pictures(Sweep *sweep, Study *study, const char *folder, double case_seconds,
                  cJSON *record);

#endif
