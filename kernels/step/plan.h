// The plan and the records of time stepping.
#ifndef SSW_KERNELS_STEP_PLAN_H
#define SSW_KERNELS_STEP_PLAN_H

#include <stdbool.h>

typedef enum {
  STEP_STEADY,     // whole periods, until the motion repeats
  STEP_TRANSIENT,  // a fixed number of steps
  STEP_STATIC      // the same, without inertia or damping
} StepTask;

enum { SNAPSHOTS = 10 /* of the period map, for one extrapolation */, RING_DOWN_MARKS = 128 };

// As many modes as fit a GPU thread's registers.
enum { FEW_TERMS = 2, FEW_MODES = 10, ANY_LAW = -1 };

// The terms' and the load's shapes of a small system, then zeros. As part of the plan they cost a
// GPU no loads.
typedef struct {
  double of[FEW_MODES][FEW_TERMS + 1], stiffness[FEW_MODES];
} FewShapes;

// Where each array begins among a block's cells.
typedef struct {
  int constant;  // [constants]
  int step;      // its duration
  // What is carried from one rung to the next begins here, and is `carried` cells long.
  int position, increment;  // [modes]: x1, and x1 - x0
  int force, force_before;  // [terms]: f(u1), f(u0)
  int memory;               // [memory_size]
  int mode;                 // [modes][MODE_CELLS]
  int motion, travel;       // [terms]: u1, and u1 - u0
  int flexibility;          // [terms][terms + loads]: G
  int coupling;             // [terms][2 terms]: scratch, then the inverse of I + B G
  int lead, lag;            // [terms]: B, and the factor of the last travel
  int applied, side;        // [terms + loads]: g, then minus the loads; [2][terms]: scratch
  int load;                 // [loads][4]: a phasor and its turn in a step, or the last two values
  int trial, newton,
      guess;        // Algorithm One: [memory_size], [terms][terms + 1], [GUESS_ROWS][terms]
  int membrane;     // [MEMBRANE_WORK]
  int speed;        // [modes]: the sum of the squares of the increments
  int failed;       // whether an iteration has failed
  int probe, term;  // [probes][PROBE_CELLS], [terms][TERM_CELLS]: what has been observed
  int snapshot;     // [SNAPSHOTS + 1][2 modes + terms]; it is last, and no span uses it
} StepLayout;

// ahead = keep increment - restore position is the next increment, were there no joint force or
// load; comply = 1 / d2.
enum {
  MODE_POSITION,
  MODE_INCREMENT,
  MODE_AHEAD,
  MODE_KEEP,
  MODE_RESTORE,
  MODE_COMPLY,
  MODE_CELLS
};
enum { GUESS_FREE, GUESS_KNOWN, GUESS_TRAVEL, GUESS_CORRECTION, GUESS_FORCE, GUESS_ROWS };
enum {
  PROBE_LOW,
  PROBE_HIGH,
  PROBE_SUM,
  PROBE_SQUARES,
  PROBE_COSINE,
  PROBE_SINE,
  PROBE_NEXT,
  PROBE_VALUE,
  PROBE_BEFORE,
  PROBE_CELLS
};
enum { TERM_LOW, TERM_HIGH, TERM_WORK, TERM_FIRST_FORCE, TERM_FORCE, TERM_CELLS };

// A job is the constants, these, and the carried state. A transient's holds the initial positions
// and velocities.
enum {
  STEP_JOB_FREQUENCY /* Hz */,
  STEP_JOB_CARRIED_STEPS /* a period, of the rung that it left; 0 at rest */,
  STEP_JOB_FIELDS
};

// A result is these, the probes, the terms, and then whichever of carried state, marks and records
// the plan has.
enum {
  STEP_OUTCOME,
  STEP_PERIODS,
  STEP_DISTANCE /* bound on the distance to the limit */,
  STEP_MARKS /* of a transient */,
  STEP_CYCLE = STEP_MARKS /* of a steady motion: the load's periods in one of its own */,
  STEP_INERTIA /* twice the mean square of the modal velocities */,
  STEP_LOAD_WORK /* in a period */,
  STEP_RESULT_FIELDS
};
typedef enum { STEP_DONE, STEP_NOT_PERIODIC, STEP_FAILED } StepOutcome;
enum {
  STEP_PROBE_LOW,
  STEP_PROBE_HIGH,
  STEP_PROBE_MEAN,
  STEP_PROBE_RMS,
  STEP_PROBE_RE,
  STEP_PROBE_IM,
  STEP_PROBE_FIELDS
};
enum {
  STEP_TERM_AMPLITUDE,
  STEP_TERM_LOW,
  STEP_TERM_WORK,
  STEP_TERM_FIRST_FORCE,
  STEP_TERM_FORCE /* at the end */,
  STEP_TERM_FIELDS
};
enum { MARK_SWING /* its number */, MARK_TIME, MARK_AMPLITUDE, MARK_FIELDS };

typedef struct {
  StepTask task;
  bool iterate;            // Algorithm One, not Two
  bool few;                // the system suits few.h
  int law;                 // of every term, or ANY_LAW
  bool unique;             // no law can have several periodic solutions
  long long steps;         // in a period, or in all
  int span;                // the most steps in one call, which bounds its time
  double duration;         // of a transient
  double reference_share;  // K_r as a share of the joints' stiffness: 1, except to show what
                           // Ren 3.3.3.3 warns of
  const double *folded;    // static: a spring at each term that the modes include, and the forces
                           // leave out; or NULL
  double least_stiffness;  // static: what holds a rigid-body mode
  int periods, most_periods;  // run exactly so many, if not 0; the budget
  double tolerance;           // on the distance to the periodic limit
  double slowest_decay;       // of the structure alone, 1/s
  int carried;
  int record_every, records;  // a record is every probe, then each term's motion and force
  int carried_at, marks_at, records_at;  // in the result; 0 for none
  int path_at;  // likewise: the sum of each period's change, which is a mark of the way from rest
  FewShapes shapes;
  StepLayout at;
} StepPlan;

#endif
