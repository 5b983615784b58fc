// The plan and the records of harmonic balance. A periodic quantity is x(t) = sum over h of Re(X_h
// exp(i h w t)). Each harmonic is two numbers, real then imaginary; the static one's imaginary part
// is an unknown fixed at zero.
#ifndef SSW_KERNELS_BALANCE_PLAN_H
#define SSW_KERNELS_BALANCE_PLAN_H

#include <stdbool.h>

typedef enum {
  BALANCE_POINT,  // one solution at a frequency
  BALANCE_PLANE,  // one solution on the plane through the guess, normal to a direction
  BALANCE_MARCH,  // the branch through a list of rising frequencies, as far as a fold
  BALANCE_ARC     // the branch by arc length, through folds
} BalanceTask;

// Between the harmonics of some quantities and their samples in time: by a direct sum or
// an FFT. Analysis gives the bare sums of x cos and -x sin over the kept samples.
typedef struct {
  int fields, orders;
  int spectrum;         // [fields][orders][2] among the block's cells
  const int *order;     // [orders], rising
  const double *table;  // cos and -sin, [TABLE_SAMPLES][orders][2] or for a synthesis by orders
                        // first; NULL for an FFT
} Transform;

enum {
  TRANSFORM_MOTION,   // synthesis of the nonlinear terms, then of their velocities if a law needs
                      // them
  TRANSFORM_FORCE,    // analysis of their forces
  TRANSFORM_TANGENT,  // analysis of their tangent stiffnesses
  TRANSFORM_OUTPUT,   // synthesis of the linear terms and the probes
  TRANSFORMS
};

#define IS_SYNTHESIS(transform) ((transform) == TRANSFORM_MOTION || (transform) == TRANSFORM_OUTPUT)
enum { TABLE_PAIRS = 5 };  // of sums that the CPU forms at once
#define TABLE_SAMPLES(kept) ((kept) / 2 + TABLE_PAIRS)

// The numbers that control and arithmetic pass to each other.
enum {
  BALANCE_FREQUENCY,    // rad/s
  BALANCE_TUNED,        // the frequency that the receptances were found for
  BALANCE_LOAD_SHARE,   // of the load ramp
  BALANCE_JOINT_SHARE,  // of the joint ramp: the laws see this share of the motion
  BALANCE_SHIFTED,      // 1 in a round that only finds the residual at a slightly higher frequency
  BALANCE_BORDERED,     // 1 while the frequency is an unknown
  BALANCE_MERIT,        // the weighted square of the residual
  BALANCE_FREQUENCY_STEP,
  BALANCE_CONVERGED,
  BALANCE_INERTIA,    // the sum of (h w |X|)^2 over modes and harmonics
  BALANCE_WORK,       // done by the loads in a cycle
  BALANCE_UNBOUNDED,  // positive if only LEAST_IMPEDANCE holds the motion
  BALANCE_PUMP,       // the negative damping of a nonlinear mode, per unit of mass
  BALANCE_DRAG,       // a damping against the change from the last solution, while relaxing
  BALANCE_ANCHORED,   // 1 if there is such a solution; else the drag is against rest
  BALANCE_HOLD_RE,    // the force that holds its amplitude
  BALANCE_HOLD_IM,
  BALANCE_SEARCH,       // the share of the heading that the line search tries next, if it goes on
  BALANCE_NEW_HEADING,  // 1 if it first takes the last step as its heading
  BALANCE_SCALARS
};

// A path of solutions: the parameters of the latest, and those that control has asked about, or 0.
enum { PATH_POINTS = 5 };
enum {
  PATH_KNOWN,
  PATH_DEGREE,
  PATH_FOUND,
  PATH_TARGET,
  PATH_AT,
  PATH_CELLS = PATH_AT + PATH_POINTS
};

// The vectors of masing_runs.h: the factors of each run that waits, and lastly the sum of the one
// that is open.
enum { RUN_STIFF, RUN_PULL, RUN_SPAN, RUN_CARRY, RUN_FACTORS };
enum { WAITING_RUNS = 4, RUN_OPEN = WAITING_RUNS * RUN_FACTORS, RUN_VECTORS };

// The cells that contact_cycle.h needs for each column of dF/dU.
enum { WAITING_SLIPS = 4, SLIDER_CELLS = 2 * (1 + WAITING_SLIPS) };

// The squares by which a Newton step is judged, for each term.
enum { SQUARE_MOTION, SQUARE_FORCE, SQUARE_MOTION_CHANGE, SQUARE_FORCE_CHANGE, SQUARES };

// Where each array begins among a block's cells: always at an even one. `size` is 2 solved;
// `unknowns` is nonlinear_terms size.
typedef struct {
  int constant, scalar;
  int guess, force, step, slope;  // [unknowns]: U, F(U), the Newton step and dU/dw
  int solution, shifted;  // [unknowns]: U after the step; the residual at the shifted frequency
  int normal;             // [unknowns + 1], weighted
  int squares;            // [nonlinear_terms][SQUARES]
  int load;               // [loads][2]
  int drive;              // [solved][rows][2]: the response to the loads
  int tail;    // [harmonics - solved][probes + 1][nonlinear_terms][2]: free receptances, lastly the
               // terms' own
  int block;   // [unknowns][block_width]: dF/dU, within each joint
  int origin;  // [nonlinear_terms]: the sample at which the force's samples begin
  int stuck;   // [nonlinear_terms] of a Jenkins element's transform of its tangent stiffness
  int reaction;             // [terms][size]: the forces at the solution
  int amplitude, left_out;  // [rows]; [probes]: what the left-out harmonics would add
  int start, heading;       // [unknowns]: where the line search began, and its direction
  int history, path;        // [PATH_POINTS][unknowns], [PATH_CELLS]
  int clamps;  // a membrane's: [clamps][CLAMP_SAMPLES], and for a waveform 2 kept more each
  int probed;  // [probes][size + 1]: at the last node, then the square of the largest amplitude
  // The rest come last, after `lasting` cells. Each serves one part of a round, so that a GPU may
  // lay them over each other.
  int lasting;
  int matrix;                  // [unknowns][unknowns + 2]
  int memory, anchor, branch;  // of one joint: its memory, [kept], and [RUN_VECTORS][size]
  int slider;                  // [SLIDER_CELLS][block_width], of a contact; or [MEMBRANE_CYCLE]
  int linearised;              // [kept][8], of a stepped law with one direction
} BalanceLayout;

// A job is the constants, these, the guess [unknowns], a direction [unknowns + 1] for a plane or an
// arc, and stops.
enum {
  JOB_FREQUENCY,
  JOB_GUESSED,
  JOB_STEP /* the first, or 0 */,
  JOB_STOPS,
  JOB_PUMP,
  BALANCE_JOB_FIELDS
};
enum { MOST_STOPS = 64 };

// A result is these, and nodes.
enum { RESULT_NODES, RESULT_OUTCOME, RESULT_STEP /* the next */, BALANCE_RESULT_FIELDS };
typedef enum {
  BRANCH_ENDED,
  BRANCH_GOES_ON,  // the result is full
  BRANCH_LOST,
  BRANCH_FOLDS  // a march can go no further, and an arc might
} BranchOutcome;

// A node is these, the probes, the terms, and the solution [unknowns]; and with `first_forces`,
// the first harmonic of each term's force [terms][2].
// For a nonlinear mode, the inertia is its modal mass and the work its modal force.
enum {
  NODE_SOLVED,
  NODE_FREQUENCY,
  NODE_INERTIA,
  NODE_WORK,
  NODE_HOLD_RE,
  NODE_HOLD_IM,
  NODE_FIELDS
};
enum { NODE_AMPLITUDE, NODE_RE, NODE_IM, NODE_MEAN, NODE_LEFT_OUT, NODE_PROBE_FIELDS };
enum { NODE_TERM_AMPLITUDE, NODE_TERM_ENERGY, NODE_TERM_FIELDS };

// A table of modes that a job carries is these, each [modes]; then the shapes [ports][modes]; and
// for a travelling wave their imaginary parts likewise.
enum { CARRIED_STIFFNESS, CARRIED_DAMPING, CARRIED_LOSS, CARRIED_SHAPES };

// What the host will read of a result's nodes. A back end that must fetch them may leave out the
// rest: whole nodes, and solutions as zeros.
typedef struct {
  bool thinned;  // of a march, only its stops, its ends, its failures, and its peaks' surroundings
  bool brief;    // no solutions, but those of such ends, failures and surroundings
} NodeUse;

// A local maximum below this share of the highest is never searched.
#define LEAST_CONTENDER 0.6

// Added to every mode's dynamic stiffness, times the square of the frequency, so that none is ever
// zero.
#define LEAST_IMPEDANCE 1e-10

// Measured receptances are interpolated over this many lines, from the first of them for the gap
// after a line.
enum { LINE_SUPPORT = 4 };
#define FIRST_SUPPORT(line, lines) \
  ((line) < 1 ? 0 : (line) + 3 > (lines) ? (lines)-LINE_SUPPORT : (line)-1)

typedef struct {
  BalanceTask task;
  bool unique;   // no law can fold
  bool creased;  // contacts or stops put a corner in the branch wherever a sample opens or closes
  bool blended;  // those corners are rounded as blend.h says, because the sweep leaves the samples
                 // to the solver
  bool iterative;  // steps are by GMRES
  bool costly;     // and it is creased too: a wild guess then costs hundreds of GMRES's iterations
  bool held;       // for a nonlinear mode: see held.h
  bool first_forces;
  bool modal_sums;        // find BALANCE_INERTIA and BALANCE_WORK
  int solved, harmonics;  // the first `solved` of `harmonics` orders are balanced; the rest
                          // estimate the error
  int samples, kept;      // in a period; half of them are kept if every order is odd
  int passes;             // over the period, for the memory of a stepped law to settle
  int size, unknowns, block_width;
  int rows, columns;  // of the receptance: terms and probes; terms and loads
  int sector_probes;  // a whole wheel repeats so many in each sector; else all the probes
  int node_size, nodes;
  NodeUse use;
  int record_every, records;  // of the waveform after a point's node, laid out as in time stepping
  const int *order;           // [harmonics]
  const double *residue;      // [rows columns][modes]: products of shapes
  // For a structure with rigid-body modes, else NULL: the static receptances [rows][columns] with a
  // spring at each term, and then those springs [terms].
  const double *supported;
  const double *reference;  // [nonlinear_terms]: the structure's own stiffness at each, as a scale
  const double *basis;      // [samples][size]: cos and -sin of the solved orders
  const double *basis_sum;  // [kept + 1][size]: its sum over the samples before
  const double *turn;       // [samples][2]: cos and -sin of the first order
  const double *geometric;  // [samples]: 1 / (1 - turn) is a half plus i times this

  // Modes that each job carries, in place of the system's and the residues; else NULL.
  const int
      *table;  // [harmonics]: the constant at which its table begins; negated for conjugate shapes
  bool travelling;      // the shapes are complex
  int carried_support;  // the constant at which a job has its own `supported`; or 0

  // Measured receptances, in place of the modes.
  int lines;
  const double *line_frequency;  // [lines], rad/s, rising
  const double *line_weight;  // [lines][LINE_SUPPORT][2]: barycentric, for the gap after each line
  const double *line_value;   // [lines][rows columns][2]
  Transform transform[TRANSFORMS];
  BalanceLayout at;
} BalancePlan;

#endif
