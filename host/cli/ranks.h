// Running as one of the ranks of an MPI job.
#ifndef SSW_HOST_CLI_RANKS_H
#define SSW_HOST_CLI_RANKS_H

#include "slipsweep/slipsweep.h"

// Joins the job, if a launcher started this process with others. Otherwise the team has one rank.
bool join_ranks(ssw_team *team, ssw_error *error);
void leave_ranks(void);

#endif
