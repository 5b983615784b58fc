#include "host/schedule/message.h"

// A message is always taken in whole, in pieces, so that the two ends stay in step even if memory
// runs out.
enum { PIECE_BYTES = 1 << 16 };

void send_bytes(const ssw_team *team, int rank, const void *data, size_t bytes) {
  for (size_t done = 0; done < bytes; done += PIECE_BYTES) {
    team->send(team->user, rank, (const char *)data + done,
               bytes - done < PIECE_BYTES ? bytes - done : PIECE_BYTES);
  }
}

void receive_bytes(const ssw_team *team, int rank, Buffer *into, size_t bytes) {
  char piece[PIECE_BYTES];
  for (size_t done = 0; done < bytes; done += PIECE_BYTES) {
    const size_t size = bytes - done < PIECE_BYTES ? bytes - done : PIECE_BYTES;
    team->receive(team->user, rank, piece, size);
    buffer_append(into, piece, size);
  }
}
