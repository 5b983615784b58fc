#include "host/analysis/frequencies.h"

#include <math.h>
#include <string.h>

#define RIGID_EIGENVALUE 1e-10  // of the first elastic mode's: rounding leaves about this much
#define ROUNDING_SPREAD 100     // of one rigid-body eigenvalue over another

void springs_at_rest(const Problem *problem, const Case *own, double *spring, double *dashpot) {
  const System *system = &problem->system;
  memcpy(spring, own->constants, (size_t)system->terms * sizeof *spring);
  memcpy(dashpot, own->constants + system->terms, (size_t)system->terms * sizeof *dashpot);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->traits & LAW_MEMBRANE) {
      for (int i = 0; own->rest && i < joint->directions; i++) {
        spring[joint->term + i] = own->rest->tangent[i * (joint->directions + 1)];
      }
      continue;
    }
    law_at_rest(joint, own->constants + joint->constant,
                own->rest ? own->rest->motion + joint->term : NULL, spring + joint->term,
                dashpot + joint->term);
  }
}

// The assembly's own rigid-body modes are known, and show how much rounding the stiff contacts
// leave.
int count_rigid(const Problem *problem, const double *eigenvalue, int count) {
  const int most = problem->model.rigid < count ? problem->model.rigid : count;
  double limit = RIGID_EIGENVALUE * eigenvalue[most < count ? most : count - 1];
  int rigid = 0;
  for (; problem->stuck && rigid < problem->stuck->rigid && rigid < most; rigid++) {
    limit = fmax(limit, ROUNDING_SPREAD * fabs(eigenvalue[rigid]));
  }
  while (rigid < most && eigenvalue[rigid] <= limit) rigid++;
  return rigid;
}

// Most sweeps have far fewer sets of stiffnesses than cases, so the latest answers are kept.
enum { REMEMBERED = 32 };
typedef struct {
  size_t found;
  double *answer[REMEMBERED];  // the sliding and the stuck springs, then their frequencies
  const Problem *structure[REMEMBERED];
  double *spring, *scratch;
} FrequencyMemo;

// A contact that is closed at rest keeps its normal spring while it slides. Under a preload so does
// every other law that has no friction, and a joint that is open has no spring at all.
static void bound_springs(const Problem *problem, const Case *own, double *sliding, double *stuck) {
  const System *system = &problem->system;
  const bool rests = own->rest || problem->spec->traits & LAW_ASYMMETRIC;
  if (rests) springs_at_rest(problem, own, sliding, stuck);
  if (!rests) memcpy(sliding, own->constants, (size_t)system->terms * sizeof *sliding);
  memcpy(stuck, own->rest ? sliding : own->constants, (size_t)system->terms * sizeof *stuck);
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (joint->traits & (LAW_LINEAR | LAW_MEMBRANE) ||
        (own->rest && joint->traits & LAW_CONSERVATIVE)) {
      continue;
    }
    for (int d = joint->directions > 1; d < joint->directions; d++) sliding[joint->term + d] = 0;
  }
}

static bool find_frequencies(const Problem *problem, const double *spring, double *scratch,
                             double *frequency, Error *error) {
  const System *system = &problem->system;
  int first = 0;
  while (first < system->terms && spring[first] == 0) first++;
  for (int i = 0; i < system->modes; i++) frequency[i] = sqrt(system->stiffness[i]);
  if (first == system->terms) return true;
  Stiffened model = with_springs(problem, spring + first);
  model.count -= first;
  model.shape += first;
  if (model.quadrature) model.quadrature += first;
  return stiffened_frequencies(&model, scratch, frequency, error);
}

bool natural_frequencies(Batch *batch, const Case *own, int harmonic, const double **sliding,
                         const double **stuck) {
  const Problem *problem = wave_of(own, harmonic).problem;
  const size_t modes = (size_t)problem->system.modes;
  const size_t terms = (size_t)problem->system.terms;
  FrequencyMemo *memo = batch->memo;
  if (!memo) {
    NEW(&batch->arena, memo, 1);
    NEW(&batch->arena, memo->spring, 2 * terms);
    NEW(&batch->arena, memo->scratch, modes * (modes + 3));
    batch->memo = memo;
  }
  bound_springs(problem, own, memo->spring, memo->spring + terms);
  for (double **known = memo->answer; known < memo->answer + REMEMBERED && *known; known++) {
    if (memo->structure[known - memo->answer] == problem &&
        memcmp(*known, memo->spring, 2 * terms * sizeof **known) == 0) {
      *sliding = *known + 2 * terms;
      *stuck = *sliding + modes;
      return true;
    }
  }

  // The oldest answer makes room.
  double **answer = memo->answer + memo->found % REMEMBERED;
  memo->structure[answer - memo->answer] = problem;
  memo->found++;
  if (!*answer) NEW(&batch->arena, *answer, 2 * (terms + modes));
  memcpy(*answer, memo->spring, 2 * terms * sizeof **answer);
  *sliding = *answer + 2 * terms;
  *stuck = *sliding + modes;
  for (size_t i = 0; i < 2; i++) {
    TRY(find_frequencies(problem, memo->spring + i * terms, memo->scratch,
                         *answer + 2 * terms + i * modes, batch->arena.error));
  }
  return true;
}
