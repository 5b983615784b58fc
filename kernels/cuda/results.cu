// Reduces the results of harmonic balance to what the host will read, a team for each job.
#define LANES_TEAM
#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"
#include "kernels/cuda/packed.h"
#include "kernels/queue.h"
#include "kernels/team/team.h"

typedef struct {
  const Plan *plan;
  const double *job, *node;
  int nodes;
} Result;

KERNEL_INLINE const double *node_of(const Result *result, int index) {
  return result->node + index * result->plan->balance.node_size;
}

KERNEL_INLINE double amplitude_at(const Result *result, int index, int probe) {
  if (index < 0 || index >= result->nodes) return 0;
  return node_of(result, index)[NODE_FIELDS + probe * NODE_PROBE_FIELDS + NODE_AMPLITUDE];
}

// Whether the host may start a further job near this node: it has failed, or may be a probe's peak.
KERNEL_INLINE bool is_notable(const Result *result, int index) {
  if (node_of(result, index)[NODE_SOLVED] == 0) return true;
  for (int p = 0; p < result->plan->system.probes; p++) {
    const double own = amplitude_at(result, index, p);
    if (own < amplitude_at(result, index - 1, p) || own < amplitude_at(result, index + 1, p)) {
      continue;
    }
    double highest = 0;
    for (int i = 0; i < result->nodes; i++) highest = larger(highest, amplitude_at(result, i, p));
    if (own >= LEAST_CONTENDER * highest) return true;
  }
  return false;
}

KERNEL_INLINE bool is_stop(const Result *result, int index) {
  const double *stop = result->job + result->plan->job_size - MOST_STOPS;
  const double frequency = node_of(result, index)[NODE_FREQUENCY];
  int low = 0;
  int high = (int)result->job[result->plan->system.constants + JOB_STOPS] - 1;
  while (low < high) {
    const int middle = (low + high) / 2;
    if (stop[middle] < frequency) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return stop[low] == frequency;
}

// How many of a node's numbers the host will read; 0 if it can do without the node.
KERNEL_INLINE int wanted_numbers(const Result *result, const int *notable, int index) {
  const BalancePlan *plan = &result->plan->balance;
  const int usual = plan->node_size - (plan->use.brief ? plan->unknowns : 0);
  if (!plan->use.thinned) return usual;
  const bool last = index == result->nodes - 1;
  if (last || notable[index] || notable[index + 1] || (index > 0 && notable[index - 1])) {
    return plan->node_size;
  }
  return index == 0 || is_stop(result, index) ? usual : 0;
}

// Returns the count of words. With NULL, it only counts them.
KERNEL_INLINE int pack_node(const Result *result, int index, int wanted, unsigned long long *to) {
  const double *node = node_of(result, index);
  int words = 0;
  for (int first = 0; wanted && first < result->plan->balance.node_size; first += PACKED_GROUP) {
    const int mask_at = words++;
    unsigned long long present = 0;
    for (int i = first; i < first + PACKED_GROUP && i < wanted; i++) {
      if (bits_of(node[i]) == 0) continue;
      if (to) to[words] = bits_of(node[i]);
      present |= 1ULL << (i - first);
      words++;
    }
    if (to) to[mask_at] = present;
  }
  return words;
}

// By the leader: turns the nodes' counts of words into their places, and writes the head.
KERNEL_INLINE unsigned long long *reserve_words(const Launch *launch, const double *fields,
                                                int *place) {
  int words = PACKED_HEAD;
  int kept = 0;
  for (int i = 0; i < (int)fields[RESULT_NODES]; i++) {
    const int own = place[i];
    place[i] = words;
    words += own;
    kept += own > 0;
  }
  place[(int)fields[RESULT_NODES]] = words;
  words += WAVEFORM_NUMBERS(&launch->plan);
  unsigned long long *to =
      launch->packed + count_up(launch->queue.counters + COUNTER_PACKED, words);
  to[0] = blockIdx.x;
  for (int i = 0; i < BALANCE_RESULT_FIELDS; i++) {
    to[1 + i] = bits_of(i == RESULT_NODES ? kept : fields[i]);
  }
  return to;
}

// Shared memory holds three numbers for each node and one more.
ENTRY(pack_results, Launch, WARP_LANES, 1) {
  TEAM_SHARED unsigned long long *to;
  const Plan *plan = &launch.plan;
  if (threadIdx.x >= TEAM || launch.queue.counters[QUEUE_FINISHED] < launch.queue.count) return;
  const double *fields = launch.queue.results + (size_t)blockIdx.x * plan->result_size;
  const Result result = {plan, launch.queue.jobs + (size_t)blockIdx.x * plan->job_size,
                         fields + BALANCE_RESULT_FIELDS, (int)fields[RESULT_NODES]};
  int *notable = (int *)shared_cells();
  int *wanted = notable + plan->balance.nodes;
  int *place = wanted + plan->balance.nodes;
  FOR_SHARE(i, plan->balance.use.thinned ? result.nodes : 0) notable[i] = is_notable(&result, i);
  team_barrier();
  FOR_SHARE(i, result.nodes) {
    wanted[i] = wanted_numbers(&result, notable, i);
    place[i] = pack_node(&result, i, wanted[i], NULL);
  }
  team_barrier();
  if (is_leader()) to = reserve_words(&launch, fields, place);
  team_barrier();

  const double *waveform = node_of(&result, plan->balance.nodes);
  FOR_SHARE(i, result.nodes) pack_node(&result, i, wanted[i], to + place[i]);
  FOR_SHARE(i, WAVEFORM_NUMBERS(plan)) to[place[result.nodes] + i] = bits_of(waveform[i]);
}

cudaError_t launch_packing(const Launch *launch, cudaStream_t stream) {
  const size_t shared_bytes = (3 * (size_t)launch->plan.balance.nodes + 1) * sizeof(int);
  return launch_entry((const void *)pack_results, launch, launch->queue.count * WARP_LANES,
                      WARP_LANES, shared_bytes, stream);
}
