// What a rung of the iterative harmonic balance adds to that of the dense one.
#include <cblas.h>
#include <math.h>

#include "host/plan/rung.h"
#include "kernels/laws/contact.h"

// GMRES takes the modes above this multiple of the highest harmonic as springs. Their inertia is
// then a sixteenth of their stiffness at most, and the Newton residual still has all of it.
#define DYNAMIC_MULTIPLE 4
enum { LEAST_ORDER = 3 };  // the first harmonic is the largest, and needs its modes more exactly

// Sets matrix[rows][columns] to the first columns of from[rows][stride], and makes its transpose.
static bool copy_both_ways(Arena *arena, const double *from, ptrdiff_t rows, ptrdiff_t columns,
                           ptrdiff_t stride, const double *made[2]) {
  double *matrix, *transpose;
  NEW(arena, matrix, (size_t)(rows * columns));
  NEW(arena, transpose, (size_t)(rows * columns));
  for (ptrdiff_t r = 0; r < rows; r++) {
    cblas_dcopy((int)columns, from + r * stride, 1, matrix + r * columns, 1);
    cblas_dcopy((int)columns, from + r * stride, 1, transpose + r, (int)rows);
  }
  made[TERMS_TO_MODES] = matrix;
  made[MODES_TO_TERMS] = transpose;
  return true;
}

// What all the rungs share.
static bool begin_krylov_plan(Arena *arena, const Problem *problem, KrylovPlan *plan) {
  const System *system = &problem->system;
  const Stuck *stuck = problem->stuck;
  int *joint;
  NEW(arena, joint, (size_t)system->joints);
  *plan = (KrylovPlan){.modes = stuck->modes, .joint = joint, .scale = stuck->scale};
  for (int j = 0; j < system->joints; j++) {
    if (system->joint[j].directions < MAX_DIRECTIONS) continue;
    joint[plan->contacts++] = j;
    plan->most_sliders =
        (int)fmax(plan->most_sliders, system->joint[j].constants - CONTACT_SLIDERS);
  }
  for (int j = 0; j < system->joints; j++) {
    if (system->joint[j].directions == MAX_DIRECTIONS) continue;
    joint[plan->contacts + plan->others] = j;
    plan->others++;
  }
  return copy_both_ways(arena, stuck->shape, stuck->modes, system->terms, system->ports,
                        plan->shape);
}

static int dynamic_modes(const Problem *problem, const BalancePlan *balance) {
  const Stuck *stuck = problem->stuck;
  const double multiple = DYNAMIC_MULTIPLE * fmax(LEAST_ORDER, balance->order[balance->solved - 1]);
  const double limit = multiple * highest_frequency(problem);
  int count = (int)fmax(1, fmax(stuck->coupled, stuck->rigid));
  while (count < stuck->modes && stuck->stiffness[count] < limit * limit) count++;
  return count;
}

// A nonlinear mode's P has one more row: the terms' static response to a force at the held probe.
static bool split_modes(Arena *arena, const Problem *problem, int dynamic, bool held,
                        KrylovPlan *plan) {
  const System *system = &problem->system;
  const Stuck *stuck = problem->stuck;
  const ptrdiff_t terms = system->terms;
  double *flexibility, *modal;
  plan->dynamic = dynamic + held;
  plan->coupled = held ? plan->dynamic : stuck->coupled;
  NEW(arena, flexibility, (size_t)(terms * terms));
  NEW(arena, modal, (size_t)(plan->dynamic * terms));
  plan->flexibility = flexibility;
  TRY(sum_flexibility(system, stuck, dynamic, flexibility, arena->error));
  cblas_dcopy(dynamic * (int)terms, plan->shape[TERMS_TO_MODES], 1, modal, 1);
  for (ptrdiff_t i = dynamic; held && i < stuck->modes; i++) {
    const double *shape = stuck->shape + i * system->ports;
    cblas_daxpy((int)terms, shape[terms + system->loads - 1] / stuck->stiffness[i], shape, 1,
                modal + dynamic * terms, 1);
  }
  return copy_both_ways(arena, modal, plan->dynamic, terms, terms, plan->modal);
}

bool add_krylov_plan(Arena *arena, const Problem *problem, Rung *const *earlier, int count,
                     Rung *rung) {
  const BalancePlan *balance = &rung->plan.balance;
  const int dynamic = dynamic_modes(problem, balance);
  const KrylovPlan *like = NULL;
  rung->stuck = problem->stuck;
  for (int i = 0; i < count; i++) {
    if (!earlier[i]) continue;
    like = earlier[i]->krylov;
    if (like->dynamic == dynamic + balance->held) {
      rung->krylov = like;
      return true;
    }
  }

  KrylovPlan *plan;
  NEW(arena, plan, 1);
  if (like) {
    *plan = *like;
  } else {
    TRY(begin_krylov_plan(arena, problem, plan));
  }
  rung->krylov = plan;
  return split_modes(arena, problem, dynamic, balance->held, plan);
}
