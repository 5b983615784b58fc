// The entry points of time stepping. A thread is a lane, and a warp is a block of cells.
#define LANES_CUDA
#include "kernels/step/step.h"

#include "kernels/cuda/entry.h"
#include "kernels/cuda/launch.h"
#include "kernels/step/few.h"

#define GLOBAL(name) ENTRY(name, Launch, WARP_LANES, 1)

KERNEL_INLINE cell *step_state(const Launch *launch) {
  return (cell *)(launch->state + (size_t)blockIdx.x * launch->plan.cells * WARP_LANES +
                  threadIdx.x);
}

KERNEL_INLINE StepControl *step_control(const Launch *launch) {
  return (StepControl *)launch->control + thread_index();
}

GLOBAL(steer_spans) {
  steer_steps(&launch.plan, step_state(&launch), step_control(&launch), &launch.queue);
}

// Where the modes are to spend the span.
KERNEL_INLINE cell *fetch_modes(const Launch *launch) {
  cell *kept = step_state(launch) + launch->plan.step.at.mode;
  if (!launch->shares_modes) return kept;
  cell *near = (cell *)(shared_cells()->at + threadIdx.x);
  copy_cells(near, kept, launch->plan.system.modes * MODE_CELLS);
  return near;
}

KERNEL_INLINE void return_modes(const Launch *launch, const cell *modes) {
  if (!launch->shares_modes) return;
  copy_cells(step_state(launch) + launch->plan.step.at.mode, modes,
             launch->plan.system.modes * MODE_CELLS);
}

GLOBAL(step_any) {
  if (!step_control(&launch)->span) return;
  cell *modes = fetch_modes(&launch);
  span_of_any(&launch.plan, step_state(&launch), modes, step_control(&launch));
  return_modes(&launch, modes);
}

// With room for modes in its registers, a kernel fetches them itself.
#define FEW_KERNEL(name, terms, mode_room, law)                                                    \
  GLOBAL(name) {                                                                                   \
    if (!step_control(&launch)->span) return;                                                      \
    cell *modes = (mode_room) ? NULL : fetch_modes(&launch);                                       \
    span_of_few(&launch.plan, step_state(&launch), modes, step_control(&launch), terms, mode_room, \
                law);                                                                              \
    if (!(mode_room)) return_modes(&launch, modes);                                                \
  }

FEW_KERNELS(FEW_KERNEL)

static const void *span_kernel(const Plan *plan) {
#define TRY_KERNEL(name, terms, mode_room, law) \
  if (fits_span(plan, terms, mode_room, law)) return (const void *)name;
  FEW_KERNELS(TRY_KERNEL)
  return (const void *)step_any;
}

size_t step_control_bytes(void) { return sizeof(StepControl); }

cudaError_t launch_steering(const Launch *launch, cudaStream_t stream) {
  return launch_entry((const void *)steer_spans, launch, (size_t)launch->takers, WARP_LANES, 0,
                      stream);
}

cudaError_t launch_span(const Launch *launch, cudaStream_t stream) {
  const size_t shared_bytes = launch->shares_modes ? shared_mode_bytes(&launch->plan) : 0;
  return launch_entry(span_kernel(&launch->plan), launch, (size_t)launch->takers, WARP_LANES,
                      shared_bytes, stream);
}
