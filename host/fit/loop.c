// Ranks joint laws on a first-loading curve or a record of loops, and reports the best.
#include <stdlib.h>

#include "host/base/file.h"
#include "host/fit/fit.h"
#include "host/fit/readings.h"

// Sorts the laws, and adds their order to the record and the summary.
static void add_ranking(Fit *fit, const Record *record, RankedLaw *ranked, int count) {
  const int tied = rank_laws(ranked, count);
  cJSON *ranking = cJSON_AddObjectToObject(fit->record, "ranking");
  cJSON *ties = cJSON_AddArrayToObject(fit->record, "tied_with");
  buffer_print(
      &fit->summary,
      "%d rows, %s. RMS residual, as a share of the largest force, with the best law first:\n",
      record->rows,
      record->cyclic ? "from the first reversal, with a free force offset" : "from rest");
  for (int i = 0; i < count; i++) {
    const char *name = law_description(ranked[i].law)->name;
    cJSON_AddNumberToObject(ranking, name, ranked[i].search->rms);
    buffer_print(&fit->summary, "  %-12s %.3g %%\n", name, 100 * ranked[i].search->rms);
  }
  if (tied < 2) return;

  buffer_print(&fit->summary, "Note: these data cannot tell %s from",
               law_description(ranked->law)->name);
  for (int i = 1; i < tied; i++) {
    const char *name = law_description(ranked[i].law)->name;
    if (ties) cJSON_AddItemToArray(ties, cJSON_CreateString(name));
    buffer_print(&fit->summary, "%s %s", i > 1 ? " or" : "", name);
  }
  buffer_print(&fit->summary,
               ". The simplest is given; choose another with --law, or measure whole loops, from "
               "microslip to gross slip.\n");
}

static bool add_joint(Fit *fit, Candidate *best) {
  const LawDescription *law = law_description(best->law);
  cJSON *joint = cJSON_AddObjectToObject(fit->record, "joint");
  const double *value = best->value;
  for (int u = 0; u < best->search.unknowns; u++) {
    best->value[best->free[u]] = best->unknown[u].value;
  }
  cJSON_AddStringToObject(joint, "law", law->name);
  for (const LawKey *key = law->keys; key < law->keys + law_key_count(law); key++) {
    if (key->flags & KEY_LIST) {
      add_exact_numbers(joint, key->name, value, ITEMS);
    } else if (*value != key->fallback || !(key->flags & KEY_OPTIONAL)) {
      cJSON_AddNumberToObject(joint, key->name, *value);
    }
    value += key->flags & KEY_LIST ? ITEMS : 1;
  }
  char *text = cJSON_PrintUnformatted(joint);
  buffer_print(&fit->summary, "The joint, to which a place must be added:\n  %s\n",
               text ? text : "");
  free(text);
  if (text == NULL) return FAIL(fit->arena.error, "out of memory");
  return true;
}

// Nothing is converted, so the joint's numbers are in these.
static void add_units(Fit *fit, const Record *record) {
  cJSON *units = NULL;
  for (RecordColumn c = 0; c < RECORD_COLUMNS; c++) {
    if (!*record->unit[c]) continue;
    buffer_print(&fit->summary, "%s%s in %.40s",
                 units ? ", " : "The units are the file's: ", record_column_name(c),
                 record->unit[c]);
    if (!units) units = cJSON_AddObjectToObject(fit->record, "units");
    cJSON_AddStringToObject(units, record_column_name(c), record->unit[c]);
  }
  if (units) buffer_print(&fit->summary, ".\n");
}

bool fit_loop(Fit *fit, const char *path, const ssw_fit_options *options,
              const ssw_fit_columns *columns) {
  const char *name = options->law;
  Arena *arena = &fit->arena;
  Reading *reading;
  Suggestion nearest = {.word = name ? name : ""};
  for (int law = 0; law < LAW_COUNT; law++) suggest(&nearest, law_description(law)->name);
  if (name && find_law(name) < 0) {
    return REFUSE(arena->error, "--law %.40s: no such law; did you mean \"%s\"?", name,
                  nearest.best);
  }
  TRY(fit_readings(arena, path, options, columns, &reading));
  const Record *record = &reading->record;
  add_ranking(fit, record, reading->ranked, reading->count);
  add_units(fit, record);

  // The first is the one that is reported and plotted.
  Candidate *best = reading->candidate + reading->ranked->law;
  if (reading->smoothing.noise > LEAST_NOISE * record->reach) {
    TRY(widen_intervals(arena, reading, best));
  }
  if (reading->smoothing.reach) {
    cJSON_AddNumberToObject(fit->record, "displacement_noise", reading->smoothing.noise);
    buffer_print(&fit->summary,
                 "Note: the displacement has noise of %.2g %% of its reach. It was smoothed over "
                 "%d rows, and the intervals allow for what is left.\n",
                 100 * reading->smoothing.noise / record->reach, 2 * reading->smoothing.reach + 1);
  }
  fit->search = best->search;
  fit->points = record->rows;
  fit->x = record->u;
  fit->measured = record->force;
  fit->x_name = "displacement";
  fit->y_name = "force";
  NEW(arena, fit->fitted, (size_t)record->rows);
  for (int r = 0; r < record->rows; r++) {
    fit->fitted[r] = record->force[r] + record->most_force * fit->search.residual[r];
  }
  return add_joint(fit, best);
}
