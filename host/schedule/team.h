// Windows of cases that are solved by other processes. The leader sends each case's index and
// parameters, and a helper answers with the rows; so any source of cases can be shared, an
// optimiser's too.
#ifndef SSW_HOST_SCHEDULE_TEAM_H
#define SSW_HOST_SCHEDULE_TEAM_H

#include "host/schedule/schedule.h"

// On the leader: has the helper of that rank solve the chunk.
bool solve_by_helper(const Schedule *schedule, const Source *source, int rank, Chunk *chunk,
                     Error *error);
// On the leader: tells every helper that there is no more work.
void dismiss_helpers(const ssw_team *team);

#endif
