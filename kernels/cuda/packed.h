// How the results of harmonic balance come back from the device: 64-bit words, with the jobs in any
// order. A job is its number, the result's fields, the nodes that the host will read, and its
// waveform. A node is in groups of numbers, each a mask of those that are not zero and then those.
#ifndef SSW_KERNELS_CUDA_PACKED_H
#define SSW_KERNELS_CUDA_PACKED_H

#include "kernels/plan.h"

enum { PACKED_GROUP = 64, PACKED_HEAD = 1 + BALANCE_RESULT_FIELDS };

#define WAVEFORM_NUMBERS(plan) \
  ((plan)->result_size - BALANCE_RESULT_FIELDS - (plan)->balance.nodes * (plan)->balance.node_size)

// Of one job.
static inline size_t most_packed_words(const Plan *plan) {
  const size_t masks = (size_t)plan->balance.node_size / PACKED_GROUP + 1;
  return 1 + (size_t)plan->result_size + (size_t)plan->balance.nodes * masks;
}

#endif
