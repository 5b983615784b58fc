// A rung is one fineness of an analysis: a step, or a set of harmonics. Its jobs are solved
// together, in lockstep.
#ifndef SSW_HOST_PLAN_RUNG_H
#define SSW_HOST_PLAN_RUNG_H

#include "host/plan/problem.h"
#include "kernels/krylov/plan.h"

// An array that the plan points to. A back end with memory of its own copies each, and redirects
// the pointer.
typedef struct {
  size_t pointer_at;  // the pointer's offset in the Plan
  size_t bytes;
} SharedArray;

enum { MOST_SHARED_ARRAYS = 36 };

typedef struct {
  Plan plan;
  SharedArray array[MOST_SHARED_ARRAYS];
  int arrays;
  // For the iterative harmonic balance; else NULL.
  const KrylovPlan *krylov;
  const Problem *problem;
  const void *owner;  // if it lasts only for a window: what its back end is then told to forget
} Rung;

typedef struct {
  long long steps;
  bool record;
} StepChoice;

void make_step_rung(const Problem *problem, StepChoice choice, Rung *rung);

typedef struct {
  BalanceTask task;
  const int *order;
  int solved, harmonics;  // as in BalancePlan
  int samples, passes, nodes;
  NodeUse use;
  bool record;
} BalanceChoice;

// Whether the problem's solver can take so many harmonics. The second refuses the sweep if not.
bool balance_fits(const Problem *problem, int solved);
bool check_balance_size(const Problem *problem, int solved);

bool make_balance_rung(Arena *arena, const Problem *problem, BalanceChoice choice, Rung *rung);

// Completes a rung of harmonic balance for the iterative solver. It shares what it can with those
// of the `count` earlier ones that are not NULL.
bool add_krylov_plan(Arena *arena, const Problem *problem, Rung *const *earlier, int count,
                     Rung *rung);

// Whether half a period is the mirror image of the other half, for a motion of these orders.
bool is_half_periodic(const Problem *problem, const int *order, int count);

// For the two above.
void begin_rung(const Problem *problem, KernelKind kind, Rung *rung);
void share_array(Rung *rung, const void *pointer_in_plan, size_t bytes);
#define SHARE(rung, field, count) \
  share_array(rung, &(rung)->plan.field, (size_t)(count) * sizeof *(rung)->plan.field)

static inline int take_cells(Rung *rung, int count) {
  const int first = rung->plan.cells;
  rung->plan.cells += count;
  return first;
}

#endif
