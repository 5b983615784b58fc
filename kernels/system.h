// The condensed structure as the kernels see it: unit modal masses, and the shapes through which
// joints, loads and probes act. It is constant and shared; whatever differs between cases is among
// the constants that begin each job.
#ifndef SSW_KERNELS_SYSTEM_H
#define SSW_KERNELS_SYSTEM_H

#include "kernels/membrane/plan.h"

#define TWO_PI 6.283185307179586
#define TINY 1e-300  // keeps a divisor or a logarithm's argument from zero

enum {
  WARP_LANES = 32,
  MAX_DIRECTIONS = 3  // of one joint: a contact has a normal and two tangential directions
};

typedef enum {
  LAW_MASING = 1,         // supplies a first-loading curve
  LAW_ASYMMETRIC = 2,     // f(-u) is not -f(u), so even harmonics appear
  LAW_FOLDS = 4,          // may have several periodic solutions at one frequency
  LAW_RATE = 8,           // depends on the velocity
  LAW_CONSERVATIVE = 16,  // dissipates nothing
  LAW_AFFINE = 32,        // has one state, on which the next depends affinely
  LAW_LINEAR = 64,        // is wholly described by its stiffness and damping
  LAW_MEMBRANE = 128      // has no row among the laws: see membrane/plan.h
} LawTrait;

// A nonlinear joint. Each of its directions is one term.
typedef struct {
  int law, traits;
  int term, directions;
  int constant, constants;  // its first constant in the job, and how many
  int memory, memory_size;  // likewise, its cells among those of all joints
} JointPlan;

typedef enum {
  LOAD_HARMONIC,
  LOAD_HALF_SINE,
  LOAD_RECTANGLE,
  LOAD_TRIANGLE,
  LOAD_SWEEP,
  LOAD_LOG_SWEEP,
  LOAD_HISTORY
} LoadKind;

// The constants of a load. Periodic analyses have only the first three.
enum {
  LOAD_AMPLITUDE,
  LOAD_PHASE,  // in turns
  LOAD_POWER,  // of the circular frequency
  PERIODIC_LOAD_CONSTANTS,
  LOAD_FREQUENCY = PERIODIC_LOAD_CONSTANTS,  // Hz
  LOAD_END_FREQUENCY,
  LOAD_START,
  LOAD_DURATION,
  TRANSIENT_LOAD_CONSTANTS
};

typedef struct {
  int kind, harmonic, constant;
  int history, history_size;  // its first point in System.history, and how many
} LoadPlan;

// Ports are the terms (nonlinear first, then springs and dashpots), the loads and the probes, in
// that order. A job's constants begin with stiffness[terms] and damping[terms]: for a nonlinear
// term, Ren's K_r and zero.
typedef struct {
  int modes, ports, terms, nonlinear_terms, loads, probes, joints;
  int constants, memory_size;
  int rest;          // the first of [terms] constants that are the static equilibrium; 0 if nothing
                     // preloads
  int term_loss;     // the first of [terms] constants that are imaginary stiffnesses; 0 if no joint
                     // has any
  int engine_order;  // the constant that holds it, for a sector in the iterative balance; else 0
  const double *stiffness, *damping, *loss;  // [modes]; loss is the imaginary stiffness
  const double *shape;                       // [modes][ports]
  const JointPlan *joint;                    // [joints]
  const LoadPlan *load;                      // [loads]
  const int *derivative;                     // [probes]: 0 displacement, 1 velocity, 2 acceleration
  const int *kind;        // [probes], for the host: those of one kind have the same unit
  const double *history;  // [points][2]: time and value
  MembranePlan membrane;
} System;

#endif
