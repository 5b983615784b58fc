// The tuned numbers of continuation, for control.h. They set its cost, and never what it accepts
// as a solution.
#ifndef SSW_KERNELS_BALANCE_TUNING_H
#define SSW_KERNELS_BALANCE_TUNING_H

// Budgets, in Newton rounds.
enum {
  DIRECT_ROUNDS = 150,  // from a guess; a stiff joint's iteration wanders before it settles
  STEP_ROUNDS = 24,     // from a prediction; a shorter step is cheaper than more
  RAMP_ROUNDS = 600,    // of one ramp, for a small system
  RAMP_UNKNOWNS = 100,  // a ramp's budget is divided by one more for each so many unknowns
  ROUNDS_A_NODE = 200,
  MOST_FAILURES = 5,  // of a march's steps in a row, before a fold is assumed
};

// Ramps. A joint's stiffness spans decades, so its ramp starts lower.
#define FIRST_LOAD_STEP 0.1
#define FIRST_JOINT_STEP 1e-2
#define SHORTEST_RAMP_STEP 1e-7  // relative to the share that is reached
#define SHORTEST_FIRST_STEP 1e-14
// The factor on a ramp's step: after a failure, and after an easy or a fair solution.
#define RAMP_CUT 0.25
#define EASY_RAMP_GROWTH 3
#define FAIR_RAMP_GROWTH 1.6
enum { EASY_RAMP_ROUNDS = 4, FAIR_RAMP_ROUNDS = 8 };

// A branch is resolved when no probe changes by more than this share between nodes; steps aim at
// half of it.
#define MOST_CHANGE 0.5
#define LEAST_CHANGE 1e-3   // counted in choosing a step's growth, which it bounds
#define NO_CHANGE 1e-12     // the same in restoring a step that a stop cut short
#define QUIET_SQUARE 4e-4   // a probe is judged against at least a fiftieth of its largest
#define NODAL_SQUARE 1e-18  // and one at a node, against this of the largest of all, squared
#define STEP_CUT 3          // the divisor on a step that failed
// The factor on a branch's step, after an easy, a fair and a hard solution.
#define EASY_GROWTH 2
#define FAIR_GROWTH 1.3
#define HARD_GROWTH 0.8
enum { EASY_ROUNDS = 6, FAIR_ROUNDS = 10 };
#define SLIVER 0.01  // of a step: a node this near another tells nothing new

// Marches. Steps are relative to the frequency.
#define FIRST_MARCH 0.005  // the half-width of a lightly damped resonance
#define LONGEST_MARCH 0.04
#define SHORTEST_MARCH 1e-9
#define MARCH_STRETCH 1.25  // of a step, that is allowed in order to reach a stop
#define SKIPPED_STEPS 80    // past a fold: STEP_CUT to the power of the failures before the last
#define LEAST_SKIP 1e-4

// Arcs. A chord is measured in steps, and a turn by its cosine.
#define FIRST_ARC (LONGEST_ARC / 4)
#define LONGEST_CHORD 1.2        // more has left the branch
#define LONGEST_KINKED_CHORD 10  // the same for a step short enough to cross a fold
#define SHARPEST_TURN 0.9
#define STRAIGHT 0.98                        // steps grow only along a branch this straight
#define UNRESOLVED_ARC (100 * SHORTEST_ARC)  // a step this short may change the probes freely
#define FLAT_CHANGE 0.01                     // with less, a step that a stop cut short is restored

// The same where rounds are costly.
enum {
  COSTLY_DIRECT_ROUNDS = 30,
  COSTLY_STEP_ROUNDS = 16,
  COSTLY_RAMP_ROUNDS = 100,
  RELAXED_ROUNDS = 16,      // of one step of a relaxation
  RELAXATION_ROUNDS = 400,  // of all of them
};

// A creased branch turns at every step, however short. So longer ones may fold or turn, and a
// corner is soon given up.
#define CREASED_ARC 0.05
#define CREASED_TURN 0.7
#define SHORTEST_CREASED_ARC 1e-4

// Relaxation. A drag is a damping ratio; the first is well above a joint's, and the least below it.
#define FIRST_DRAG 0.05
#define LEAST_DRAG 3e-3
// The factor on it: after a failure, and after a hard and an easy step.
#define DRAG_GROWTH 3
#define DRAG_CUT 0.4
#define EASY_DRAG_CUT 0.2

#endif
