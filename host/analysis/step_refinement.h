// The rungs of time stepping: the step is halved until three in a row agree.
#ifndef SSW_HOST_ANALYSIS_STEP_REFINEMENT_H
#define SSW_HOST_ANALYSIS_STEP_REFINEMENT_H

#include "host/analysis/rows.h"

// A rung's number is the logarithm of its steps, or 0 if they are fixed; plus RECORDING if it keeps
// the waveform.
enum { RECORDING = MOST_RUNGS / 2 };

bool make_refined_rung(const Solver *solver, Arena *arena, int number, Rung *rung);

typedef struct {
  int level;      // the logarithm of the steps
  int least;      // the coarsest level that may be accepted
  int solved;     // rungs in a row, up to this one
  double change;  // from the rung before
} StepRefinement;

// The first rung resolves the stuck joints: `frequency` is that of the motion in rad/s, and `span`
// the time that the steps divide. Its step is no longer than `longest_step`, unless that leaves no
// three rungs up to `top`.
StepRefinement first_rung(const Problem *problem, const double *constants, double frequency,
                          double span, double longest_step, int top);

// Takes the change from the rung before, and returns the estimate of the error; it is infinite
// until it can be trusted.
double estimate_step_error(StepRefinement *refinement, double change);

#endif
