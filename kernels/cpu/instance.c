// The kernels for one instruction set. The build compiles this file once for each, with LANES and
// ISA defined.
#include "kernels/cpu/kernels.h"
#include "kernels/cpu/krylov_step.h"
#include "kernels/cpu/round.h"
#include "kernels/cpu/spans.h"
#include "kernels/step/step.h"

// The cells follow the control.
typedef union {
  StepControl step;
  BalanceControl balance;
  _Alignas(CPU_ALIGNMENT) char alignment;
} Control;

static size_t block_bytes(const Plan *plan) {
  return sizeof(Control) +
         sizeof(cell) *
             (plan->kind == KERNEL_STEP ? (size_t)plan->cells : lay_out_block(plan, NULL, NULL));
}

static bool advance_step(const Plan *plan, cell *state, StepControl *control, const Queue *queue) {
  if (!steer_steps(plan, state, control, queue)) return false;
  choose_span(plan)(plan, state, control);
  return true;
}

static bool advance(const Plan *plan, void *memory, const Queue *queue) {
  Control *control = memory;
  cell *state = (cell *)(control + 1);
  return plan->kind == KERNEL_STEP ? advance_step(plan, state, &control->step, queue)
                                   : advance_balance(plan, state, &control->balance, queue);
}

#define NAME_OF(isa) #isa
#define INSTANCE(isa)                                                                         \
  const CpuKernels isa##_kernels = {NAME_OF(isa),   LANES,          block_bytes,  advance,    \
                                    lay_out_krylov, cycle_contacts, project_slot, begin_step, \
                                    extend_step,    end_step}
#define EXPANDED_INSTANCE(isa) INSTANCE(isa)
EXPANDED_INSTANCE(ISA);
