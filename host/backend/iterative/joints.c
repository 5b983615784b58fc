// The joints that are no contacts with three directions. There are usually few, and the host takes
// them through the dense solver's own kernels.
#include <string.h>

#include "host/backend/iterative/job.h"
#include "kernels/cpu/round.h"

// Here a spring or a dashpot is a joint like any other, because it may differ between cases.
static void cycle_linear_joint(Job *job, const JointPlan *joint, double *block) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double scale = job->rung->krylov->scale[joint->term];
  const double *motion = numbers_at(job, plan->at.guess + joint->term * plan->size);
  double *force = job->force + (ptrdiff_t)joint->term * 2 * plan->harmonics;
  for (int h = 0; h < plan->solved; h++) {
    const phasor own = linear_impedance(&job->block, joint->term, h);
    double *re = block + 2 * h * (plan->block_width + 1);
    double *im = re + plan->block_width;
    put_pair(force + 2 * h, complex_of(own.re, own.im) * pair_at(motion + 2 * h));
    re[0] = own.re / (scale * scale);
    im[0] = own.im / (scale * scale);
    re[1] = -im[0];
    im[1] = re[0];
  }
}

static void cycle_nonlinear_joint(Job *job, const JointPlan *joint, double *block) {
  const BalancePlan *plan = &job->rung->plan.balance;
  const double *scale = job->rung->krylov->scale + joint->term;
  const int entries = joint->directions * plan->size;
  cycle_joint(&job->block, joint, entries);
  finish_forces(&job->block, joint);
  for (int t = joint->term; t < joint->term + joint->directions; t++) {
    const cell *sums = spectrum_of(&job->block, TRANSFORM_FORCE, t);
    double *force = job->force + (ptrdiff_t)t * 2 * plan->harmonics;
    for (int i = 0; i < 2 * plan->harmonics; i++) {
      force[i] = analysis_weight(plan, i / 2) * get(sums + i);
    }
  }
  for (int r = 0; r < entries; r++) {
    const double *row =
        numbers_at(job, plan->at.block + (joint->term * plan->size + r) * plan->block_width);
    for (int c = 0; c < entries; c++) {
      block[r * plan->block_width + c] = row[c] / (scale[r / plan->size] * scale[c / plan->size]);
    }
  }
}

void cycle_other_joints(Job *job) {
  const KrylovPlan *krylov = job->rung->krylov;
  const ptrdiff_t width = job->rung->plan.balance.block_width;
  for (int i = 0; i < krylov->others; i++) {
    const JointPlan *joint = job->rung->plan.system.joint + krylov->joint[krylov->contacts + i];
    double *block = job->other_blocks + i * width * width;
    if (joint->traits & LAW_LINEAR) {
      cycle_linear_joint(job, joint, block);
    } else {
      cycle_nonlinear_joint(job, joint, block);
    }
  }
}

void sample_contacts(Job *job) {
  const System *system = &job->rung->plan.system;
  const BalancePlan *plan = &job->rung->plan.balance;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->directions == MAX_DIRECTIONS) cycle_joint(&job->block, joint, 0);
    if (!(joint->traits & LAW_LINEAR)) continue;
    for (int t = 0; t < plan->kept; t++) {
      const cell *force = job->block.state + plan->at.reaction + joint->term * plan->size;
      put(row_at(samples_of(&job->block, TRANSFORM_FORCE, joint->term), t),
          value_at(plan, force, 0, t));
    }
  }
}
