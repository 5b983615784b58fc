#include "host/backend/workload.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/laws/table.h"

enum {
  USUALLY_FUSED_UNKNOWNS = 48,  // beyond this it depends on the samples
  // Threads would wait for the device's memory longer than teams do for their leaders.
  MANY_MODES = 24,
};

// Multiplications, or their worth in other operations.
enum {
  SLIDE = 6,         // a Jenkins element's move
  CURVE = 40,        // any other law's, with its logarithm or power
  DRAG = 30,         // a contact's slider's
  COLUMN_STEP = 10,  // a column of dF/dU's, at one sample
  MODE_STEP = 4,     // a mode's time step, without its ports
  ITERATIONS = 3,    // of Algorithm One in a step, and of Newton's method at a frequency
};

static double membrane_multiplications(const MembranePlan *membrane) {
  const double size = 2. * membrane->sliders;
  return membrane->products * (membrane->products + 2 * size) +
         ITERATIONS * size * size * (size / 6 + 3);
}

static double move_multiplications(const System *system, const JointPlan *joint) {
  if (joint->traits & LAW_MEMBRANE) return membrane_multiplications(&system->membrane);
  if (joint->directions > 1) return DRAG * (joint->constants - CONTACT_SLIDERS);
  return joint->law == LAW_jenkins ? SLIDE : CURVE;
}

double joint_multiplications(const Plan *whole, const JointPlan *joint) {
  const BalancePlan *plan = &whole->balance;
  const double move = move_multiplications(&whole->system, joint);
  const double columns = joint->directions * plan->size;
  if (joint->traits & LAW_MEMBRANE) {
    const double size = 2. * whole->system.membrane.sliders;
    return plan->kept * (1 + plan->passes / 2.) *
           (2 * move + columns * (2 * size * size + columns));
  }
  if (joint->law == LAW_jenkins) return plan->kept * move;
  if (joint->traits & LAW_MASING) return plan->kept * (move + columns);
  if (joint->directions == 1) return plan->kept * (4 * move + columns * (COLUMN_STEP + plan->size));
  const double laps = joint->directions > 2 ? 1 + plan->passes : 2;
  const double sliders = move / DRAG;
  return plan->kept * (laps * move + sliders * columns * (laps * COLUMN_STEP + plan->size));
}

double round_multiplications(const Plan *plan) {
  const BalancePlan *balance = &plan->balance;
  const double unknowns = balance->unknowns;
  const double receptances = 2. * balance->harmonics * balance->rows * balance->columns *
                             (plan->system.modes + 2 * plan->system.terms);
  double sum = unknowns * unknowns * (unknowns / 3 + COLUMN_STEP) + receptances / ITERATIONS;
  for (const Transform *own = balance->transform; own < balance->transform + TRANSFORM_OUTPUT;
       own++) {
    sum += own->fields * (double)balance->kept *
           (own->table ? own->orders : 2 * log2(balance->samples));
  }
  for (int j = 0; j < plan->system.joints; j++) {
    sum += joint_multiplications(plan, plan->system.joint + j);
  }
  return sum;
}

bool may_share_memory(void) {
  const char *wanted = getenv("SLIPSWEEP_FUSED");
  return !wanted || strcmp(wanted, "0") != 0;
}

bool is_likely_fused(int unknowns) {
  return may_share_memory() && unknowns <= USUALLY_FUSED_UNKNOWNS;
}

bool steps_in_registers(const Plan *plan) {
  const int law = plan->step.law;
  return (law == LAW_jenkins || law == LAW_ren) &&
         fits_span(plan, plan->system.terms, FEW_MODES, law);
}

// The loop for one or two joints and a few modes is quicker on a thread, however few the jobs.
bool steps_in_teams(const Plan *plan, bool few_jobs) {
  if (plan->system.membrane.coordinates) return false;
  return may_share_memory() && (plan->system.modes >= MANY_MODES || (few_jobs && !plan->step.few));
}

double step_multiplications(const Plan *plan) {
  const System *system = &plan->system;
  const double terms = system->terms;
  double joints = terms * (plan->step.iterate ? terms * terms / 3 + terms : 2 * terms);
  for (int j = 0; j < system->joints; j++) {
    joints += move_multiplications(system, system->joint + j);
  }
  return system->modes * (MODE_STEP + 2 * terms + system->loads) +
         joints * (plan->step.iterate ? ITERATIONS : 1);
}
