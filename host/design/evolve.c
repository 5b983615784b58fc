#include "host/design/evolve.h"

#include <math.h>
#include <stdlib.h>

#include "host/base/number.h"
#include "host/design/sampling.h"

// Deb's usual settings for NSGA-II. A higher index keeps children nearer to their parents.
enum { CROSSOVER_INDEX = 15, MUTATION_INDEX = 20 };
#define CROSSOVER_RATE 0.9  // in differential evolution too
// Differential evolution leans towards the best fifth, with a factor that is drawn from 0.4 to 1.
enum { ELITE_DIVISOR = 5 };
#define LEAST_FACTOR 0.4

bool begin_population(Arena *arena, int variables, int objectives, int size, size_t record_size,
                      uint64_t seed, Population *population) {
  Sampler sampler;
  *population = (Population){
      .variables = variables, .objectives = objectives, .size = size, .random = scramble(seed)};
  NEW(arena, population->parent, 2 * (size_t)size);
  TRY(make_sampler(arena, SAMPLE_LHS, variables, size, seed + 1, &sampler));
  population->child = population->parent + size;
  for (int i = 0; i < 2 * size; i++) {
    Candidate *own = population->parent + i;
    NEW(arena, own->position, (size_t)variables + (size_t)objectives + record_size);
    own->objective = own->position + variables;
    own->record = own->objective + objectives;
    own->violation = INFINITY;
    for (int v = 0; v < variables; v++) own->position[v] = sample_at(&sampler, i % size, v);
  }
  return true;
}

static bool dominates(const Population *population, const Candidate *a, const Candidate *b) {
  if (a->violation > 0 || b->violation > 0) return a->violation < b->violation;
  bool better = false;
  for (int k = 0; k < population->objectives; k++) {
    if (a->objective[k] > b->objective[k]) return false;
    better = better || a->objective[k] < b->objective[k];
  }
  return better;
}

// Ties go by position, so that the order does not depend on the sorting algorithm.
static int by_objective(const void *first, const void *second, void *which) {
  const Candidate *a = first;
  const Candidate *b = second;
  const int k = *(const int *)which;
  const double keys[][2] = {
      {a->front, b->front},
      {k < 0 ? b->crowding : a->objective[k], k < 0 ? a->crowding : b->objective[k]},
      {*a->position, *b->position}};
  for (int i = 0; i < COUNT_OF(keys); i++) {
    if (keys[i][0] != keys[i][1]) return keys[i][0] < keys[i][1] ? -1 : 1;
  }
  return 0;
}

// -1 sorts by crowding, the most isolated first.
static void sort_by(Candidate *all, int count, int objective) {
  qsort_r(all, (size_t)count, sizeof *all, by_objective, &objective);
}

// A candidate's front is one more than the last of those that dominate it.
static void find_fronts(const Population *population, Candidate *all, int count) {
  for (int i = 0; i < count; i++) {
    all[i].front = 0;
    all[i].crowding = 0;
  }
  sort_by(all, count, 0);
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 0; i < count * count; i++) {
      Candidate *own = all + i / count;
      Candidate *other = all + i % count;
      if (own->front <= other->front && dominates(population, other, own)) {
        own->front = other->front + 1;
        changed = true;
      }
    }
  }
}

static void find_crowding(const Population *population, Candidate *all, int count) {
  for (int k = 0; k < population->objectives; k++) {
    sort_by(all, count, k);
    for (int first = 0, last = 0; first < count; first = last + 1) {
      last = first;
      while (last + 1 < count && all[last + 1].front == all[first].front) last++;
      const double range = all[last].objective[k] - all[first].objective[k];
      all[first].crowding = INFINITY;
      all[last].crowding = INFINITY;
      for (int i = first + 1; i < last && range > 0; i++) {
        all[i].crowding += (all[i + 1].objective[k] - all[i - 1].objective[k]) / range;
      }
    }
  }
}

static const Candidate *any_of(Population *population, int count) {
  return population->parent + (int)(next_uniform(&population->random) * count);
}

static const Candidate *tournament(Population *population) {
  const Candidate *a = any_of(population, population->size);
  const Candidate *b = any_of(population, population->size);
  return dominates(population, a, b) || (!dominates(population, b, a) && a->crowding > b->crowding)
             ? a
             : b;
}

static double within_cube(double x) { return fmin(1, fmax(0, x)); }

// Simulated binary crossover and polynomial mutation.
static void breed_genetically(Population *population, Candidate *child) {
  uint64_t *random = &population->random;
  const Candidate *mother = tournament(population);
  const Candidate *father = tournament(population);
  const bool crossed = next_uniform(random) < CROSSOVER_RATE;
  for (int v = 0; v < population->variables; v++) {
    double x = mother->position[v];
    if (crossed && next_uniform(random) < 0.5) {
      const double u = next_uniform(random);
      const double spread = pow(u < 0.5 ? 2 * u : 1 / (2 - 2 * u), 1. / (CROSSOVER_INDEX + 1));
      x = (x + father->position[v] +
           (next_uniform(random) < 0.5 ? spread : -spread) * (x - father->position[v])) /
          2;
    }
    if (next_uniform(random) * fmax(2, population->variables) < 1) {
      const double u = next_uniform(random);
      const double power = 1. / (MUTATION_INDEX + 1);
      x += u < 0.5 ? pow(2 * u, power) - 1 : 1 - pow(2 - 2 * u, power);
    }
    child->position[v] = within_cube(x);
  }
}

// From its own parent towards one of the best fifth, plus the difference of any two.
static void breed_differentially(Population *population, const Candidate *own, Candidate *child) {
  uint64_t *random = &population->random;
  const Candidate *good =
      any_of(population, (population->size + ELITE_DIVISOR - 1) / ELITE_DIVISOR);
  const Candidate *a = any_of(population, population->size);
  const Candidate *b = any_of(population, population->size);
  const double factor = LEAST_FACTOR + (1 - LEAST_FACTOR) * next_uniform(random);
  const int forced = (int)(next_uniform(random) * population->variables);
  for (int v = 0; v < population->variables; v++) {
    const double step =
        factor * (good->position[v] - own->position[v] + a->position[v] - b->position[v]);
    child->position[v] = within_cube(
        own->position[v] + (v == forced || next_uniform(random) < CROSSOVER_RATE ? step : 0));
  }
}

void evolve(Population *population) {
  const int size = population->size;
  const bool single = population->objectives == 1;
  for (int i = 0; single && i < size; i++) {
    const Candidate old = population->parent[i];
    if (!dominates(population, &old, population->child + i)) {
      population->parent[i] = population->child[i];
      population->child[i] = old;
    }
  }
  find_fronts(population, population->parent, single ? size : 2 * size);
  if (!single) {
    find_crowding(population, population->parent, 2 * size);
    sort_by(population->parent, 2 * size, -1);
  }
  sort_by(population->parent, size, 0);
  for (int i = 0; i < size; i++) {
    if (single) {
      breed_differentially(population, population->parent + i, population->child + i);
    } else {
      breed_genetically(population, population->child + i);
    }
  }
  population->generation++;
}
