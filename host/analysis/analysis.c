#include "host/analysis/analysis.h"

#include <string.h>

#include "host/analysis/interfaces.h"
#include "host/schedule/variants.h"

static bool check_columns(const Solver *solver) {
  const Json *json = &solver->problem->spec->json;
  for (const Table *table = solver->table; table < solver->table + TABLES; table++) {
    for (int i = 0; i < table->columns; i++) {
      for (int j = 0; j < i; j++) {
        if (strcmp(table->names[i], table->names[j]) != 0) continue;
        return REFUSE_AT(
            json, json->root,
            "two columns would be named \"%s\"; rename a parameter, a probe or a joint",
            table->names[i]);
      }
    }
  }
  return true;
}

static bool check_chosen_cases(const Problem *problem, const char *key, const double *chosen,
                               int count) {
  const Spec *spec = problem->spec;
  const double last = count ? chosen[count - 1] : 0;
  if (!(last < (double)problem->design.cases)) {
    return REFUSE_AT(&spec->json, member(member(spec->json.root, "output"), key),
                     "there is no case %.0f; they are numbered 0 to %lld", last,
                     problem->design.cases - 1);
  }
  return true;
}

bool make_solver(Arena *arena, const Problem *problem, Solver *solver) {
  static bool (*const makers[ANALYSIS_TYPES])(Arena *, Solver *) = {
      [ANALYSIS_STEADY] = make_steady_solver,
      [ANALYSIS_HHB] = make_hhb_solver,
      [ANALYSIS_TRANSIENT] = make_transient_solver,
      [ANALYSIS_STATIC] = make_transient_solver,
      [ANALYSIS_MODES] = make_modes_solver,
      [ANALYSIS_NONLINEAR_MODE] = make_backbone_solver};
  *solver = (Solver){.problem = problem};
  solver->auditable.refusal =
      "solves a motion again by another method, so it needs the analysis \"steady\", \"hhb\" or "
      "\"transient\"";
  NEW(arena, solver->store, 1);
  pthread_mutex_init(&solver->store->lock, NULL);
  const OutputSpec *output = &problem->spec->output;
  TRY(check_chosen_cases(problem, "waveforms", output->waveforms, output->waveform_count));
  TRY(check_chosen_cases(problem, "contacts", output->contacts, output->contact_count));
  TRY(check_chosen_cases(problem, "paths", output->paths, output->path_count));
  TRY(add_contact_table(arena, solver));
  TRY(makers[problem->spec->analysis.type](arena, solver));
  return check_columns(solver);
}

void release_solver(Solver *solver) {
  if (!solver->store) return;
  for (Engine **engine = solver->store->engine; engine < solver->store->engine + MOST_GPUS;
       engine++) {
    if (*engine) solver->store->gpu_backend->close(*engine);
  }
  release_variants(solver->store->variants, NULL);
  arena_release(&solver->store->arena);
  pthread_mutex_destroy(&solver->store->lock);
  solver->store = NULL;
}
