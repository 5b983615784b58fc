// The stuck structure at a job's frequency: its exact response, and the operator that stands for it
// in GMRES.
#include <lapacke.h>
#include <string.h>

#include "host/backend/iterative/job.h"

int engine_order_of(const Job *job) {
  const Plan *plan = &job->rung->plan;
  if (!plan->system.engine_order) return 0;
  return (int)lround(*numbers_at(job, plan->balance.at.constant + plan->system.engine_order));
}

Harmonic harmonic_of(const Job *job, int number) {
  const int order = job->rung->plan.balance.order[number];
  const Travel wave = travel_of(job->rung->problem, order * engine_order_of(job));
  const Stuck *stuck = wave.problem->stuck;
  const double rate = *job_scalar(job, BALANCE_FREQUENCY) * order;
  return (Harmonic){
      .job = job,
      .stuck = stuck,
      .number = number,
      .sense = wave.sense,
      .rate = rate,
      .factor = rate > 0 ? complex_of(1, stuck->loss + stuck->proportional * rate) : 1};
}

static double complex modal_impedance(const Harmonic *own, ptrdiff_t mode) {
  const Job *job = own->job;
  const double frequency = *job_scalar(job, BALANCE_FREQUENCY);
  const double damping =
      own->stuck->damping[mode] - *job_scalar(job, BALANCE_PUMP) + *job_scalar(job, BALANCE_DRAG);
  const double least = own->rate > 0 ? LEAST_IMPEDANCE * frequency * frequency : 0;
  return own->factor * own->stuck->stiffness[mode] +
         complex_of(-own->rate * own->rate, own->rate * damping + least);
}

// The static loads on a free assembly balance, so its rigid-body modes stay where they are.
static double complex diagonal_receptance(const Harmonic *own, ptrdiff_t mode) {
  const double complex impedance = modal_impedance(own, mode);
  const double square = squared(impedance);
  return square > 0 ? conj(impedance) / square : 0;
}

// The impedances among the modes that damping couples, factored into job->matrix. LAPACK sees their
// transpose.
static void factor_coupled(Job *job, const Harmonic *own) {
  const int count = own->stuck->coupled;
  for (int i = 0; i < count * count; i++) {
    const double complex coupling = own->stuck->coupling[i];
    job->matrix[i] = I * own->rate * (own->sense < 0 ? conj(coupling) : coupling);
  }
  for (int i = 0; i < count; i++) job->matrix[i * count + i] = modal_impedance(own, i);
  LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, count, count, job->matrix, count, job->pivots);
}

// Their inverse goes to the full part of the harmonic's operator, by rows.
static void invert_coupled(Job *job, const Harmonic *own, double complex *full) {
  const int count = own->stuck->coupled;
  const int stride = job->rung->krylov->coupled;
  const int inverted = own->rate > 0 ? count : 0;
  memset(full, 0, (size_t)stride * (size_t)stride * sizeof *full);
  for (int i = 0; i < stride; i++) {
    const bool is_mode = i < job->rung->krylov->dynamic - job->rung->plan.balance.held;
    if (is_mode) full[i * stride + i] = i < inverted ? 1 : diagonal_receptance(own, i);
  }
  if (inverted == 0) return;
  factor_coupled(job, own);
  LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'N', count, count, job->matrix, count, job->pivots, full,
                      stride);
}

static double complex *operator_of(const Job *job, int harmonic) {
  return (double complex *)(job->operators +
                            (ptrdiff_t)harmonic * operator_size(job->rung->krylov));
}

static int holder_port(const Job *job) {
  return job->rung->plan.system.terms + job->rung->plan.system.loads - 1;
}

double complex port_motion(const Harmonic *own, int port, const double complex *modal,
                           ptrdiff_t stride) {
  double complex sum = 0;
  for (ptrdiff_t i = 0; i < own->stuck->modes; i++) {
    sum += stuck_shape(own, i, port) * modal[i * stride];
  }
  return sum;
}

// Holding the probe takes h g / h_pp from the receptance, where h is the response to a force there,
// and g the probe's to a force on each mode. P's last row is their static part.
static void hold_in_operator(Job *job, const Harmonic *own, double complex *full) {
  const ptrdiff_t count = job->rung->krylov->coupled;
  const ptrdiff_t coupled = own->stuck->coupled;
  const int holder = holder_port(job);
  double complex *sensed = job->probed + own->stuck->modes;
  for (ptrdiff_t i = 0; i < own->stuck->modes; i++) {
    const double complex diagonal = i < coupled ? 0 : diagonal_receptance(own, i);
    job->probed[i] = diagonal * conj(stuck_shape(own, i, holder));
    sensed[i] = diagonal * stuck_shape(own, i, holder);
    for (ptrdiff_t k = 0; i < coupled && k < coupled; k++) {
      job->probed[i] += full[i * count + k] * conj(stuck_shape(own, k, holder));
      sensed[i] += full[k * count + i] * stuck_shape(own, k, holder);
    }
  }
  const double complex stiffness = 1 / port_motion(own, holder, job->probed, 1);
  const double complex inverse = operator_of(job, own->number)[OPERATOR_INVERSE];
  for (ptrdiff_t r = 0; r < count; r++) {
    const double complex row = stiffness * (r + 1 < count ? job->probed[r] : inverse);
    for (ptrdiff_t c = 0; c < count; c++) {
      full[r * count + c] -= row * (c + 1 < count ? sensed[c] : inverse);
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
    const Harmonic own = harmonic_of(job, h);
    double complex *fields = operator_of(job, h);
    double complex *diagonal = fields + OPERATOR_FIELDS;
    fields[OPERATOR_FACTOR] = own.factor;
    fields[OPERATOR_INVERSE] = 1 / own.factor;
    for (int i = krylov->coupled; i < krylov->dynamic; i++) {
      diagonal[i] = diagonal_receptance(&own, i);
    }
    invert_coupled(job, &own, diagonal + krylov->dynamic);
    if (is_held(job, h)) hold_in_operator(job, &own, diagonal + krylov->dynamic);
  }
}

double complex modal_load(const Harmonic *own, ptrdiff_t mode) {
  const System *system = &own->job->rung->plan.system;
  const BalancePlan *plan = &own->job->rung->plan.balance;
  double complex sum = 0;
  for (int p = 0; p < system->loads - plan->held; p++) {
    if (system->load[p].harmonic != plan->order[own->number]) continue;
    sum += conj(stuck_shape(own, mode, system->terms + p)) *
           pair_at(numbers_at(own->job, plan->at.load + 2 * p));
  }
  return sum;
}

// Solves for the coupled modes in place. Their motions are `stride` apart.
static void move_coupled_modes(Job *job, const Harmonic *own, double complex *modal,
                               ptrdiff_t stride) {
  const KrylovPlan *krylov = job->rung->krylov;
  const int count = own->stuck->coupled;
  double complex *motion = job->matrix + count * count;
  if (is_held(job, own->number)) {
    // The operator's matrix has the hold in it.
    factor_coupled(job, own);
    for (int i = 0; i < count; i++) motion[i] = modal[i * stride];
    LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'T', count, 1, job->matrix, count, job->pivots, motion,
                        count);
  } else {
    const double complex *full = operator_of(job, own->number) + OPERATOR_FIELDS + krylov->dynamic;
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
  const BalancePlan *plan = &job->rung->plan.balance;
  const int modes = job->rung->krylov->modes;
  for (int h = 0; h < harmonics; h++) {
    const Harmonic own = harmonic_of(job, h);
    double complex *modal = (double complex *)job->modal + h;
    const double share = load_share(&job->block, h);
    const bool loaded = h < plan->solved && !(plan->held && plan->order[h]);
    const int coupled = h < plan->solved ? own.stuck->coupled : 0;
    const double drag =
        *job_scalar(job, BALANCE_ANCHORED) * *job_scalar(job, BALANCE_DRAG) * own.rate;
    for (ptrdiff_t i = 0; i < modes; i++) {
      if (loaded) modal[i * harmonics] += share * modal_load(&own, i);
      if (loaded && drag > 0) modal[i * harmonics] += I * drag * job->anchor[i * plan->solved + h];
      if (i >= coupled) modal[i * harmonics] *= diagonal_receptance(&own, i);
    }
    if (coupled) move_coupled_modes(job, &own, modal, harmonics);
    if (!is_held(job, h)) continue;

    // The holding force brings the probe to the amplitude of the last load.
    const int last = job->rung->plan.system.loads - 1;
    const double complex wanted = share * pair_at(numbers_at(job, plan->at.load + 2 * last));
    job->hold = (wanted - port_motion(&own, holder_port(job), modal, harmonics)) /
                port_motion(&own, holder_port(job), job->probed, 1);
    for (ptrdiff_t i = 0; i < modes; i++) modal[i * harmonics] += job->hold * job->probed[i];
  }
}

void keep_anchor(Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  for (ptrdiff_t i = 0; i < job->rung->krylov->modes; i++) {
    memcpy(job->anchor + i * plan->solved, job->modal + 2 * i * plan->harmonics,
           (size_t)plan->solved * sizeof *job->anchor);
  }
  *job_scalar(job, BALANCE_ANCHORED) = 1;
}
