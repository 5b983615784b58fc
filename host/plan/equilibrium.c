// On the stuck structure, in its scaled terms, the motion under a force p is x = x0 - G p. The
// joints are in balance when p is what they differ from their springs by: f(x) - x - p = 0.
// Newton's method moves p, and only the joints that are not their springs enter its matrix.
#include "host/plan/equilibrium.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/plan/membrane.h"

enum { MOST_ITERATIONS = 200, MOST_BISECTIONS = 100 };
#define BALANCE_TOLERANCE 1e-12  // of the forces
#define STALLED_TOLERANCE 1e-8   // is accepted where rounding lets the iteration get no further
#define LEAST_SLOPE 1e-9  // of a spring, added to every tangent: a loose body then has a step
#define SAME_SLOPE 1e-12
#define SEARCH_SLACK 0.1     // of the first work along the step, that may be left at its end
#define MOST_IMBALANCE 1e-4  // of the loads on a free assembly; weights have few digits

typedef struct {
  Arena *arena;
  const Problem *problem;
  const double *constants;
  Equilibrium *found;
  ptrdiff_t terms;
  double *loaded;  // x0
  double *x, *p, *imbalance;
  double *x_step, *p_step, *trial;
  ptrdiff_t width;          // the most directions of a joint
  double *excess;           // [terms][width]: each row of df/dx - I, within its joint
  double *work;             // a membrane's
  int *first, *directions;  // [terms]: of its joint
  int *active, *pivot;
  double *matrix;
} Statics;

static double *excess_row(const Statics *own, ptrdiff_t term) {
  return own->excess + term * own->width;
}

// Sets a joint's forces and memory, and its rows of the excess.
static void evaluate_joint(const Statics *own, const JointPlan *joint) {
  const double *scale = own->problem->stuck->scale + joint->term;
  const double *motion = own->found->motion + joint->term;
  double *memory = own->found->memory + joint->memory;
  double *force = own->found->force + joint->term;
  double of_law[MAX_DIRECTIONS][MAX_DIRECTIONS] = {0};
  const double *of_membrane = NULL;
  if (joint->traits & LAW_MEMBRANE) {
    of_membrane = load_membrane(&own->problem->system.membrane, own->constants, motion, memory,
                                force, own->work);
  } else {
    load_joint(joint, own->constants + joint->constant, motion, memory, force, of_law);
  }
  for (int r = 0; r < joint->directions; r++) {
    const double *slope = of_membrane ? of_membrane + r * joint->directions : of_law[r];
    for (int c = 0; c < joint->directions; c++) {
      excess_row(own, joint->term + r)[c] = slope[c] / (scale[r] * scale[c]) - (r == c);
    }
  }
}

// Sets the imbalance, the joints' forces and their tangents, a share of the way along the step.
static void evaluate_at(const Statics *own, double share) {
  const System *system = &own->problem->system;
  const double *scale = own->problem->stuck->scale;
  Equilibrium *found = own->found;
  for (ptrdiff_t t = 0; t < own->terms; t++) {
    own->trial[t] = own->x[t] + share * own->x_step[t];
    found->motion[t] = own->trial[t] / scale[t];
    found->force[t] = own->constants[t] * found->motion[t];
    excess_row(own, t)[0] = own->constants[t] / (scale[t] * scale[t]) - 1;
  }
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    if (!(joint->traits & LAW_LINEAR)) evaluate_joint(own, joint);
  }
  for (ptrdiff_t t = 0; t < own->terms; t++) {
    own->imbalance[t] =
        found->force[t] / scale[t] - own->trial[t] - (own->p[t] + share * own->p_step[t]);
  }
}

static int list_active(const Statics *own) {
  int count = 0;
  for (int t = 0; t < own->terms; t++) {
    bool differs = false;
    for (int c = 0; c < own->directions[t]; c++) {
      differs = differs || fabs(excess_row(own, t)[c]) > SAME_SLOPE;
    }
    if (!differs) continue;
    excess_row(own, t)[t - own->first[t]] += LEAST_SLOPE;
    own->active[count++] = t;
  }
  return count;
}

// Solves (I + E G) dp = imbalance. A row without E has its own imbalance for its step.
static bool find_step(const Statics *own) {
  const double *flexibility = own->problem->stuck->flexibility;
  const int terms = (int)own->terms;
  const ptrdiff_t count = list_active(own);
  double *side = own->trial;
  memcpy(own->p_step, own->imbalance, (size_t)terms * sizeof(double));
  cblas_dsymv(CblasRowMajor, CblasLower, terms, -1, flexibility, terms, own->p_step, 1, 0,
              own->x_step, 1);
  for (ptrdiff_t r = 0; r < count; r++) {
    const int row = own->active[r];
    side[r] = 0;
    for (ptrdiff_t c = 0; c < count; c++) own->matrix[r * count + c] = r == c;
    for (int d = 0; d < own->directions[row]; d++) {
      const ptrdiff_t term = own->first[row] + d;
      side[r] += excess_row(own, row)[d] * own->x_step[term];
      for (ptrdiff_t c = 0; c < count; c++) {
        own->matrix[r * count + c] +=
            excess_row(own, row)[d] * flexibility[term * terms + own->active[c]];
      }
    }
  }
  if (count == 0) return true;

  // LAPACK sees the rows as columns, and so factors the transpose.
  if (LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, (int)count, (int)count, own->matrix, (int)count,
                          own->pivot)) {
    return false;
  }
  LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'T', (int)count, 1, own->matrix, (int)count, own->pivot,
                      side, (int)count);
  for (ptrdiff_t r = 0; r < count; r++) own->p_step[own->active[r]] += side[r];
  cblas_dsymv(CblasRowMajor, CblasLower, terms, -1, flexibility, terms, own->p_step, 1, 0,
              own->x_step, 1);
  return true;
}

static double work_along(const Statics *own) {
  return cblas_ddot((int)own->terms, own->x_step, 1, own->imbalance, 1);
}

// Goes as far along the step as the imbalance does work: to the least energy, where there is one.
// That finds the narrow range in which a stiff contact sticks, which a full step would jump over.
static void take_step(const Statics *own) {
  const double first = work_along(own);
  double low = 0;
  double high = 1;
  double share = 1;
  evaluate_at(own, share);
  for (int i = 0; first < 0 && i < MOST_BISECTIONS; i++) {
    const double work = work_along(own);
    if (fabs(work) <= -SEARCH_SLACK * first || (work < 0 && share == 1)) break;
    if (work < 0) {
      low = share;
    } else {
      high = share;
    }
    share = (low + high) / 2;
    evaluate_at(own, share);
  }
  cblas_daxpy((int)own->terms, share, own->x_step, 1, own->x, 1);
  cblas_daxpy((int)own->terms, share, own->p_step, 1, own->p, 1);
}

static bool iterate(const Statics *own) {
  const int terms = (int)own->terms;
  memcpy(own->x, own->loaded, (size_t)terms * sizeof(double));
  evaluate_at(own, 0);
  const double size = cblas_dnrm2(terms, own->loaded, 1) + cblas_dnrm2(terms, own->imbalance, 1);
  double before = INFINITY;
  for (int i = 0; i < MOST_ITERATIONS; i++) {
    const double left = cblas_dnrm2(terms, own->imbalance, 1);
    if (left <= BALANCE_TOLERANCE * size) return true;
    if (left <= STALLED_TOLERANCE * size && left > before / 2) return true;
    if (!isfinite(left) || !find_step(own)) return false;
    take_step(own);
    before = left;
  }
  return false;
}

// Sets the constant loads' force on each stuck mode. Returns whether those on the assembly balance.
static bool load_modes(const Statics *own, double *modal) {
  const System *system = &own->problem->system;
  const Stuck *stuck = own->problem->stuck;
  double unbalanced = 0;
  double largest = 0;
  for (ptrdiff_t i = 0; i < stuck->modes; i++) {
    for (int p = 0; p < system->loads; p++) {
      if (!own->problem->spec->load[p].constant) continue;
      const double *constant = own->constants + system->load[p].constant;
      const double force = stuck->shape.re[i * system->ports + system->terms + p] *
                           constant[LOAD_AMPLITUDE] * cos(TWO_PI * constant[LOAD_PHASE]);
      modal[i] += force;
      largest = fmax(largest, fabs(force));
    }
    if (i < stuck->rigid) unbalanced = fmax(unbalanced, fabs(modal[i]));
  }
  return unbalanced <= MOST_IMBALANCE * largest;
}

static bool make_statics(Statics *own) {
  const System *system = &own->problem->system;
  const size_t terms = (size_t)own->terms;
  double **const vectors[] = {&own->loaded, &own->x,      &own->p,    &own->imbalance,
                              &own->x_step, &own->p_step, &own->trial};
  for (int i = 0; i < COUNT_OF(vectors); i++) {
    NEW(own->arena, *vectors[i], terms);  // NOLINT(bugprone-sizeof-expression)
  }
  own->width = (ptrdiff_t)fmax(MAX_DIRECTIONS, system->membrane.coordinates);
  NEW(own->arena, own->excess, terms * (size_t)own->width);
  NEW(own->arena, own->work, (size_t)MEMBRANE_WORK(&system->membrane));
  NEW(own->arena, own->first, terms);
  NEW(own->arena, own->directions, terms);
  NEW(own->arena, own->active, terms);
  NEW(own->arena, own->pivot, terms);
  NEW(own->arena, own->matrix, terms * terms);
  for (int t = 0; t < own->terms; t++) {
    own->first[t] = t;
    own->directions[t] = 1;
  }
  for (const JointPlan *joint = system->joint; joint < system->joint + system->joints; joint++) {
    for (int t = joint->term; t < joint->term + joint->directions; t++) {
      own->first[t] = joint->term;
      own->directions[t] = joint->directions;
    }
  }
  return true;
}

static bool solve(Statics *own) {
  const System *system = &own->problem->system;
  const Stuck *stuck = own->problem->stuck;
  const int terms = system->terms;
  double *modal;
  NEW(own->arena, modal, (size_t)stuck->modes);
  TRY(make_statics(own));
  const bool balanced = load_modes(own, modal);
  for (ptrdiff_t i = stuck->rigid; i < stuck->modes; i++) {
    cblas_daxpy(terms, modal[i] / stuck->stiffness[i], stuck->shape.re + i * system->ports, 1,
                own->loaded, 1);
  }
  own->found->outcome = terms == 0 || iterate(own) ? EQUILIBRIUM_FOUND : EQUILIBRIUM_NOT_FOUND;
  if (!balanced) own->found->outcome = EQUILIBRIUM_UNSUPPORTED;

  const MembranePlan *membrane = &system->membrane;
  if (membrane->coordinates) {
    stuck_tangent(membrane, own->constants, own->found->memory + membrane->memory, own->work,
                  own->found->tangent);
  }

  // The position in the modes that time stepping uses.
  for (ptrdiff_t i = stuck->rigid; own->found->modal && i < stuck->modes; i++) {
    const double force =
        modal[i] - cblas_ddot(terms, stuck->shape.re + i * system->ports, 1, own->p, 1);
    if (stuck->plain_shape) {
      own->found->modal[i] = force / stuck->stiffness[i];
      continue;
    }
    cblas_daxpy(stuck->modes, force / stuck->stiffness[i], stuck->vector.re + i * stuck->modes, 1,
                own->found->modal, 1);
  }
  return true;
}

bool solve_equilibrium(Arena *arena, const Problem *problem, const double *constants,
                       Equilibrium *equilibrium) {
  const System *system = &problem->system;
  const bool steps = !is_balanced(problem->spec) && problem->spec->analysis.type != ANALYSIS_MODES;
  *equilibrium = (Equilibrium){0};
  NEW(arena, equilibrium->motion, (size_t)system->terms);
  NEW(arena, equilibrium->force, (size_t)system->terms);
  NEW(arena, equilibrium->memory, (size_t)system->memory_size);
  NEW(arena, equilibrium->tangent,
      (size_t)(system->membrane.coordinates * system->membrane.coordinates));
  if (steps) NEW(arena, equilibrium->modal, (size_t)system->modes);

  Arena scratch = {.error = arena->error};
  Statics own = {.arena = &scratch,
                 .problem = problem,
                 .constants = constants,
                 .found = equilibrium,
                 .terms = system->terms};
  const bool solved = solve(&own);
  arena_release(&scratch);
  return solved;
}
