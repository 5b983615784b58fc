// The messages between a leader and its helpers.
#ifndef SSW_HOST_SCHEDULE_MESSAGE_H
#define SSW_HOST_SCHEDULE_MESSAGE_H

#include "host/schedule/schedule.h"

// A request is this header and then, for each case, its index and its parameters. One of no cases
// dismisses.
typedef struct {
  long long count, bytes;
  uint64_t sweep;  // a hash of what the leader is solving
} Request;

// An answer is this header and then the rows of each table.
typedef struct {
  Error error;
  size_t bytes[TABLES];
  Chunk chunk;  // its counts only
} Answer;

// The numbers for each case of a request.
static inline int width_of(const Schedule *schedule) {
  return 1 + schedule->solver->problem->spec->parameters.count;
}

void send_bytes(const ssw_team *team, int rank, const void *data, size_t bytes);
void receive_bytes(const ssw_team *team, int rank, Buffer *into, size_t bytes);

#endif
