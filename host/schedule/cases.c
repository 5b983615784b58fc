#include "host/schedule/cases.h"

#include <string.h>

#include "host/plan/buckling.h"
#include "host/plan/carried.h"
#include "host/plan/constants.h"
#include "host/plan/variant.h"

static bool rests_alike(const Problem *problem, const Case *own, const Case *other) {
  const System *system = &problem->system;
  const int joint_constants = system->loads ? system->load->constant : system->rest;
  if (!other || !other->rest || other->problem != problem) return false;
  bool alike =
      memcmp(own->constants, other->constants, (size_t)joint_constants * sizeof(double)) == 0;
  for (int p = 0; p < system->loads; p++) {
    if (!problem->spec->load[p].constant) continue;
    const int first = system->load[p].constant;
    for (int i = first; i < first + PERIODIC_LOAD_CONSTANTS; i++) {
      alike = alike && own->constants[i] == other->constants[i];
    }
  }
  return alike;
}

static bool bring_to_rest(Arena *arena, const Problem *problem, const Case *before, Case *own) {
  if (rests_alike(problem, own, before)) {
    own->rest = before->rest;
  } else {
    Equilibrium *rest;
    NEW(arena, rest, 1);
    TRY(solve_equilibrium(arena, problem, own->constants, rest));
    own->rest = rest;
  }
  if (own->rest->outcome == EQUILIBRIUM_UNSUPPORTED &&
      problem->spec->analysis.type == ANALYSIS_TRANSIENT) {
    own->rest = NULL;  // it has none, and falls from where it is unloaded
    return true;
  }
  memcpy(own->constants + problem->system.rest, own->rest->motion,
         (size_t)problem->system.terms * sizeof(double));
  if (own->rest->outcome == EQUILIBRIUM_FOUND) return true;
  own->refusal = SSW_STATUS_NOT_CONVERGED;
  own->reason = own->rest->outcome == EQUILIBRIUM_UNSUPPORTED
                    ? "the static loads do not balance, and nothing supports the assembly"
                    : "no static equilibrium was found: the static loads may pull a body loose, or "
                      "exceed its friction";
  return true;
}

static bool refuse(Arena *arena, const char *why, Case *own) {
  own->refusal = SSW_STATUS_INVALID;
  own->reason = arena_print(arena, "%s", why);
  return own->reason;
}

bool prepare_case(Cases *all, const Case *before, Case *own) {
  Arena *arena = all->arena;
  const Spec *spec = all->solver->problem->spec;
  const char *why = NULL;
  char reason[REASON_BYTES];
  own->problem = all->solver->problem;
  own->solver = all->solver;
  NEW(arena, own->constants, (size_t)own->problem->system.constants);
  if (!case_engine_order(spec, own->parameters, &own->engine_order)) {
    return refuse(arena, "an engine order or a nodal diameter must be a whole number", own);
  }
  if (has_variants(spec)) {
    const Variant *variant;
    TRY(find_variant(arena, all->solver, own, &all->variants, &variant));
    if (variant->why) return refuse(arena, variant->why, own);
    own->problem = &variant->problem;
    own->solver = variant->solver;
  }

  const Problem *problem = own->problem;
  if (!case_constants(problem, own->parameters, own->constants, reason)) {
    return refuse(arena, reason, own);
  }
  TRY(check_buckling(problem, own->constants, &why, arena->error));
  if (why) return refuse(arena, why, own);
  carry_structure(problem, own->engine_order, own->constants);
  return !problem->system.rest || bring_to_rest(arena, problem, before, own);
}

// A source may have given the case frequencies of its own.
static bool set_band(Arena *arena, const AnalysisSpec *analysis, Case *own) {
  double *hz;
  if (!analysis->band.hz || own->hz != analysis->hz) return true;
  NEW(arena, hz, (size_t)analysis->frequencies);
  own->hz = hz;
  if (case_frequencies(analysis, own->parameters, hz)) return true;
  return refuse(arena, "frequency_hz: the frequencies must be positive", own);
}

// Cases that differ only in their mistuning share their tuned wheel.
static bool add_tuned_wheel(Cases *all, size_t first_tuned, Case *own) {
  const Spec *spec = own->problem->spec;
  const uint64_t deciding = ~mistuning_parameters(spec);
  for (size_t i = all->count; i > first_tuned && i + LOOK_BACK > all->count; i--) {
    own->twin = all->cases + i - 1;
    if (agree_on(deciding, spec->parameters.count, own->parameters, own->twin->parameters)) {
      return true;
    }
  }
  Case *twin = all->cases + all->count++;
  *twin = (Case){.index = -1,
                 .parameters = own->parameters,
                 .hz = own->hz,
                 .frequencies = own->frequencies,
                 .tuned = true};
  own->twin = twin;
  return prepare_case(all, NULL, twin);
}

bool make_cases(Cases *all, const Source *source, const atomic_bool *stop) {
  Arena *arena = all->arena;
  const Spec *spec = all->solver->problem->spec;
  const size_t count = (size_t)(source->end - source->first);
  all->count = count;
  NEW(arena, all->cases, all->solver->compares_tuned ? 2 * count : count);
  for (size_t i = 0; i < count; i++) {
    Case *own = all->cases + i;
    if (atomic_load_explicit(stop, memory_order_relaxed)) return CANCEL(arena->error);
    NEW(arena, own->parameters, (size_t)spec->parameters.count);
    own->hz = spec->analysis.hz;
    own->frequencies = spec->analysis.frequencies;
    source->fill(source->context, source->first + (long long)i, own);
    const bool compared = all->solver->compares_tuned && own->hz == spec->analysis.hz;
    TRY(set_band(arena, &spec->analysis, own));
    if (!own->refusal) TRY(prepare_case(all, i ? own - 1 : NULL, own));
    if (compared && !own->refusal) TRY(add_tuned_wheel(all, count, own));
  }
  return true;
}
