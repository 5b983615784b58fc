// What a converged job of the iterative harmonic balance reports.
#include "host/backend/iterative/job.h"
#include "kernels/cpu/transform.h"

// Half the distance from peak to peak of the solved harmonics of any quantity.
static double amplitude_of_harmonics(const Job *job, cell *harmonics) {
  const Rows samples = samples_of(&job->block, TRANSFORM_OUTPUT, 0);
  transform_signal(&job->block, TRANSFORM_OUTPUT, samples.first, harmonics);
  return amplitude_of_samples(&job->rung->plan.balance, samples);
}

// What is left out is the stuck structure's response to the forces' higher harmonics.
static void measure_probe(const Job *job, int probe) {
  const System *system = &job->rung->plan.system;
  const BalancePlan *plan = &job->rung->plan.balance;

  cell *harmonics = solved_row(&job->block, system->terms + probe);
  double left_out = 0;
  for (ptrdiff_t h = 0; h < plan->harmonics; h++) {
    const double complex *modal = (const double complex *)job->modal + h;
    const Harmonic own = harmonic_of(job, (int)h);
    double complex motion =
        port_motion(&own, system->terms + system->loads + probe, modal, plan->harmonics);
    for (int d = 0; d < system->derivative[probe]; d++) {
      motion *= I * *job_scalar(job, BALANCE_FREQUENCY) * plan->order[h];
    }
    if (h < plan->solved) {
      put_pair(harmonics[2 * h].at, motion);
    } else {
      left_out += cabs(motion);
    }
  }
  *numbers_at(job, plan->at.amplitude + system->terms + probe) =
      amplitude_of_harmonics(job, harmonics);
  *numbers_at(job, plan->at.left_out + probe) = left_out;
}

// As sum_modes and sum_held_mode do for the dense solver.
static void sum_stuck_modes(const Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double frequency = *job_scalar(job, BALANCE_FREQUENCY);
  double inertia = 0;
  double work = 0;
  double unbounded = 0;
  double complex drive = 0;
  for (int h = plan->order[0] == 0; h < plan->solved; h++) {
    const double order = plan->order[h];
    if (plan->held && order > 1) break;
    const Harmonic own = harmonic_of(job, h);
    for (ptrdiff_t i = 0; i < own.stuck->modes; i++) {
      const double complex motion = pair_at(job->modal + 2 * (i * plan->harmonics + h));
      const double complex load = modal_load(&own, i);
      inertia += squared(motion) * order * order;
      drive += load * conj(motion);
      work += cimag(load * conj(motion)) * order * TWO_PI / 2;
      unbounded += squared(motion) * frequency * frequency * LEAST_IMPEDANCE -
                   UNBOUNDED_SHARE * sqrt(squared(load) * squared(motion));
    }
  }
  *job_scalar(job, BALANCE_INERTIA) = plan->held ? inertia : inertia * frequency * frequency;
  *job_scalar(job, BALANCE_WORK) = plan->held ? cabs(drive) : work;
  *job_scalar(job, BALANCE_UNBOUNDED) = plan->held ? 0 : unbounded;
  *job_scalar(job, BALANCE_HOLD_RE) = creal(job->hold);
  *job_scalar(job, BALANCE_HOLD_IM) = cimag(job->hold);
}

void measure_job(Job *job) {
  const System *system = &job->rung->plan.system;
  const BalancePlan *plan = &job->rung->plan.balance;
  for (int t = 0; t < system->terms; t++) {
    *numbers_at(job, plan->at.amplitude + t) =
        amplitude_of_harmonics(job, solved_row(&job->block, t));
  }
  for (int p = 0; p < system->probes; p++) measure_probe(job, p);
  sum_stuck_modes(job);
  if (plan->records) sample_contacts(job);
}
