// The entry points of the CUDA back end. All the arithmetic and all the control are the shared
// kernels'.
#define LANES_CUDA
#include "kernels/cuda/pack.h"
#include "kernels/solve.h"
#include "kernels/step/few.h"
#include "kernels/step/step.h"

#define GLOBAL(name) ENTRY(name, Launch)

KERNEL_INLINE Rows lane_rows(const Launch *launch, double *array, size_t cells) {
  const Rows rows = {lane_cells(array, thread_index(), cells), launch->lanes / WARP_LANES * cells};
  return rows;
}

// Returns false for a thread beyond the last lane or, unless `even_idle`, for one without a job.
KERNEL_INLINE bool find_block(const Launch *launch, bool even_idle, Block *block) {
  const BalancePlan *plan = &launch->plan.balance;
  if (thread_index() >= (size_t)launch->lanes ||
      !(even_idle || is_working(launch, thread_index()))) {
    return false;
  }
  block->plan = &launch->plan;
  block->scratch = NULL;
  block->state = lane_cells(launch->state, thread_index(), launch->plan.cells);

  block->receptance = lane_rows(launch, launch->receptance, 2 * plan->harmonics);
  UNROLL for (int i = 0; i < TRANSFORMS; i++) {
    block->samples[i] = lane_rows(launch, launch->samples[i], plan->transform[i].fields);
  }
  return true;
}

KERNEL_INLINE void judge_and_find_outputs(const Block *block) {
  judge_step(block);
  if (get(scalar(block, BALANCE_CONVERGED)) > 0) find_outputs(block);
}

KERNEL_INLINE cell *step_state(const Launch *launch) {
  return lane_cells(launch->state, thread_index(), launch->plan.cells);
}

KERNEL_INLINE StepControl *step_control(const Launch *launch) {
  return (StepControl *)launch->control + thread_index();
}

KERNEL_INLINE bool has_span(const Launch *launch) {
  return thread_index() < (size_t)launch->lanes && step_control(launch)->span;
}

GLOBAL(steer_spans) {
  if (thread_index() < (size_t)launch.lanes) {
    steer_steps(&launch.plan, step_state(&launch), step_control(&launch), &launch.queue);
  }
}

GLOBAL(step_any) {
  if (has_span(&launch)) span_of_any(&launch.plan, step_state(&launch), step_control(&launch));
}

#define FEW_KERNEL(name, terms, mode_room, law)                                               \
  GLOBAL(name) {                                                                              \
    if (has_span(&launch))                                                                    \
      span_of_few(&launch.plan, step_state(&launch), step_control(&launch), terms, mode_room, \
                  law);                                                                       \
  }

FEW_KERNELS(FEW_KERNEL)

GLOBAL(steer_lanes) {
  Block block;
  if (!find_block(&launch, true, &block) ||
      !steer(&block, (BalanceControl *)launch.control + thread_index(), &launch.queue)) {
    return;
  }
  Rows weights = lane_rows(&launch, launch.weights, 2 * launch.plan.balance.harmonics);
  for (int h = 0; h < launch.plan.balance.harmonics; h++, weights.first += 2) {
    weigh_modes(&block, h, weights);
  }
  set_motion(&block);
}

GLOBAL(fold_lanes) {
  Block block;
  if (find_block(&launch, false, &block)) fold_receptances(&block);
}

GLOBAL(cycle_lanes) {
  Block block;
  const JointPlan *joint = launch.plan.system.joint + launch.joint;
  if (!find_block(&launch, false, &block)) return;
  if (joint->traits & LAW_MASING) find_origin(&block, joint->term);
  cycle_law(&block, joint, launch.first_column, launch.end_column);
}

GLOBAL(solve_lanes) {
  Block block;
  if (!find_block(&launch, false, &block)) return;
  assemble(&block);
  solve_linear(block.state + launch.plan.balance.at.matrix, launch.plan.balance.unknowns,
               launch.plan.balance.unknowns + 2);
  judge_and_find_outputs(&block);
}

GLOBAL(assemble_lanes) {
  Block block;
  if (find_block(&launch, false, &block)) assemble(&block);
}

GLOBAL(pack_matrices) {
  const size_t column = thread_index() / launch.lanes;
  if (column < (size_t)launch.plan.balance.unknowns + 2) {
    pack_column(&launch, thread_index() % launch.lanes, (int)column);
  }
}

GLOBAL(judge_lanes) {
  Block block;
  if (!find_block(&launch, false, &block)) return;
  unpack_solutions(&launch, thread_index(), block.state + launch.plan.balance.at.matrix);
  judge_and_find_outputs(&block);
}

GLOBAL(measure_lanes) {
  Block block;
  if (find_block(&launch, false, &block) && get(scalar(&block, BALANCE_CONVERGED)) > 0) {
    measure(&block);
  }
}

#define SIGNAL_KERNEL(name, action)                                              \
  GLOBAL(name) {                                                                 \
    Signal signal;                                                               \
    if (find_signal(&launch, thread_index(), &signal)) action(&launch, &signal); \
  }

SIGNAL_KERNEL(pack_spectra, pack_spectrum)
SIGNAL_KERNEL(unpack_samples, unpack_signal)
SIGNAL_KERNEL(pack_samples, pack_signal)
SIGNAL_KERNEL(unpack_spectra, unpack_spectrum)

CudaKernel span_kernel(const Plan *plan) {
#define TRY_KERNEL(name, terms, mode_room, law) \
  if (fits_span(plan, terms, mode_room, law)) return CUDA_##name;
  FEW_KERNELS(TRY_KERNEL)
  return CUDA_step_any;
}

size_t control_bytes(KernelKind kind) {
  return kind == KERNEL_STEP ? sizeof(StepControl) : sizeof(BalanceControl);
}

// Kernel symbols are hidden from other libraries, so they are launched from here.
cudaError_t launch_kernel(CudaKernel kernel, const Launch *launch, size_t threads,
                          cudaStream_t stream) {
#define CUDA_KERNEL_ADDRESS(name) (const void *)name,
#define FEW_KERNEL_ADDRESS(name, terms, mode_room, law) (const void *)name,
  static const void *const entries[CUDA_KERNEL_COUNT] = {CUDA_KERNELS(CUDA_KERNEL_ADDRESS)
                                                             FEW_KERNELS(FEW_KERNEL_ADDRESS)};
  return launch_entry(entries[kernel], launch, threads, stream);
}
