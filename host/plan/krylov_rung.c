// What a rung of the iterative harmonic balance adds to that of the dense one.
#include <math.h>
#include <string.h>

#include "host/plan/rung.h"
#include "host/plan/supports.h"
#include "kernels/laws/contact.h"

// GMRES takes the modes above this multiple of the highest harmonic as springs. Their inertia is
// then a sixteenth of their stiffness at most, and the Newton residual still has all of it.
#define DYNAMIC_MULTIPLE 4
enum { LEAST_ORDER = 3 };  // the first harmonic is the largest, and needs its modes more exactly

// One of the plan's matrices, while it is filled.
typedef struct {
  const KrylovPlan *plan;
  ptrdiff_t rows, inner;
  double *numbers;
} Filling;

static bool begin_matrix(Arena *arena, const KrylovPlan *plan, int rows, int inner,
                         Filling *filling, const double **made) {
  *filling = (Filling){plan, rows, inner, NULL};
  NEW(arena, filling->numbers, matrix_numbers(plan, rows, inner) + ROW_PADDING);

  // No vector of a column may straddle two cache lines.
  filling->numbers += -((uintptr_t)filling->numbers / sizeof(double)) % ROW_PADDING;
  *made = filling->numbers;
  return true;
}

static void fill_entry(const Filling *own, int diameter, ptrdiff_t row, ptrdiff_t column,
                       double complex value) {
  if (!own->plan->sectors) {
    own->numbers[row * own->inner + column] = creal(value);
    return;
  }
  const ptrdiff_t padded = padded_rows((int)own->rows);
  double *entry =
      own->numbers + 2 * (own->plan->table[diameter] * own->inner + column) * padded + row;
  entry[0] = creal(value);
  entry[padded] = cimag(value);
}

// The terms' static response to a force at the held probe, through the modes from `first` on.
static double complex held_response(const System *system, const Stuck *stuck, int first, int term) {
  const int holder = system->terms + system->loads - 1;
  double complex sum = 0;
  for (ptrdiff_t i = first; i < stuck->modes; i++) {
    sum += conj(entry_of(stuck->shape, i * system->ports + holder)) / stuck->stiffness[i] *
           entry_of(stuck->shape, i * system->ports + term);
  }
  return sum;
}

// The terms' shapes in the first modes, both ways. A nonlinear mode's have one more row, which is
// their held response.
static bool copy_both_ways(Arena *arena, const Problem *problem, const KrylovPlan *plan, int modes,
                           bool held, const double *made[2]) {
  const System *system = &problem->system;
  Filling to_modes, to_terms;
  TRY(begin_matrix(arena, plan, modes + held, system->terms, &to_modes, made + TERMS_TO_MODES));
  TRY(begin_matrix(arena, plan, system->terms, modes + held, &to_terms, made + MODES_TO_TERMS));
  for (int n = 0; n < waves_of(problem); n++) {
    const Stuck *stuck = travel_of(problem, n).problem->stuck;
    for (ptrdiff_t i = 0; stuck && i < modes + held; i++) {
      for (int t = 0; t < system->terms; t++) {
        const double complex shape = i < modes ? entry_of(stuck->shape, i * system->ports + t)
                                               : held_response(system, stuck, modes, t);
        fill_entry(&to_modes, n, i, t, conj(shape));
        fill_entry(&to_terms, n, t, i, shape);
      }
    }
  }
  return true;
}

static bool number_tables(Arena *arena, const Problem *problem, KrylovPlan *plan) {
  int *table;
  NEW(arena, table, (size_t)waves_of(problem));
  plan->sectors = problem->spec->wheel.sectors;
  plan->table = table;
  for (int n = 0; n < waves_of(problem); n++) {
    if (problem->diameter[n].stuck) table[n] = plan->tables++;
  }
  return true;
}

// What all the rungs share.
static bool begin_krylov_plan(Arena *arena, const Problem *problem, KrylovPlan *plan) {
  const System *system = &problem->system;
  int *joint;
  NEW(arena, joint, (size_t)system->joints);
  *plan = (KrylovPlan){.modes = system->modes, .joint = joint, .scale = problem->stuck->scale};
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
  if (problem->diameter) TRY(number_tables(arena, problem, plan));
  return copy_both_ways(arena, problem, plan, system->modes, false, plan->shape);
}

static int dynamic_modes(const Problem *problem, const BalancePlan *balance) {
  const double multiple = DYNAMIC_MULTIPLE * fmax(LEAST_ORDER, balance->order[balance->solved - 1]);
  const double limit = multiple * highest_frequency(problem);
  int count = 1;
  for (int n = 0; n < waves_of(problem); n++) {
    const Stuck *stuck = travel_of(problem, n).problem->stuck;
    if (!stuck) continue;
    count = (int)fmax(count, fmax(stuck->coupled, stuck->rigid));
    while (count < stuck->modes && stuck->stiffness[count] < limit * limit) count++;
  }
  return count;
}

static bool fill_flexibility(Arena *scratch, const System *system, const Stuck *stuck, int dynamic,
                             int diameter, const Filling *filling) {
  const ptrdiff_t terms = system->terms;
  Split flexibility = {filling->numbers, NULL};
  if (!filling->plan->sectors) {
    return sum_flexibility(system, stuck, dynamic, flexibility, scratch->error);
  }
  TRY(new_split(scratch, (size_t)(terms * terms), stuck->shape.im, &flexibility));
  TRY(sum_flexibility(system, stuck, dynamic, flexibility, scratch->error));
  for (ptrdiff_t i = 0; i < terms * terms; i++) {
    fill_entry(filling, diameter, i / terms, i % terms, entry_of(flexibility, i));
  }
  return true;
}

static bool split_modes(Arena *arena, const Problem *problem, int dynamic, bool held,
                        KrylovPlan *plan) {
  const System *system = &problem->system;
  Filling flexibility;
  plan->dynamic = dynamic + held;
  plan->coupled = held ? plan->dynamic : 0;
  TRY(begin_matrix(arena, plan, system->terms, system->terms, &flexibility, &plan->flexibility));
  for (int n = 0; n < waves_of(problem); n++) {
    const Stuck *stuck = travel_of(problem, n).problem->stuck;
    if (!stuck) continue;
    Arena scratch = {.error = arena->error};
    const bool filled = fill_flexibility(&scratch, system, stuck, dynamic, n, &flexibility);
    arena_release(&scratch);
    TRY(filled);
    plan->coupled = (int)fmax(plan->coupled, stuck->coupled);
  }
  return copy_both_ways(arena, problem, plan, dynamic, held, plan->modal);
}

bool add_krylov_plan(Arena *arena, const Problem *problem, Rung *const *earlier, int count,
                     Rung *rung) {
  const BalancePlan *balance = &rung->plan.balance;
  const int dynamic = dynamic_modes(problem, balance);
  const KrylovPlan *like = NULL;
  rung->problem = problem;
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
