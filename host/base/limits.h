// Limits on input, each well above real use. Past one, the input is refused before any large
// allocation.
#ifndef SSW_HOST_BASE_LIMITS_H
#define SSW_HOST_BASE_LIMITS_H

#include <stddef.h>

#define MOST_SWEEP_BYTES ((size_t)16 << 20)
#define MOST_CSV_BYTES ((size_t)1 << 30)
#define MOST_MATRIX_BYTES ((size_t)16 << 30)
#define MOST_MODEL_BYTES ((size_t)1 << 30)  // of a condensed model's file
#define MOST_BLOCK_BYTES 2e9                // of one job's dF/dU, in the iterative harmonic balance
#define MOST_CASES 100000000000LL
#define MOST_STEPS 4294967296LL  // of one transient
#define MOST_DAMPING 100.        // of a ratio or a loss factor

enum {
  MOST_NESTING = 64,  // of JSON values, and of brackets in an expression
  MOST_DOFS = 10000000,
  MOST_MODES = 2000,
  MOST_PARAMETERS = 64,
  MOST_PIECES = 64,  // matrices in all the sums and lists of speeds
  MOST_SECTORS = 512,
  // Of a whole wheel. Each pattern of mistuning is a dense eigenproblem in its modes, and each time
  // step is dense in its joints.
  MOST_WHEEL_MODES = 4000,
  MOST_WHEEL_PROBES = 2048,
  MOST_STEPPED_WHEEL_TERMS = 512,
  MOST_PLATE_ELEMENTS = 10000,
  MOST_PLATE_SIDE =
      200,  // elements; with more the bending matrix loses its lowest mode to rounding
  MOST_EDGE_SLIDERS = 68,   // of all the clamps, which are solved together at every sample
  MOST_CAVITY_MODES = 500,  // each is a term of every job's dense equations
  MOST_CONTACTS = 2000,     // of one interface
  MOST_JOINTS = 2048,       // that are listed
  MOST_TERMS = 6656,  // directions of all joints, with the dashpots that a damping matrix needs
  MOST_LOADS = 256,
  MOST_PROBES = 256,
  MOST_LAW_ITEMS = 1024,  // points of a table, sliders of a contact
  MOST_CORNERS =
      192,  // that a Masing joint remembers; past it loops are forgotten, and nothing is refused
  MOST_FREQUENCIES = 100000,
  MOST_HARMONIC = 1023,
  MOST_SAMPLES = 65536,
  MOST_UNKNOWNS = 1280,  // of the dense harmonic balance
  MOST_STEPS_PER_PERIOD = 1 << 22,
  MOST_PERIODS = 10000000,
  MOST_GENERATION_CASES = 1000000,
  MOST_GOALS = 16,  // objectives and constraints
  MOST_THREADS = 1024,
  MOST_GPUS = 64  // of one process; any more are left unused
};

#endif
