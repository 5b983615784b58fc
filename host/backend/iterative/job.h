// One job of the iterative harmonic balance, as the host holds it. Its state is that of one lane of
// the dense solver, so that kernels/balance/control.h steers both.
#ifndef SSW_HOST_BACKEND_ITERATIVE_JOB_H
#define SSW_HOST_BACKEND_ITERATIVE_JOB_H

#include <complex.h>

#include "host/backend/backend.h"
#include "host/backend/iterative/gmres.h"
#include "kernels/balance/control.h"

typedef struct {
  const Rung *rung;
  Block block;
  BalanceControl control;
  // Of the structure at the present frequency
  double *operators;       // as KrylovSlot has them
  double complex *probed;  // [2][modes]: the response to a unit force at the held probe, and the
                           // probe's to one on each
  double complex hold;     // that force, for a nonlinear mode
  double complex *matrix;  // [coupled][coupled], and its pivots
  int *pivots;
  // Of the joints
  double *force;         // [terms][2 harmonics]
  double *other_blocks;  // as KrylovSlot has them
  // Vectors of scaled terms or of modes, with room for every harmonic
  double *rest;            // c x - F: the force on the stuck structure
  double *modal;           // the modes' motion
  double complex *anchor;  // [modes][solved]: their motion at the last step of a relaxation
  double *response;        // the terms' motion
  double *side[2], *solved[2], *excess[2];  // for the residual, and for its slope in frequency
  Gmres *gmres;
  double *column;
  bool stepping;  // this round's step is wanted
  bool accurate;  // GMRES has reached its tolerance
} Job;

static inline double *numbers_at(const Job *job, int first_cell) {
  return job->block.state[first_cell].at;
}

static inline double *job_scalar(const Job *job, int which) {
  return scalar(&job->block, which)->at;
}

static inline double complex pair_at(const double *pair) { return complex_of(pair[0], pair[1]); }

static inline void put_pair(double *pair, double complex z) {
  pair[0] = creal(z);
  pair[1] = cimag(z);
}

// structure.c
// The stuck structure as one of a job's harmonics meets it, at the job's present frequency.
typedef struct {
  const Job *job;
  const Stuck *stuck;
  int number, sense;
  double rate;
  double complex factor;  // c, on every stiffness
} Harmonic;

int engine_order_of(const Job *job);
Harmonic harmonic_of(const Job *job, int number);

static inline double complex stuck_shape(const Harmonic *own, ptrdiff_t mode, int port) {
  const Split shape = own->stuck->shape;
  const ptrdiff_t entry = mode * own->job->rung->plan.system.ports + port;
  return complex_of(shape.re[entry], shape.im ? own->sense * shape.im[entry] : 0);
}

// From the motions of the modes, which are `stride` apart.
double complex port_motion(const Harmonic *own, int port, const double complex *modal,
                           ptrdiff_t stride);
// Sets the loads and the operators for the job's frequency.
void tune_structure(Job *job);
// Turns the modal forces of the joints, in rows of `harmonics`, into the modes' motion.
void move_modes(Job *job, int harmonics);
// Takes the modes' motion, in rows of every harmonic, as that against which the drag acts.
void keep_anchor(Job *job);
// The force of the loads on a mode.
double complex modal_load(const Harmonic *own, ptrdiff_t mode);

// joints.c
// Finds the forces and dF/dU of the joints that the back end does not march.
void cycle_other_joints(Job *job);
// Leaves the samples of the contacts' forces, for a waveform.
void sample_contacts(Job *job);

// outputs.c
// Sets all that a node holds, from the solution and the modes' motion.
void measure_job(Job *job);

#endif
