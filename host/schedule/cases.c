#include "host/schedule/cases.h"

#include <string.h>

#include "host/plan/constants.h"

static bool rests_alike(const Problem *problem, const Case *own, const Case *other) {
  const System *system = &problem->system;
  const int joint_constants = system->loads ? system->load->constant : system->rest;
  if (!other || !other->rest) return false;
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

bool prepare_case(Arena *arena, const Problem *problem, const Case *before, Case *own) {
  char reason[REASON_BYTES];
  NEW(arena, own->constants, (size_t)problem->system.constants);
  if (case_constants(problem, own->parameters, own->constants, reason)) {
    if (!problem->system.rest) return true;
    return bring_to_rest(arena, problem, before, own);
  }
  own->refusal = SSW_STATUS_INVALID;
  own->reason = arena_print(arena, "%s", reason);
  return own->reason;
}

bool make_cases(Arena *arena, const Problem *problem, const Source *source, const atomic_bool *stop,
                Case **cases) {
  NEW(arena, *cases, (size_t)(source->end - source->first));
  for (long long i = 0; i < source->end - source->first; i++) {
    Case *own = *cases + i;
    if (atomic_load_explicit(stop, memory_order_relaxed)) return CANCEL(arena->error);
    NEW(arena, own->parameters, (size_t)problem->spec->parameters.count);
    own->hz = problem->spec->analysis.hz;
    own->frequencies = problem->spec->analysis.frequencies;
    source->fill(source->context, source->first + i, own);
    TRY(prepare_case(arena, problem, i ? own - 1 : NULL, own));
  }
  return true;
}
