#include "host/schedule/team.h"

#include <stdlib.h>
#include <string.h>

#include "host/schedule/message.h"

bool solve_by_helper(const Schedule *schedule, const Source *source, int rank, Chunk *chunk,
                     Error *error) {
  const ssw_team *team = schedule->team;
  const size_t width = (size_t)width_of(schedule);
  const Request request = {chunk->count, chunk->count * (long long)(width * sizeof(double)),
                           schedule->sweep_hash};
  double *cases = malloc((size_t)request.bytes);
  if (!cases) return FAIL(error, "out of memory");
  for (size_t i = 0; i < (size_t)chunk->count; i++) {
    Case own = {.parameters = cases + i * width + 1};
    source->fill(source->context, chunk->first + (long long)i, &own);
    cases[i * width] = (double)own.index;
  }
  team->send(team->user, rank, &request, sizeof request);
  send_bytes(team, rank, cases, (size_t)request.bytes);
  free(cases);
  Answer answer;
  team->receive(team->user, rank, &answer, sizeof answer);
  for (int t = 0; t < TABLES; t++) receive_bytes(team, rank, chunk->rows + t, answer.bytes[t]);
  if (answer.error.code != SSW_OK) {
    set_error(error, answer.error.code, "rank %d: %.1000s", rank, answer.error.message);
    return false;
  }
  memcpy(chunk->statuses, answer.chunk.statuses, sizeof chunk->statuses);
  chunk->reasons = answer.chunk.reasons;
  chunk->effort = answer.chunk.effort;
  for (int t = 0; t < TABLES; t++) TRY(buffer_check(chunk->rows + t, error));
  return true;
}

void dismiss_helpers(const ssw_team *team) {
  for (int rank = 1; rank < team->size; rank++) {
    team->send(team->user, rank, &(Request){0}, sizeof(Request));
  }
}
