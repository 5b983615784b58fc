// Where a run goes without --out.
#ifndef SSW_HOST_STUDY_DEFAULT_FOLDER_H
#define SSW_HOST_STUDY_DEFAULT_FOLDER_H

#include "host/study/earlier.h"
#include "host/study/sweep.h"

// results/NAME, or results/NAME-HASH if that is another sweep's, which this one does not extend.
// `wanted` is the beginning of the run's record.
bool default_folder(const Sweep *sweep, const Earlier *blank, const cJSON *wanted,
                    const char **path);

#endif
