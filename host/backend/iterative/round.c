#include "host/backend/iterative/round.h"

#include <string.h>

// Of GMRES, relative. A fine step is wasted on a creased residual, but a stiff joint that slides
// magnifies a rough one's error.
#define ROUGH_STEP 1e-2
#define FINE_STEP 1e-5
enum { ROUGH_ROUNDS = 14 };    // of one Newton iteration
#define RELAXED_TOLERANCE 0.3  // a step of a relaxation need only go the right way
// The slack springs, against a joint's own: GMRES can resolve them, and they do not slow Newton's
// method.
#define MOST_SLACK 1e-3
#define SLACK_SHARE 0.1  // of the relative residual
#define LEAST_SLACK 1e-8
#define ARC_TOLERANCE 3e-3  // an arc's nodes are only guesses for the points and peaks
// A nonlinear mode's holding force is differenced, which needs more digits than a response does.
#define HELD_TOLERANCE 1e-7

static void set_slot(Job *job, KrylovSlot *slot) {
  const double share = *job_scalar(job, BALANCE_JOINT_SHARE);
  bool all_active = share != 1;
  for (int h = 0; h < job->rung->plan.balance.solved; h++) {
    all_active = all_active || harmonic_of(job, h).factor != 1;
  }
  *slot = (KrylovSlot){.constants = numbers_at(job, job->rung->plan.balance.at.constant),
                       .engine_order = engine_order_of(job),
                       .share = share,
                       .all_active = all_active,
                       .motion = spectrum_of(&job->block, TRANSFORM_MOTION, 0)->at,
                       .force = job->force,
                       .other_blocks = job->other_blocks,
                       .operators = job->operators,
                       .column = job->column};
}

// Sets c x - F for the first `harmonics`, where the forces of the solved ones are in rows of
// `width`.
static void find_rest(const Job *job, const double *motion, const double *force, ptrdiff_t width,
                      ptrdiff_t harmonics) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double *scale = job->rung->krylov->scale;
  for (ptrdiff_t h = 0; h < harmonics; h++) {
    const double complex factor = harmonic_of(job, (int)h).factor;
    for (ptrdiff_t t = 0; t < job->rung->plan.system.terms; t++) {
      double *rest = job->rest + 2 * (t * harmonics + h);
      if (h >= plan->solved) {
        put_pair(rest, -pair_at(job->force + 2 * (t * plan->harmonics + h)) / scale[t]);
        continue;
      }
      const double complex spring = factor * pair_at(motion + t * plan->size + 2 * h) * scale[t];
      put_pair(rest, spring - pair_at(force + t * width + 2 * h) / scale[t]);
    }
  }
}

// From the rest of each job whose slot has an input to its modes' motion.
static bool find_modal_motion(const Round *round, int harmonics) {
  for (int i = 0; i < round->count; i++) round->slot[i].output = round->job[i]->modal;
  TRY(round->backend->project(round->workspace, round->slot, round->count, TERMS_TO_MODES,
                              2 * harmonics, round->error));
  for (int i = 0; i < round->count; i++) {
    if (round->slot[i].input) move_modes(round->job[i], harmonics);
  }
  return true;
}

// Sets each job's response to its joints' forces, at the frequency that it now has.
static bool find_responses(const Round *round) {
  const BalancePlan *plan = &round->job[0]->rung->plan.balance;
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    tune_structure(job);
    if (job->rung->krylov->others) set_motion(&job->block);
    cycle_other_joints(job);
    find_rest(job, numbers_at(job, plan->at.guess), job->force, 2 * (ptrdiff_t)plan->harmonics,
              plan->solved);
    round->slot[i].input = job->rest;
  }
  TRY(find_modal_motion(round, plan->solved));
  for (int i = 0; i < round->count; i++) {
    round->slot[i].input = round->job[i]->modal;
    round->slot[i].output = round->job[i]->response;
  }
  return round->backend->project(round->workspace, round->slot, round->count, MODES_TO_TERMS,
                                 plan->size, round->error);
}

// The same at a slightly higher frequency, into the second side. The contacts' forces do not depend
// on it.
static bool find_shifted_responses(const Round *round) {
  const BalancePlan *plan = &round->job[0]->rung->plan.balance;
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    *job_scalar(job, BALANCE_FREQUENCY) =
        job->control.lane->newton.frequency * (1 + FREQUENCY_SHIFT);
  }
  TRY(find_responses(round));
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    *job_scalar(job, BALANCE_FREQUENCY) = job->control.lane->newton.frequency;
    memcpy(job->side[1], job->response, (size_t)plan->unknowns * sizeof(double));
  }
  return true;
}

// Once every contact that holds a body slips, nothing in dF/dU fixes its mean position. So the
// static harmonic's step is taken against slack springs, as Levenberg's is. They fade with the
// residual, and are no part of it.
static void add_slack_springs(const Job *job, double merit, double motion_square) {
  if (job->rung->plan.balance.order[0] > 0) return;
  const double slack = fmin(MOST_SLACK, SLACK_SHARE * sqrt(merit / (motion_square + TINY)));
  job->operators[2 * OPERATOR_FACTOR] = 1 - fmax(LEAST_SLACK, slack);
}

// Sets the two right-hand sides and the merit.
static void take_residual(Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double *guess = numbers_at(job, plan->at.guess);
  const double inverse_shift = 1 / (FREQUENCY_SHIFT * *job_scalar(job, BALANCE_FREQUENCY));
  const bool bordered = *job_scalar(job, BALANCE_BORDERED) > 0;
  double merit = 0;
  double motion_square = 0;
  for (int t = 0; t < job->rung->plan.system.terms; t++) {
    for (int i = t * plan->size; i < (t + 1) * plan->size; i++) {
      const double motion = guess[i] * job->rung->krylov->scale[t];
      const double residual = motion - job->response[i];
      job->side[0][i] = -residual;
      if (bordered) job->side[1][i] = (job->side[1][i] - job->response[i]) * inverse_shift;
      merit += residual * residual;
      if (plan->order[i % plan->size / 2] > 0) motion_square += motion * motion;
    }
  }
  add_slack_springs(job, merit, motion_square);
  *job_scalar(job, BALANCE_MERIT) = merit;
  job->stepping = takes_new_heading(plan, &job->control.lane->newton, merit);
  job->accurate = true;
}

static bool find_residuals(const Round *round) {
  const BalanceTask task = round->job[0]->rung->plan.balance.task;
  for (int i = 0; i < round->count; i++) {
    set_motion(&round->job[i]->block);
    set_slot(round->job[i], round->slot + i);
  }
  TRY(round->backend->cycle_contacts(round->workspace, round->slot, round->count, round->error));
  if (task == BALANCE_ARC || task == BALANCE_PLANE) TRY(find_shifted_responses(round));
  TRY(find_responses(round));
  for (int i = 0; i < round->count; i++) take_residual(round->job[i]);
  return true;
}

static bool is_step_found(const Job *job) {
  const bool rough =
      job->rung->plan.balance.costly && job->control.lane->newton.rounds < ROUGH_ROUNDS;
  return gmres_residual(job->gmres) <=
         (rough ? ROUGH_STEP : FINE_STEP) * job->gmres->first_residual;
}

// Notes whether each slot wants another vector, and returns whether any does.
static bool any_searching(const Round *round) {
  bool searching = false;
  for (int i = 0; i < round->count; i++) {
    const Gmres *gmres = round->job[i]->gmres;
    KrylovSlot *slot = round->slot + i;
    slot->searching = slot->input && gmres->columns < MOST_KRYLOV_VECTORS &&
                      !is_step_found(round->job[i]) && isfinite(gmres_residual(gmres));
    searching = searching || slot->searching;
  }
  return searching;
}

// GMRES for one of the two sides, in lockstep over the jobs that need it.
static bool solve_side(const Round *round, int side) {
  const KrylovBackend *backend = round->backend;
  bool wanted = false;
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    const bool needed = job->stepping && (side == 0 || *job_scalar(job, BALANCE_BORDERED) > 0);
    round->slot[i].input = needed ? job->side[side] : NULL;
    round->slot[i].output = job->solved[side];
    round->slot[i].excess = job->excess[side];
    wanted = wanted || needed;
  }
  if (!wanted) return true;

  // Extend the bases until every residual is small enough.
  TRY(backend->begin_step(round->workspace, round->slot, round->count, round->error));
  for (int i = 0; i < round->count; i++) {
    begin_gmres(round->job[i]->gmres, round->slot[i].input ? *round->slot[i].column : 0);
  }
  for (int last = 0; any_searching(round); last++) {
    if (atomic_load_explicit(round->stop, memory_order_relaxed)) return CANCEL(round->error);
    TRY(backend->extend_step(round->workspace, round->slot, round->count, last, round->error));
    for (int i = 0; i < round->count; i++) {
      if (round->slot[i].searching) add_gmres_column(round->job[i]->gmres, round->slot[i].column);
    }
  }

  for (int i = 0; i < round->count; i++) {
    const Gmres *gmres = round->job[i]->gmres;
    gmres_weights(gmres, round->slot[i].column);
    round->slot[i].vectors = gmres->columns;
    if (!(gmres_residual(gmres) <= ROUGH_STEP * gmres->first_residual)) {
      round->job[i]->accurate = false;
    }
  }
  return backend->end_step(round->workspace, round->slot, round->count, round->error);
}

// The step of the frequency that keeps a bordered iteration on its plane.
static double frequency_step(const Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double *normal = numbers_at(job, plan->at.normal);
  double off_plane = 0;
  double rate = normal[plan->unknowns];
  for (int i = 0; i < plan->unknowns; i++) {
    const double weight = normal[i] / job->rung->krylov->scale[i / plan->size];
    off_plane += weight * job->solved[0][i];
    rate += weight * job->solved[1][i];
  }
  return -off_plane / rate;
}

static double newton_tolerance(const Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  if (plan->held) return HELD_TOLERANCE;
  if (*job_scalar(job, BALANCE_DRAG) > 0) return RELAXED_TOLERANCE;
  return plan->task == BALANCE_ARC ? ARC_TOLERANCE : NEWTON_TOLERANCE;
}

// Sets the step, and the solution and forces after it. The job has converged if the step and the
// residual are both small against the motion without its static harmonic.
static bool take_step(Job *job) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const bool bordered = *job_scalar(job, BALANCE_BORDERED) > 0;
  const double shift = bordered ? frequency_step(job) : 0;
  double size[2] = {0, 0};  // squares: of the static harmonic, and of the others
  double step_size = 0;
  for (int h = 0; h < plan->solved; h++) {
    const double complex factor = harmonic_of(job, h).factor;
    for (ptrdiff_t t = 0; t < job->rung->plan.system.terms; t++) {
      const int i = (int)t * plan->size + 2 * h;
      const double scale = job->rung->krylov->scale[t];
      const double complex slope = bordered ? pair_at(job->solved[1] + i) : 0;
      const double complex step = pair_at(job->solved[0] + i) + shift * slope;
      const double complex excess =
          pair_at(job->excess[0] + i) + (bordered ? shift * pair_at(job->excess[1] + i) : 0);
      const double complex guess = pair_at(numbers_at(job, plan->at.guess + i));
      const double complex force = pair_at(job->force + 2 * (t * plan->harmonics + h));
      put_pair(numbers_at(job, plan->at.slope + i), slope / scale);
      put_pair(numbers_at(job, plan->at.step + i), step / scale);
      put_pair(numbers_at(job, plan->at.solution + i), guess + step / scale);
      put_pair(numbers_at(job, plan->at.reaction + i), force + scale * (excess + factor * step));
      size[plan->order[h] > 0] += scale * scale * creal(guess * conj(guess));
      step_size += creal(step * conj(step));
    }
  }
  *job_scalar(job, BALANCE_FREQUENCY_STEP) = shift;

  const double tolerance = newton_tolerance(job);
  const double allowed = tolerance * sqrt(size[1]) + STATIC_ROUNDING * sqrt(size[0]);
  const double left = sqrt(larger(*job_scalar(job, BALANCE_MERIT), step_size));
  const bool settled = fabs(shift) <= tolerance * (FREQUENCY_TOLERANCE / NEWTON_TOLERANCE) *
                                          *job_scalar(job, BALANCE_FREQUENCY);
  return job->accurate && settled && left <= allowed && isfinite(allowed);
}

bool run_round(const Round *round) {
  const BalancePlan *plan = &round->job[0]->rung->plan.balance;
  TRY(find_residuals(round));
  TRY(solve_side(round, 0));
  TRY(solve_side(round, 1));

  // A job that has converged needs its modes' motion after the last step, with the left-out
  // harmonics.
  bool any_converged = false;
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    const bool converged = job->stepping && take_step(job);
    *job_scalar(job, BALANCE_CONVERGED) = converged;
    round->slot[i].input = converged ? job->rest : NULL;
    if (converged) {
      find_rest(job, numbers_at(job, plan->at.solution), numbers_at(job, plan->at.reaction),
                plan->size, plan->harmonics);
    }
    any_converged = any_converged || converged;
  }
  if (!any_converged) return true;
  TRY(find_modal_motion(round, plan->harmonics));
  for (int i = 0; i < round->count; i++) {
    Job *job = round->job[i];
    if (!round->slot[i].input) continue;
    if (job->control.lane->stage == STAGE_RELAX) {
      keep_anchor(job);
    } else {
      measure_job(job);
    }
  }
  return true;
}
