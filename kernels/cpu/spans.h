// The copies of the stepping loop that the CPU has, and which of them suits a plan.
#ifndef SSW_KERNELS_CPU_SPANS_H
#define SSW_KERNELS_CPU_SPANS_H

#include "kernels/step/few.h"
#include "kernels/step/span.h"

typedef void Span(const Plan *plan, cell *state, StepControl *control);

KERNEL_CALL void span_of_any_terms(const Plan *plan, cell *state, StepControl *control) {
  span_of_any(plan, state, state + plan->step.at.mode, control);
}

#define FEW_SPAN(terms, mode_room, law)                                                   \
  KERNEL_CALL void span_##terms##_##mode_room##_##law(const Plan *plan, cell *state,      \
                                                      StepControl *control) {             \
    span_of_few(plan, state, state + plan->step.at.mode, control, terms, mode_room, law); \
  }

// Only AVX-512 has the registers for a small system's modes. A call to a law would empty them, so
// the two common laws have copies of their own.
#if LANES == 8
#define ROOMS(ROW, terms, law) ROW(terms, 3, law) ROW(terms, 6, law) ROW(terms, FEW_MODES, law)
#define SMALL_SPANS(ROW)     \
  ROOMS(ROW, 1, LAW_jenkins) \
  ROOMS(ROW, 2, LAW_jenkins) ROOMS(ROW, 1, LAW_ren) ROOMS(ROW, 2, LAW_ren)
#else
#define SMALL_SPANS(ROW)
#endif
#define FEW_SPANS(ROW) SMALL_SPANS(ROW) ROW(1, 0, ANY_LAW) ROW(2, 0, ANY_LAW)
FEW_SPANS(FEW_SPAN)

KERNEL_INLINE Span *choose_span(const Plan *plan) {
#define TRY_SPAN(terms, mode_room, law) \
  if (fits_span(plan, terms, mode_room, law)) return span_##terms##_##mode_room##_##law;
  FEW_SPANS(TRY_SPAN)
  return span_of_any_terms;
}

#endif
