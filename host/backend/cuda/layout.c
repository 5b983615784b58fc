#include "host/backend/cuda/layout.h"

#include "host/base/limits.h"
#include "kernels/laws/masing.h"

enum { SPARE_CORNERS = 4 };  // that forget_loop needs

static int even(int cells) { return cells + cells % 2; }
static int most_of(int a, int b) { return a > b ? a : b; }

static void note_laws(Launch *launch) {
  const System *system = &launch->plan.system;
  const BalancePlan *plan = &launch->plan.balance;
  TeamLayout *team = &launch->team;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    team->has_jenkins = team->has_jenkins || joint->law == LAW_jenkins;
    team->has_others = team->has_others || joint->law != LAW_jenkins;
  }
  team->samples_jenkins = plan->harmonics > plan->solved || plan->records;

  // A motion turns at most twice in each period of its highest harmonic.
  team->corners = (int)fmin(MOST_CORNERS, 2 * plan->order[plan->solved - 1] + SPARE_CORNERS);
}

// Lays the Jenkins elements' runs and one other joint's period from `first` on. Returns where they
// end.
static int lay_out_periods(Launch *launch, int first) {
  const System *system = &launch->plan.system;
  BalancePlan *plan = &launch->plan.balance;
  TeamLayout *team = &launch->team;
  int cells = 0;
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (samples_tangent(joint)) cells = most_of(cells, MARCH_ROOM(team->corners, plan->solved));
    if (joint->traits & LAW_MEMBRANE) {
      cells = most_of(cells, MEMBRANE_CYCLE(&system->membrane, joint->directions * plan->size));
    }
    if (joint->traits & (LAW_MASING | LAW_MEMBRANE)) continue;
    cells =
        most_of(cells, joint->directions > 1 ? SLIDER_CELLS * plan->block_width : 8 * plan->kept);
  }
  plan->at.memory = first;
  plan->at.slider = first;
  plan->at.linearised = first;
  team->runs = first + even(cells);
  return team->runs +
         (team->has_jenkins ? even(system->nonlinear_terms * RUN_ROOM(plan->kept)) : 0);
}

static int scratch_cells(const BalancePlan *plan) {
  return even(most_of(SIGNAL_ROOM(plan->kept), PATH_POINTS * (plan->unknowns + 1)));
}

// The modes' weights, the joints' samples, the matrix and the scratch are each done with before the
// next is needed. Only a waveform wants the forces' samples to the end.
void lay_out_fused_team(Launch *launch) {
  const System *system = &launch->plan.system;
  BalancePlan *plan = &launch->plan.balance;
  TeamLayout *team = &launch->team;
  note_laws(launch);
  const int samples = system->nonlinear_terms * FORCE_ROOM(plan->kept);
  const int forces = team->has_others || team->samples_jenkins ? samples : 0;
  team->receptance = plan->at.lasting;
  team->force = team->receptance + 2 * plan->harmonics * plan->rows * plan->columns;
  team->tangent = team->force + forces;
  team->motion = even(team->tangent + (plan->transform[TRANSFORM_TANGENT].fields ? samples : 0));
  team->motion_room = SIGNAL_ROOM(plan->kept);
  const int sampled = lay_out_periods(
      launch, team->motion + plan->transform[TRANSFORM_MOTION].fields * team->motion_room);

  team->scratch = team->force + (plan->records ? even(forces) : 0);
  plan->at.matrix = team->scratch;
  const int matrix = plan->unknowns * (plan->unknowns + 2);
  team->cells = most_of(
      sampled, team->scratch + most_of(most_of(matrix, 2 * system->modes), scratch_cells(plan)));
  team->weighed = (team->cells - team->scratch) / most_of(2, 2 * system->modes);
}

// cuFFT writes a whole period where half is kept.
void lay_out_staged_team(Launch *launch) {
  const BalancePlan *plan = &launch->plan.balance;
  TeamLayout *team = &launch->team;
  note_laws(launch);
  team->motion_room = even(most_of(SIGNAL_ROOM(plan->kept), plan->samples));
  team->scratch = plan->at.matrix + plan->unknowns * (plan->unknowns + 2);
  team->cells = lay_out_periods(launch, team->scratch + scratch_cells(plan));
}
