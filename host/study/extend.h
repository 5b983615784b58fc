// Solves the new cases that lie among an earlier run's, and passes both on in the design's order.
#ifndef SSW_HOST_STUDY_EXTEND_H
#define SSW_HOST_STUDY_EXTEND_H

#include "host/study/earlier.h"

// For the positions from `first` to earlier->end. `check` sees each chunk of new cases, with their
// source.
bool extend_earlier(Earlier *earlier, long long first, const Schedule *schedule, const Sink *sink,
                    bool (*check)(void *context, const Source *source, const Chunk *chunk,
                                  Error *error));

#endif
