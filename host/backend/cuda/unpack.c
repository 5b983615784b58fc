// Fetches the results that kernels/cuda/results.cu has packed, and gives them their usual form.
#include <stdlib.h>
#include <string.h>

#include "host/backend/cuda/portion.h"
#include "kernels/cuda/packed.h"

#define GARBLED "the GPU's results are garbled. Try `slipsweep selftest`, or use --backend cpu."

// The words that are left. A faulty device may send anything, so none is trusted.
typedef struct {
  const unsigned long long *next, *end;
} Words;

static bool take_words(Words *words, void *to, size_t count) {
  if ((size_t)(words->end - words->next) < count) return false;
  memcpy(to, words->next, count * sizeof *words->next);
  words->next += count;
  return true;
}

static bool unpack_node(Words *words, double *node, int size) {
  memset(node, 0, (size_t)size * sizeof *node);
  for (int first = 0; first < size; first += PACKED_GROUP) {
    unsigned long long present;
    TRY(take_words(words, &present, 1));
    for (; present; present &= present - 1) {
      const int i = first + __builtin_ctzll(present);
      TRY(i < size && take_words(words, node + i, 1));
    }
  }
  return true;
}

static bool unpack_job(Words *words, const Portion *portion) {
  const Plan *plan = &portion->launch.plan;
  const int size = plan->balance.node_size;
  unsigned long long job;
  TRY(take_words(words, &job, 1) && job < portion->launch.queue.count);
  double *result = portion->work->results + (portion->first + job) * (size_t)plan->result_size;
  double *nodes = result + BALANCE_RESULT_FIELDS;
  TRY(take_words(words, result, BALANCE_RESULT_FIELDS));
  TRY(result[RESULT_NODES] >= 0 && result[RESULT_NODES] <= plan->balance.nodes);
  for (int i = 0; i < (int)result[RESULT_NODES]; i++) {
    TRY(unpack_node(words, nodes + i * size, size));
  }
  return take_words(words, nodes + plan->balance.nodes * size, (size_t)WAVEFORM_NUMBERS(plan));
}

static bool unpack_jobs(Words words, const Portion *portion) {
  for (size_t i = 0; i < portion->launch.queue.count; i++) TRY(unpack_job(&words, portion));
  return words.next == words.end;
}

static bool pack_now(const Portion *portion, size_t *words, Error *error) {
  unsigned long long count;
  CUDA(launch_packing(&portion->launch, portion->stream->stream));
  TRY(download_now(portion->stream, &count, portion->launch.queue.counters + COUNTER_PACKED,
                   sizeof count, error));
  *words = count;
  return true;
}

bool download_packed(Portion *portion, size_t words, Error *error) {
  const Launch *launch = &portion->launch;
  if (words == 0) TRY(pack_now(portion, &words, error));
  if (words == 0 || words > launch->queue.count * most_packed_words(&launch->plan)) {
    return FAIL(error, GARBLED);
  }
  unsigned long long *packed = malloc(words * sizeof *packed);
  if (!packed) return FAIL(error, "out of memory");
  bool fetched =
      download_now(portion->stream, packed, launch->packed, words * sizeof *packed, error);
  if (fetched && !unpack_jobs((Words){packed, packed + words}, portion)) {
    fetched = FAIL(error, GARBLED);
  }
  free(packed);
  return fetched;
}
