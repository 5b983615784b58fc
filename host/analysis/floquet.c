// The largest Floquet multiplier of a periodic solution, from its linearised motion over one
// period.
//
// Each mode is advanced exactly under the step's mean joint force. That conserves energy, so stiff
// joints cannot fake an instability. A perturbation also holds the joints' memory, except that of a
// slider which never slips: it may rest anywhere, and its multiplier of exactly one says nothing.
#include <lapacke.h>
#include <string.h>

#include "host/analysis/floquet.h"
#include "host/base/limits.h"
#include "kernels/laws/masing.h"
#include "kernels/membrane/membrane.h"

enum {
  LAPS = 12,           // of the orbit, for a law's memory to settle
  MEMBRANE_LAPS = 2,   // each of which takes its edge to and fro twice
  LEAST_STEPS = 128,   // a period, for the joints' corners
  STEPS_A_CYCLE = 16,  // more, for each cycle of the highest harmonic
  MOST_FLOQUET_STEPS = 1 << 16,
  SCREENING_DIVISOR = 4,  // of the steps, for a first look at an orbit that is only sampled
  BRIEF_REFINEMENT = 8,   // over the first count of steps
  // A series of this order is exact to rounding once its argument has been halved so often.
  SERIES_ORDER = 6,
  LEAST_SQUARINGS = 10,
};
#define MULTIPLIER_TOLERANCE 5e-3  // relative

// A joint along the orbit. A Masing joint's perturbed force is that at its branch's corner, plus
// the tangent stiffness times the perturbed motion since.
typedef struct {
  JointPlan plan;
  int first, states;  // its part of a perturbation
  cell *memory;
  double *slope;        // [steps]
  int *corner;          // [steps]: the corner that the sample's branch left; or -1
  int *turns;           // [steps]: the corner that the sample is; or -1
  int highest, lowest;  // the samples of the outermost corners
  Membrane membrane;    // if it is one; its states are its slips
} Tracked;

// A perturbation is the modes' positions, their velocities times the step, the terms' forces, and
// the memory.
typedef struct {
  Arena arena;
  const System *system;
  const double *constants;
  ptrdiff_t steps, size;
  double step;
  double *motion, *velocity;  // [nonlinear_terms][steps]
  double (*advance)[2][3];    // [modes]: from position, velocity and force
  Tracked *joint;
  double *map;  // [size][size], a perturbation to a column
} Orbit;

static const cell *constants_of(const Orbit *orbit, const Tracked *joint) {
  return (const cell *)orbit->constants + joint->plan.constant;
}

// The exponential of a mode's equations over a step, by scaling and squaring.
static void exponentiate(double stiffness, double damping, double step, double result[2][3]) {
  const int squarings =
      LEAST_SQUARINGS + (int)ceil(log2(fmax(1, (sqrt(stiffness) + damping) * step)));
  const double share = ldexp(1, -squarings);
  const double rates[3] = {-stiffness * step * step * share, -damping * step * share,
                           step * step * share};
  double change[2][3] = {{0}};  // the result less the identity, which keeps its digits
  for (int order = SERIES_ORDER; order > 0; order--) {
    for (int c = 0; c < 3; c++) {
      const double position = change[0][c] + (c == 0);
      const double velocity = change[1][c] + (c == 1);
      change[0][c] = share * velocity / order;
      change[1][c] = (rates[0] * position + rates[1] * velocity + (c == 2) * rates[2]) / order;
    }
  }
  for (int s = 0; s < squarings; s++) {
    memcpy(result, change, sizeof change);
    for (int r = 0; r < 2; r++) {
      for (int c = 0; c < 3; c++) {
        change[r][c] = 2 * result[r][c] + result[r][0] * result[0][c] + result[r][1] * result[1][c];
      }
    }
  }
  memcpy(result, change, sizeof change);
  result[0][0] += 1;
  result[1][1] += 1;
}

static bool track_masing(Orbit *orbit, Tracked *joint) {
  const double *u = orbit->motion + joint->plan.term * orbit->steps;
  const int steps = (int)orbit->steps;
  NEW(&orbit->arena, joint->slope, (size_t)steps);
  NEW(&orbit->arena, joint->corner, 2 * (size_t)steps);
  joint->turns = joint->corner + steps;
  for (int t = 0; t < steps; t++) {
    joint->highest = u[t] > u[joint->highest] ? t : joint->highest;
    joint->lowest = u[t] < u[joint->lowest] ? t : joint->lowest;
    joint->turns[t] = -1;
  }
  for (int i = 0; i < steps; i++) {
    const int t = (joint->highest + i) % steps;
    joint->slope[t] =
        masing_move(&joint->plan, constants_of(orbit, joint), joint->memory,
                    u[t] - (u[joint->highest] + u[joint->lowest]) / 2, (t + steps - 1) % steps)
            .slope;
    const int sample = get(joint->memory + MASING_DEPTH) > 0
                           ? (int)get(joint->memory + MASING_TOP + CORNER_SAMPLE)
                           : -1;
    if (sample >= 0 && joint->turns[sample] < 0) {
      joint->turns[sample] = joint->states;
      joint->states += 2;
    }
    joint->corner[t] = sample < 0 ? -1 : joint->turns[sample];
  }
  return true;
}

// Steps a law that is not Masing's to sample t, from a copy of its memory with the given slopes, if
// any. `now` and `before` are perturbed positions. The copy is left after the memory.
static void step_copy(const Orbit *orbit, const Tracked *joint, ptrdiff_t t, const double *slopes,
                      const double *now, double before, double velocity, dual *force) {
  const ptrdiff_t at = joint->plan.term * orbit->steps + t;
  const ptrdiff_t previous = t ? at - 1 : at + orbit->steps - 1;
  cell *copy = joint->memory + joint->plan.memory_size;
  Motion motion = {.travel = {orbit->motion[at] - orbit->motion[previous], now[0] - before},
                   .velocity = {orbit->velocity[at], velocity},
                   .step = orbit->step};
  for (int d = 0; d < joint->plan.directions; d++) {
    motion.position[d] = (dual){orbit->motion[at + d * orbit->steps], now[d]};
  }
  for (ptrdiff_t s = 0; s < joint->states; s++) {
    put_dual(copy + 2 * s, (dual){get(joint->memory + 2 * s), slopes ? slopes[s] : 0});
  }
  step_law(&joint->plan, constants_of(orbit, joint), &motion, copy, force);
}

static void try_membrane_at(const Orbit *orbit, const Tracked *joint, ptrdiff_t t) {
  for (int d = 0; d < joint->plan.directions; d++) {
    put(joint->membrane.position + d, orbit->motion[(joint->plan.term + d) * orbit->steps + t]);
  }
  try_membrane(&joint->membrane);
}

// After it has been tried and linearised at the sample. The slips are perturbed in the room of its
// trial forces.
static void perturb_membrane(const Membrane *own, double *memory, const double *now, bool keep,
                             double *force) {
  const int count = own->plan->coordinates;
  cell *slip = own->trial;
  for (int r = 0; r < own->size; r++) {
    put(slip + r, memory ? memory[r] : 0);
    put(own->side + r, 0);
    for (int i = 0; i < count; i++) {
      add_to(own->side + r, get(own->pull + i * own->size + r) * now[i]);
    }
  }
  if (any_slips(own)) perturb_slips(own, slip, own->side, 1, 1);
  for (int i = 0; i < count; i++) {
    force[i] = dot_table(now, own->tangent + i * count, count) -
               dot_pairs(own->pull + i * own->size, slip, own->size);
  }
  if (keep) write_lane(memory, slip, 0, own->size);
}

static bool track_membrane(Orbit *orbit, Tracked *joint) {
  const MembranePlan *plan = &orbit->system->membrane;
  cell *work;
  NEW(&orbit->arena, work, (size_t)MEMBRANE_WORK(plan));
  joint->membrane = view_membrane(plan, (const cell *)orbit->constants, joint->memory, work);
  joint->states = joint->membrane.size;
  return true;
}

static void follow_orbit(const Orbit *orbit, const Tracked *joint, ptrdiff_t t) {
  if (joint->membrane.plan) {
    try_membrane_at(orbit, joint, t);
    keep_membrane(&joint->membrane);
    return;
  }
  step_copy(orbit, joint, t, NULL, (double[MAX_DIRECTIONS]){0}, 0, 0, (dual[MAX_DIRECTIONS]){0});
  memcpy(joint->memory, joint->memory + joint->plan.memory_size,
         (size_t)joint->plan.memory_size * sizeof(cell));
}

// The perturbed forces at sample t. With `keep`, the perturbation's memory moves on too.
static void perturb_joint(const Orbit *orbit, const Tracked *joint, ptrdiff_t t, double *memory,
                          const double *now, double before, bool keep, double *force) {
  if (joint->membrane.plan) return perturb_membrane(&joint->membrane, memory, now, keep, force);
  if (joint->slope) {
    const double *corner =
        joint->corner[t] < 0 || !memory ? (double[2]){0} : memory + joint->corner[t];
    *force = corner[1] + joint->slope[t] * (*now - corner[0]);
    if (!keep || joint->turns[t] < 0) return;
    memory[joint->turns[t]] = *now;
    memory[joint->turns[t] + 1] =
        t == joint->highest || t == joint->lowest ? joint->slope[t] * *now : *force;
    return;
  }
  dual found[MAX_DIRECTIONS] = {0};
  step_copy(orbit, joint, t, memory, now, before, 0, found);
  for (int d = 0; d < joint->plan.directions; d++) force[d] = found[d].slope;
  for (ptrdiff_t s = 0; keep && s < joint->states; s++) {
    memory[s] = get_dual(joint->memory + joint->plan.memory_size + 2 * s).slope;
  }
}

static bool trace_orbit(Orbit *orbit, const double *solution, const int *order, int harmonics,
                        double frequency) {
  const System *system = orbit->system;
  const size_t samples = (size_t)(system->nonlinear_terms * orbit->steps);
  NEW(&orbit->arena, orbit->motion, 2 * samples);
  NEW(&orbit->arena, orbit->joint, (size_t)system->joints);
  NEW(&orbit->arena, orbit->advance, (size_t)system->modes);
  orbit->velocity = orbit->motion + samples;
  orbit->size = 2 * system->modes + system->terms;

  // Sample the joints' motion.
  for (ptrdiff_t i = 0; i < (ptrdiff_t)samples; i++) {
    const double *harmonic = solution + 2 * (i / orbit->steps) * harmonics;
    for (int h = 0; h < harmonics; h++, harmonic += 2) {
      const double angle = TWO_PI * (double)(i * order[h] % orbit->steps) / (double)orbit->steps;
      orbit->motion[i] += harmonic[0] * cos(angle) - harmonic[1] * sin(angle);
      orbit->velocity[i] -=
          frequency * order[h] * (harmonic[0] * sin(angle) + harmonic[1] * cos(angle));
    }
  }
  for (int i = 0; i < system->modes; i++) {
    exponentiate(system->stiffness[i], system->damping[i], orbit->step, orbit->advance[i]);
  }

  // Take each joint round the orbit, to find its memory.
  for (int j = 0; j < system->joints; j++) {
    Tracked *joint = orbit->joint + j;
    const bool masing = system->joint[j].traits & LAW_MASING;
    *joint = (Tracked){.plan = system->joint[j],
                       .first = (int)orbit->size,
                       .states = masing ? 0 : system->joint[j].memory_size / 2};
    if (masing) joint->plan.memory_size = MASING_MEMORY(MOST_CORNERS);
    NEW(&orbit->arena, joint->memory, 2 * (size_t)joint->plan.memory_size);
    if (masing) TRY(track_masing(orbit, joint));
    if (joint->plan.traits & LAW_MEMBRANE) TRY(track_membrane(orbit, joint));
    const int laps = joint->membrane.plan ? MEMBRANE_LAPS : LAPS;
    for (ptrdiff_t t = 0; joint->states && !masing && t < laps * orbit->steps; t++) {
      follow_orbit(orbit, joint, t % orbit->steps);
    }
    orbit->size += joint->states;
  }
  return true;
}

// What one step shares between perturbations. The mean forces are gain * u + rest, and u = free -
// reach * mean.
typedef struct {
  double *reach, *gain, *matrix, *inverse;  // [terms][terms]
  double *dashpot, *before, *now, *mean, *force;
  int *pivot;
} Step;

static bool prepare_step(const Orbit *orbit, ptrdiff_t t, const Step *step) {
  const System *system = orbit->system;
  const ptrdiff_t terms = system->terms;
  for (ptrdiff_t i = system->nonlinear_terms; i < terms; i++) {
    step->dashpot[i] = orbit->constants[terms + i];
    step->gain[i * terms + i] = orbit->constants[i] / 2;
  }
  for (const Tracked *joint = orbit->joint; joint < orbit->joint + system->joints; joint++) {
    const ptrdiff_t first = joint->plan.term;
    dual viscous[MAX_DIRECTIONS] = {0};
    if (joint->plan.traits & LAW_RATE) {
      step_copy(orbit, joint, t, NULL, (double[MAX_DIRECTIONS]){0}, 0, 1, viscous);
    }
    step->dashpot[first] = viscous[0].slope;
    if (joint->membrane.plan) {
      try_membrane_at(orbit, joint, t);
      linearise_sliders(&joint->membrane);
      linearise_forces(&joint->membrane);
    }
    for (int c = 0; c < joint->plan.directions; c++) {
      double unit[MOST_COORDINATES] = {0};
      unit[c] = 1;
      perturb_joint(orbit, joint, t, NULL, unit, 0, false, step->force);
      for (int r = 0; r < joint->plan.directions; r++) {
        step->gain[(first + r) * terms + first + c] = step->force[r] / 2;
      }
    }
  }
  for (ptrdiff_t i = 0; i < terms * terms; i++) {
    const ptrdiff_t row = i % terms;
    const ptrdiff_t column = i / terms;
    step->inverse[i] = row == column;
    step->matrix[i] =
        (row == column) + step->dashpot[row] / orbit->step * step->reach[row * terms + column];
    for (ptrdiff_t k = 0; k < terms; k++) {
      step->matrix[i] += step->gain[row * terms + k] * step->reach[k * terms + column];
    }
  }
  return !terms || LAPACKE_dgesv_work(LAPACK_COL_MAJOR, (int)terms, (int)terms, step->matrix,
                                      (int)terms, step->pivot, step->inverse, (int)terms) == 0;
}

static void find_forces(const Orbit *orbit, ptrdiff_t t, const Step *step, double *state, bool keep,
                        double *force) {
  for (int i = orbit->system->nonlinear_terms; i < orbit->system->terms; i++) {
    force[i] = orbit->constants[i] * step->now[i];
  }
  for (const Tracked *joint = orbit->joint; joint < orbit->joint + orbit->system->joints; joint++) {
    const int term = joint->plan.term;
    perturb_joint(orbit, joint, t, state + joint->first, step->now + term, step->before[term], keep,
                  force + term);
  }
}

static void find_positions(const System *system, const double *state, double *position) {
  for (int r = 0; r < system->terms; r++) {
    position[r] = 0;
    for (ptrdiff_t i = 0; i < system->modes; i++) {
      position[r] += system->shape[i * system->ports + r] * state[i];
    }
  }
}

static void advance_perturbation(const Orbit *orbit, ptrdiff_t t, const Step *step, double *state) {
  const System *system = orbit->system;
  const int terms = system->terms;
  double *velocity = state + system->modes;
  double *force = velocity + system->modes;
  find_positions(system, state, step->before);
  for (int i = 0; i < system->modes; i++) {
    const double position = state[i];
    state[i] = orbit->advance[i][0][0] * position + orbit->advance[i][0][1] * velocity[i];
    velocity[i] = orbit->advance[i][1][0] * position + orbit->advance[i][1][1] * velocity[i];
  }
  find_positions(system, state, step->now);
  find_forces(orbit, t, step, state, false, step->force);
  for (int r = 0; r < terms; r++) {
    step->force[r] = (force[r] + step->force[r]) / 2 +
                     step->dashpot[r] * (step->now[r] - step->before[r]) / orbit->step;
  }
  for (int r = 0; r < terms; r++) {
    step->mean[r] = 0;
    for (int c = 0; c < terms; c++) step->mean[r] += step->inverse[c * terms + r] * step->force[c];
  }
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    double pull = 0;
    for (int r = 0; r < terms; r++) pull += system->shape[i * system->ports + r] * step->mean[r];
    state[i] -= orbit->advance[i][0][2] * pull;
    velocity[i] -= orbit->advance[i][1][2] * pull;
  }
  find_positions(system, state, step->now);
  find_forces(orbit, t, step, state, true, force);
}

static bool solve_multiplier(Orbit *orbit, double *multiplier) {
  const System *system = orbit->system;
  const ptrdiff_t terms = system->terms;
  const ptrdiff_t size = orbit->size;
  Step step;
  double *roots;
  NEW(&orbit->arena, orbit->map, (size_t)(size * size));
  NEW(&orbit->arena, roots, 2 * (size_t)size);
  NEW(&orbit->arena, step.pivot, (size_t)terms);
  NEW(&orbit->arena, step.reach, (size_t)(terms * (4 * terms + 5)));
  step.gain = step.reach + terms * terms;
  step.matrix = step.gain + terms * terms;
  step.inverse = step.matrix + terms * terms;
  step.dashpot = step.inverse + terms * terms;
  step.before = step.dashpot + terms;
  step.now = step.before + terms;
  step.mean = step.now + terms;
  step.force = step.mean + terms;

  // How far the terms move in one step under unit forces.
  for (ptrdiff_t i = 0; i < system->modes * terms * terms; i++) {
    const double *shape = system->shape + i / (terms * terms) * system->ports;
    step.reach[i % (terms * terms)] +=
        shape[i / terms % terms] * shape[i % terms] * orbit->advance[i / (terms * terms)][0][2];
  }

  // Advance every unit perturbation through one period.
  for (ptrdiff_t c = 0; c < size; c++) orbit->map[c * size + c] = 1;
  for (ptrdiff_t t = 0; t < orbit->steps; t++) {
    if (!prepare_step(orbit, t, &step)) return true;
    for (ptrdiff_t c = 0; c < size; c++) {
      advance_perturbation(orbit, t, &step, orbit->map + c * size);
    }
    for (const Tracked *joint = orbit->joint; joint < orbit->joint + system->joints; joint++) {
      if (!joint->slope && joint->states) follow_orbit(orbit, joint, t);
    }
  }

  // Leave out the sliders that never slip.
  for (ptrdiff_t r = 2 * (ptrdiff_t)system->modes + terms; r < size; r++) {
    bool untouched = true;
    for (ptrdiff_t c = 0; c < size; c++) {
      untouched = untouched && orbit->map[c * size + r] == (c == r);
    }
    if (untouched) orbit->map[r * size + r] = 0;
  }

  // The multipliers are the map's eigenvalues.
  for (ptrdiff_t i = 0; i < size * size; i++) {
    if (!isfinite(orbit->map[i])) return true;
  }
  if (LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', (int)size, orbit->map, (int)size, roots,
                    roots + size, NULL, 1, NULL, 1)) {
    return true;
  }
  for (ptrdiff_t i = 0; i < size; i++) {
    *multiplier = fmax(*multiplier, hypot(roots[i], roots[size + i]));
  }
  return true;
}

static bool multiplier_by_steps(const PeriodicSolution *solution, ptrdiff_t steps,
                                double *multiplier, Error *error) {
  Orbit orbit = {.arena = {.error = error},
                 .system = solution->system,
                 .constants = solution->constants,
                 .steps = steps,
                 .step = TWO_PI / solution->frequency / (double)steps};
  *multiplier = NAN;
  bool sound = trace_orbit(&orbit, solution->motion, solution->order, solution->harmonics,
                           solution->frequency);
  if (sound) sound = solve_multiplier(&orbit, multiplier);
  arena_release(&orbit.arena);
  return sound;
}

// The steps are doubled until two doublings change the multiplier by little, and cannot move it
// across one.
bool largest_multiplier(const PeriodicSolution *solution, double *multiplier, Error *error) {
  const int top = solution->order[solution->harmonics - 1];
  double before = NAN;
  double change = NAN;
  const ptrdiff_t first = LEAST_STEPS + STEPS_A_CYCLE * top;
  if (solution->brief) {
    // Most orbits are plainly stable, and two coarse steps show it.
    double coarser;
    TRY(multiplier_by_steps(solution, first / SCREENING_DIVISOR / 2, &coarser, error));
    TRY(multiplier_by_steps(solution, first / SCREENING_DIVISOR, multiplier, error));
    if (*multiplier + 2 * fabs(*multiplier - coarser) < 1) return true;
  }
  for (ptrdiff_t steps = first;
       steps <= (solution->brief ? BRIEF_REFINEMENT * first : MOST_FLOQUET_STEPS); steps *= 2) {
    TRY(multiplier_by_steps(solution, steps, multiplier, error));
    const double estimate = change / 2 + fabs(*multiplier - before);
    if (estimate <=
        fmin(MULTIPLIER_TOLERANCE * fmax(1, *multiplier), fabs(*multiplier - STABLE_MULTIPLIER))) {
      return true;
    }
    if (solution->brief && estimate < fabs(*multiplier - STABLE_MULTIPLIER) / 4) return true;
    change = fabs(*multiplier - before);
    before = *multiplier;
  }
  *multiplier = NAN;
  return true;
}
