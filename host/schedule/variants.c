#include "host/schedule/variants.h"

#include <math.h>
#include <string.h>

#include "host/plan/variant.h"

// The first few variants last for the whole run, since a short list of values comes round again in
// every window.
enum { LEAST_LASTING = 2, MOST_LASTING = 32 };
#define LASTING_BYTES 200e6
enum {
  SHAPE_COPIES = 3,  // a variant's own, its stuck structure's, and its rungs'
  RUNG_BYTES = 20000,
  KRYLOV_PLANS = 3  // that its levels need
};

bool agree_on(uint64_t used, int count, const double *parameters, const double *others) {
  for (int p = 0; p < count; p++) {
    if (used >> p & 1 && parameters[p] != others[p]) return false;
  }
  return true;
}

static bool has_own_rungs(const Solver *solver) {
  return !solver->on_host && !solver->problem->table;
}

size_t variant_bytes(const Problem *problem) {
  const System *system = &problem->system;
  const double waves = problem->diameter ? 2. * waves_of(problem) : 1;
  const double terms = system->terms;
  double numbers = (double)system->modes * system->ports * (problem->stuck ? SHAPE_COPIES : 1);
  if (!has_variants(problem->spec)) return 0;
  if (problem->stuck) numbers += pow(system->modes, 2) + terms * terms;
  if (problem->iterative) numbers += KRYLOV_PLANS * terms * terms;
  return sizeof(Variant) + (size_t)(waves * (numbers * sizeof(double) + sizeof(Problem))) +
         (problem->table ? 0 : RUNG_BYTES);
}

static const Variant *find_like(const Spec *spec, const Variant *first, const Case *own) {
  const uint64_t used = structure_parameters(spec);
  for (int i = 0; first && i < LOOK_BACK; i++, first = first->next) {
    const uint64_t deciding = own->tuned ? used & ~mistuning_parameters(spec) : used;
    if (first->tuned == own->tuned &&
        agree_on(deciding, spec->parameters.count, first->parameters, own->parameters)) {
      return first;
    }
  }
  return NULL;
}

static bool add_variant(Arena *arena, const Solver *solver, const Case *own, bool lasting,
                        Variant **first) {
  Variant *variant;
  NEW(arena, variant, 1);
  memcpy(variant->parameters, own->parameters,
         (size_t)solver->problem->spec->parameters.count * sizeof(double));
  variant->tuned = own->tuned;
  TRY(make_variant(arena, solver->problem, own->parameters, own->tuned, &variant->problem,
                   &variant->why));
  variant->own_solver = *solver;
  variant->own_solver.problem = &variant->problem;
  variant->own_solver.store = &variant->store;
  variant->solver = has_own_rungs(solver) && !variant->why ? &variant->own_solver : solver;
  variant->store.passing = !lasting;
  pthread_mutex_init(&variant->store.lock, NULL);
  variant->next = *first;
  *first = variant;
  return true;
}

// *found stays NULL if it is not there, and there is no room for it.
static bool find_lasting(const Solver *solver, const Case *own, const Variant **found,
                         Error *error) {
  struct RungStore *store = solver->store;
  const double affordable = LASTING_BYTES / (double)variant_bytes(solver->problem);
  *found = find_like(solver->problem->spec, store->variants, own);
  if (*found || store->lasting >= fmax(LEAST_LASTING, fmin(MOST_LASTING, affordable))) return true;
  store->arena.error = error;
  TRY(add_variant(&store->arena, solver, own, true, &store->variants));
  store->lasting++;
  *found = store->variants;
  return true;
}

bool find_variant(Arena *arena, const Solver *solver, const Case *own, Variant **made,
                  const Variant **found) {
  *found = find_like(solver->problem->spec, *made, own);
  if (*found) return true;
  pthread_mutex_lock(&solver->store->lock);
  const bool sought = find_lasting(solver, own, found, arena->error);
  pthread_mutex_unlock(&solver->store->lock);
  if (!sought || *found) return sought;
  TRY(add_variant(arena, solver, own, false, made));
  *found = *made;
  return true;
}

void release_variants(Variant *first, const Station *station) {
  for (Variant *variant = first; variant; variant = variant->next) {
    if (station && station->backend->forget && variant->solver == &variant->own_solver) {
      station->backend->forget(station->engine, &variant->store);
    }
    arena_release(&variant->store.arena);
    pthread_mutex_destroy(&variant->store.lock);
  }
}
