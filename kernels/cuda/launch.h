// The CUDA kernels of time stepping and of the dense harmonic balance, as the host sees them.
#ifndef SSW_KERNELS_CUDA_LAUNCH_H
#define SSW_KERNELS_CUDA_LAUNCH_H

#include <cuda_runtime_api.h>
#include <stddef.h>

#include "kernels/team/layout.h"

#ifdef __cplusplus
extern "C" {
#endif

// clang-format off
// The copies of few.h's loop, the most particular first: terms, room for modes, and law.
#define FEW_KERNELS(ROW)                              \
  ROW(step_one_jenkins, 1, FEW_MODES, LAW_jenkins)    \
  ROW(step_two_jenkins, 2, FEW_MODES, LAW_jenkins)    \
  ROW(step_one_ren, 1, FEW_MODES, LAW_ren)            \
  ROW(step_two_ren, 2, FEW_MODES, LAW_ren)            \
  ROW(step_one_term, 1, 0, ANY_LAW)                   \
  ROW(step_two_terms, 2, 0, ANY_LAW)

// The stages of a round that has the libraries' calls between them.
#define STAGES(ROW)                                                           \
  ROW(start_teams, "before the first round")                                  \
  ROW(open_round, "the modes' weights and the motions' bins")                 \
  ROW(carry_modes, "in place of the product, where jobs carry their modes")    \
  ROW(cycle_joints, "after the product and the synthesis")                    \
  ROW(cycle_with_membrane, "the same where there is one, which takes more registers") \
  ROW(assemble_round, "after the analysis")                                   \
  ROW(close_round, "after the elimination; lists the teams that go on")
// clang-format on

enum { MOST_SHARED_BYTES = 47 << 10 };  // what every GPU gives a block unasked, less a kernel's own

#define STAGE_NUMBER(name, when) STAGE_##name,
typedef enum { STAGES(STAGE_NUMBER) STAGE_COUNT } RoundStage;

// After the queue's own: the teams that have been listed for a round, and the words that are
// packed.
enum { COUNTER_LISTED = QUEUE_COUNTERS, COUNTER_PACKED, DEVICE_COUNTERS };

// What the libraries work on. A slot is a team's place in one round; idle teams have none.
typedef struct {
  int live, slots;                   // the teams; and the same, rounded up for cuFFT's plans
  int *listed, *next_listed;         // [teams]: the team in each slot of this round and of the next
  unsigned long long listed_before;  // COUNTER_LISTED, before the next round's
  int first_joint, end_joint, first_column, end_column;  // that cycle_joints serves
  double *weights, *receptance;  // [modes], [rows columns] of [live][harmonics][2]
  double *motion;                // [slots][fields][motion_room]
  double *forces;                // [slots][fields][samples]: the forces, then the tangents
  double *bins, *scale;          // [slots][fields] of [samples / 2 + 1][2], and of one number
  double *force_scale;
  double *sides;           // [live][2][unknowns]
  double **pointers;       // [2][teams]: to each matrix, and to its right-hand sides
  int *pivots, *singular;  // [live][unknowns], [live]
} Slots;

// Every kernel's one argument. All its pointers, the plan's too, are the device's.
typedef struct {
  Plan plan;
  Queue queue;
  int takers;     // the threads, or the teams, that take jobs from the queue
  double *state;  // in time [warps][cells][32]; else [teams] of their cells, or of the lasting ones
  void *control;  // [takers]
  TeamLayout team;
  int rounds;         // the most of a fused launch
  bool resumed;       // an earlier one has left its state
  bool shares_modes;  // threads keep their modes in shared memory for a span
  Slots slots;
  unsigned long long *packed;  // see packed.h
} Launch;

// step.cu: the steering before a span of time steps, and the span. The takers are a multiple of a
// warp.
size_t step_control_bytes(void);
cudaError_t launch_steering(const Launch *launch, cudaStream_t stream);
cudaError_t launch_span(const Launch *launch, cudaStream_t stream);
static inline size_t shared_mode_bytes(const Plan *plan) {
  return (size_t)plan->system.modes * MODE_CELLS * WARP_LANES * sizeof(double);
}

// step_team.cu: the same span, with a team for each taker.
cudaError_t launch_team_span(const Launch *launch, cudaStream_t stream);
static inline size_t team_span_bytes(const Plan *plan) {
  return (size_t)(plan->step.at.snapshot + plan->system.probes) * sizeof(double);
}

// fused.cu
size_t balance_control_bytes(void);
cudaError_t launch_fused(const Launch *launch, bool all_masing, cudaStream_t stream);

// staged.cu
cudaError_t launch_stage(RoundStage stage, const Launch *launch, int teams, cudaStream_t stream);

// results.cu: does nothing until every job is finished.
cudaError_t launch_packing(const Launch *launch, cudaStream_t stream);

// trial.cu: sets a warp's numbers to what trial_answer says.
cudaError_t launch_trial(double *numbers, cudaStream_t stream);
static inline double trial_answer(int thread) { return 1 / (1. + thread); }

#ifdef __cplusplus
}
#endif

#endif
