// A rank that solves the windows which its leader sends.
#ifndef SSW_HOST_SCHEDULE_HELPER_H
#define SSW_HOST_SCHEDULE_HELPER_H

#include "host/schedule/schedule.h"

typedef bool CheckChunk(void *context, const Source *source, const Chunk *chunk, Error *error);

// Solves until it is dismissed. `check` sees each chunk before it is kept. With no schedule, it
// answers each request with `error`.
void serve_leader(const ssw_team *team, const Schedule *schedule, CheckChunk *check, void *context,
                  Error *error);

#endif
