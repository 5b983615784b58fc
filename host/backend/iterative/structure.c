// The stuck structure at a job's frequency: its exact response, and the operator that stands for it
// in GMRES.
#include <lapacke.h>
#include <string.h>

#include "host/backend/iterative/job.h"

static double rate_of(const Job *job, int harmonic) {
  return *job_scalar(job, BALANCE_FREQUENCY) * job->rung->plan.balance.order[harmonic];
}

double complex stiffness_factor(const Job *job, int harmonic) {
  const Stuck *stuck = job->rung->stuck;
  const double rate = rate_of(job, harmonic);
  return rate > 0 ? complex_of(1, stuck->loss + stuck->proportional * rate) : 1;
}

static double complex modal_impedance(const Job *job, int mode, int harmonic) {
  const Stuck *stuck = job->rung->stuck;
  const double frequency = *job_scalar(job, BALANCE_FREQUENCY);
  const double rate = rate_of(job, harmonic);
  const double damping =
      stuck->damping[mode] - *job_scalar(job, BALANCE_PUMP) + *job_scalar(job, BALANCE_DRAG);
  const double least = rate > 0 ? LEAST_IMPEDANCE * frequency * frequency : 0;
  return stiffness_factor(job, harmonic) * stuck->stiffness[mode] +
         complex_of(-rate * rate, rate * damping + least);
}

// The static loads on a free assembly balance, so its rigid-body modes stay where they are.
static double complex diagonal_receptance(const Job *job, int mode, int harmonic) {
  const double complex impedance = modal_impedance(job, mode, harmonic);
  const double square = creal(impedance) * creal(impedance) + cimag(impedance) * cimag(impedance);
  return square > 0 ? conj(impedance) / square : 0;
}

// The receptances among the modes that damping couples, factored into job->matrix.
static void factor_coupled(Job *job, int harmonic) {
  const Stuck *stuck = job->rung->stuck;
  const int count = stuck->coupled;
  for (int i = 0; i < count * count; i++) {
    job->matrix[i] = I * rate_of(job, harmonic) * stuck->coupling[i];
  }
  for (int i = 0; i < count; i++) job->matrix[i * count + i] = modal_impedance(job, i, harmonic);
  LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, count, count, job->matrix, count, job->pivots);
}

// Their inverse goes to the full part of the harmonic's operator.
static void invert_coupled(Job *job, int harmonic, double complex *full) {
  const int count = job->rung->stuck->coupled;
  const int stride = job->rung->krylov->coupled;
  const int inverted = rate_of(job, harmonic) > 0 ? count : 0;
  memset(full, 0, (size_t)stride * (size_t)stride * sizeof *full);
  for (int i = 0; i < stride; i++) {
    const bool is_mode = i < job->rung->krylov->dynamic - job->rung->plan.balance.held;
    if (is_mode) full[i * stride + i] = i < inverted ? 1 : diagonal_receptance(job, i, harmonic);
  }
  if (inverted == 0) return;
  factor_coupled(job, harmonic);
  LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'N', count, count, job->matrix, count, job->pivots, full,
                      stride);
}

static double complex *operator_of(const Job *job, int harmonic) {
  return (double complex *)(job->operators +
                            (ptrdiff_t)harmonic * operator_size(job->rung->krylov));
}

static const double *port_shape(const Job *job, int port) { return job->rung->stuck->shape + port; }

static int holder_port(const Job *job) {
  return job->rung->plan.system.terms + job->rung->plan.system.loads - 1;
}

// The motion of the held probe, from that of the modes.
static double complex held_motion(const Job *job, const double complex *modal, ptrdiff_t stride) {
  const ptrdiff_t ports = job->rung->plan.system.ports;
  const double *shape = port_shape(job, holder_port(job));
  double complex sum = 0;
  for (ptrdiff_t i = 0; i < job->rung->stuck->modes; i++) {
    sum += shape[i * ports] * modal[i * stride];
  }
  return sum;
}

// Holding the probe takes h h' / h_pp from the receptance, where h is the response to a force
// there. P's last row is the static part of h.
static void hold_in_operator(Job *job, int harmonic, double complex *full) {
  const Stuck *stuck = job->rung->stuck;
  const ptrdiff_t count = job->rung->krylov->coupled;
  const ptrdiff_t ports = job->rung->plan.system.ports;
  const double *shape = port_shape(job, holder_port(job));
  for (ptrdiff_t i = 0; i < stuck->modes; i++) {
    job->probed[i] =
        i < stuck->coupled ? 0 : diagonal_receptance(job, (int)i, harmonic) * shape[i * ports];
    for (ptrdiff_t k = 0; i < stuck->coupled && k < stuck->coupled; k++) {
      job->probed[i] += full[i * count + k] * shape[k * ports];
    }
  }
  const double complex stiffness = 1 / held_motion(job, job->probed, 1);
  const double complex inverse = operator_of(job, harmonic)[OPERATOR_INVERSE];
  for (ptrdiff_t r = 0; r < count; r++) {
    const double complex row = stiffness * (r + 1 < count ? job->probed[r] : inverse);
    for (ptrdiff_t c = 0; c < count; c++) {
      full[r * count + c] -= row * (c + 1 < count ? job->probed[c] : inverse);
    }
  }
}

static bool is_held(const Job *job, int harmonic) {
  return job->rung->plan.balance.held && job->rung->plan.balance.order[harmonic] == 1;
}

void tune_structure(Job *job) {
  const KrylovPlan *krylov = job->rung->krylov;
  if (*job_scalar(job, BALANCE_TUNED) == *job_scalar(job, BALANCE_FREQUENCY)) return;
  *job_scalar(job, BALANCE_TUNED) = *job_scalar(job, BALANCE_FREQUENCY);
  find_loads(&job->block);
  for (int h = 0; h < job->rung->plan.balance.solved; h++) {
    double complex *own = operator_of(job, h);
    double complex *diagonal = own + OPERATOR_FIELDS;
    own[OPERATOR_FACTOR] = stiffness_factor(job, h);
    own[OPERATOR_INVERSE] = 1 / own[OPERATOR_FACTOR];
    for (int i = krylov->coupled; i < krylov->dynamic; i++) {
      diagonal[i] = diagonal_receptance(job, i, h);
    }
    invert_coupled(job, h, diagonal + krylov->dynamic);
    if (is_held(job, h)) hold_in_operator(job, h, diagonal + krylov->dynamic);
  }
}

double complex modal_load(const Job *job, int mode, int harmonic) {
  const System *system = &job->rung->plan.system;
  const BalancePlan *plan = &job->rung->plan.balance;
  const double *shape = port_shape(job, system->terms) + (ptrdiff_t)mode * system->ports;
  double complex sum = 0;
  for (int p = 0; p < system->loads - plan->held; p++) {
    if (system->load[p].harmonic == plan->order[harmonic]) {
      sum += shape[p] * pair_at(numbers_at(job, plan->at.load + 2 * p));
    }
  }
  return sum;
}

// Solves for the coupled modes in place. Their motions are `stride` apart.
static void move_coupled_modes(Job *job, int harmonic, double complex *modal, ptrdiff_t stride) {
  const KrylovPlan *krylov = job->rung->krylov;
  const int count = job->rung->stuck->coupled;
  double complex *motion = job->matrix + count * count;
  if (is_held(job, harmonic)) {
    // The operator's matrix has the hold in it.
    factor_coupled(job, harmonic);
    for (int i = 0; i < count; i++) motion[i] = modal[i * stride];
    LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'N', count, 1, job->matrix, count, job->pivots, motion,
                        count);
  } else {
    const double complex *full = operator_of(job, harmonic) + OPERATOR_FIELDS + krylov->dynamic;
    for (int r = 0; r < count; r++) {
      motion[r] = 0;
      for (int c = 0; c < count; c++) {
        motion[r] += full[r * krylov->coupled + c] * modal[c * stride];
      }
    }
  }
  for (int i = 0; i < count; i++) modal[i * stride] = motion[i];
}

void move_modes(Job *job, int harmonics) {
  const Stuck *stuck = job->rung->stuck;
  const BalancePlan *plan = &job->rung->plan.balance;
  for (int h = 0; h < harmonics; h++) {
    double complex *modal = (double complex *)job->modal + h;
    const double share = load_share(&job->block, h);
    const bool loaded = h < plan->solved && !(plan->held && plan->order[h]);
    const int coupled = h < plan->solved ? stuck->coupled : 0;
    const double drag =
        *job_scalar(job, BALANCE_ANCHORED) * *job_scalar(job, BALANCE_DRAG) * rate_of(job, h);
    for (ptrdiff_t i = 0; i < stuck->modes; i++) {
      if (loaded) modal[i * harmonics] += share * modal_load(job, (int)i, h);
      if (loaded && drag > 0) modal[i * harmonics] += I * drag * job->anchor[i * plan->solved + h];
      if (i >= coupled) modal[i * harmonics] *= diagonal_receptance(job, (int)i, h);
    }
    if (coupled) move_coupled_modes(job, h, modal, harmonics);
    if (!is_held(job, h)) continue;

    // The holding force brings the probe to the amplitude of the last load.
    const int last = job->rung->plan.system.loads - 1;
    const double complex wanted = share * pair_at(numbers_at(job, plan->at.load + 2 * last));
    job->hold = (wanted - held_motion(job, modal, harmonics)) / held_motion(job, job->probed, 1);
    for (ptrdiff_t i = 0; i < stuck->modes; i++) modal[i * harmonics] += job->hold * job->probed[i];
  }
}

void keep_anchor(Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  for (ptrdiff_t i = 0; i < job->rung->stuck->modes; i++) {
    memcpy(job->anchor + i * plan->solved, job->modal + 2 * i * plan->harmonics,
           (size_t)plan->solved * sizeof *job->anchor);
  }
  *job_scalar(job, BALANCE_ANCHORED) = 1;
}
