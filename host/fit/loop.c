// Fits joint laws to a first-loading curve or a record of loops, by Ren's measure 2.58b.
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/design/sampling.h"
#include "host/fit/fit.h"
#include "host/fit/loop_record.h"
#include "host/fit/ranking.h"
#include "host/fit/smoothing.h"
#include "host/spec/laws.h"
#include "kernels/laws/masing.h"

enum {
  ITEMS = 2 /* of a law's lists */,
  MOST_VALUES = ITEMS * MAX_LAW_KEYS,
  MOST_CONSTANTS = 32,
  RUN_IN_SWINGS = 8,        // before a cyclic record, enough for a smooth law to settle
  SAMPLES_AN_UNKNOWN = 48,  // of the global search
  SIMULATED_RECORDS = 24,   // give the scatter of an estimate to about 15 %
};
#define STUDENT 2.07          // at 95 %, for so many
#define LEAST_NOISE 1e-4      // of the reach; less in the displacement changes no estimate
#define DIFFERENCE_STEP 1e-5  // of the Jacobian, as a share of the bounds
#define SLOW_STEP 1e30        // the time step of a record without times: no rate has any effect

typedef struct {
  const Record *record;
  int law, values;
  double value[MOST_VALUES];  // in the order of the keys
  int free[MOST_VALUES];      // which of them each unknown is
  Unknown unknown[MOST_VALUES];
  Search search;
} Candidate;

// The laws' fits to one reading of the file: as it is, or with its displacement smoothed.
typedef struct {
  Record record;
  Smoothing smoothing;
  Candidate candidate[LAW_COUNT];
  RankedLaw ranked[LAW_COUNT];
  int count;
  double least_rms;
} Reading;

// Before a cyclic record the joint is run in, by loops as wide as the record's.
static void follow_record(const Record *record, const JointPlan *joint, const cell *constant,
                          double dashpot, double *force) {
  cell memory[MASING_MEMORY(MOST_CORNERS)] = {0};
  double before = 0;
  for (int r = record->cyclic ? -RUN_IN_SWINGS : 0; r < record->rows; r++) {
    const int next = r + 1 < record->rows ? r + 1 : r;
    const int last = r > 0 ? r - 1 : 0;
    const double u = r >= 0 ? record->u[r] : r % 2 ? -*record->u : *record->u;
    const double velocity = record->time && r >= 0 ? (record->u[next] - record->u[last]) /
                                                         (record->time[next] - record->time[last])
                                                   : 0;
    const Motion motion = {
        .position = {{u, 0}},
        .travel = {u - before, 0},
        .velocity = {velocity, 0},
        .step = record->time && r > 0 ? record->time[r] - record->time[last] : SLOW_STEP};
    dual found[MAX_DIRECTIONS] = {
        {joint->traits & LAW_LINEAR ? get(constant) * u + dashpot * velocity : 0, 0}};
    if (joint->traits & LAW_MASING) {
      found->value = masing_response(joint, constant, memory, u, u - before).force;
    }
    step_law(joint, constant, &motion, memory, found);
    before = u;
    if (r >= 0) force[r] = found->value;
  }
}

static bool evaluate_law(void *context, const double *values, int count, double *residual) {
  Candidate *candidate = context;
  const Record *record = candidate->record;
  const LawDescription *law = law_description(candidate->law);
  const JointPlan joint = {.law = candidate->law,
                           .traits = law->traits,
                           .directions = 1,
                           .constants = law->constants + ITEMS * law->constants_per_item,
                           .memory_size = law_memory(candidate->law, ITEMS, 1, MOST_CORNERS)};
  for (; count > 0; count--, residual += record->rows) {
    double constant[MOST_CONSTANTS] = {0};
    double stiffness = 0;
    double dashpot = 0;
    double offset = 0;
    LawSetup setup = {.items = ITEMS,
                      .directions = 1,
                      .constant = constant,
                      .stiffness = &stiffness,
                      .damping = &dashpot};

    // Set the law up with this candidate's values.
    for (int u = 0; u < candidate->search.unknowns; u++) {
      candidate->value[candidate->free[u]] = *values++;
    }
    for (int k = 0, at = 0; k < law_key_count(law); k++) {
      setup.value[k] = candidate->value + at;
      at += law->keys[k].flags & KEY_LIST ? ITEMS : 1;
    }
    const bool possible = !law->prepare(&setup);
    if (law->traits & LAW_LINEAR) *constant = stiffness;

    // Its errors along the record, less their mean if the force has a free offset.
    if (possible) follow_record(record, &joint, (const cell *)constant, dashpot, residual);
    for (int r = 0; possible && record->cyclic && r < record->rows; r++) {
      offset += (residual[r] - record->force[r]) / record->rows;
    }
    for (int r = 0; r < record->rows; r++) {
      residual[r] = possible ? (residual[r] - offset - record->force[r]) / record->most_force : NAN;
    }
  }
  return true;
}

// A key's bounds, in the record's own sizes. A key that has none keeps its default.
static bool find_bounds(const Record *record, const char *law, const char *key, int item,
                        Unknown *unknown) {
  const double force = record->most_force;
  const double stiffness = force / record->reach;
  const double dashpot = record->time ? force / record->speed : 0;
  const double cubic = stiffness / (record->reach * record->reach);
  const double own = strcmp(law, "cubic") == 0 ? cubic : stiffness;
  const Unknown known[] = {
      {"stiffness", .low = own / 100, .high = own * 1000, .logarithmic = true},
      {"slip_force", .low = force / 100, .high = force * 100, .logarithmic = true},
      {"residual_stiffness", .high = 2 * stiffness},
      {"spread", .high = 10},
      {"chi", .low = -0.99, .high = 3},
      {"beta", .high = 5},
      {"gap", .high = record->reach},
      {"limit", .low = record->reach / 30, .high = record->reach * 3, .logarithmic = true},
      {"coefficients", .low = item ? -20 * cubic : stiffness / 2, .high = item ? 0 : 30 * stiffness,
       .logarithmic = !item},
      {"velocity", .low = record->speed / 1000, .high = record->speed * 10, .logarithmic = true},
      {"stiction", .high = force},
      {"damping", .high = 2 * dashpot}};
  for (int i = 0; i < COUNT_OF(known); i++) {
    if (strcmp(known[i].name, key) == 0) {
      *unknown = known[i];
      return unknown->high > unknown->low;
    }
  }
  return false;
}

// NULL if the law can be fitted to this record.
static const char *obstacle(const Record *record, int law) {
  if (law == LAW_contact) {
    return "a record of one direction cannot fix a contact; fit its tangential loop with jenkins "
           "or ren";
  }
  if (law == LAW_table) return "a table needs no fit; give the file to the joint";
  return law_description(law)->traits & LAW_RATE && !record->time
             ? "that law depends on velocity, so the file needs a column \"time\""
             : NULL;
}

static bool fit_law(Arena *arena, const Record *record, int number, double slip_force,
                    Candidate *candidate) {
  const LawDescription *law = law_description(number);
  Search *search = &candidate->search;
  *candidate = (Candidate){.record = record, .law = number};
  *search = (Search){.unknown = candidate->unknown,
                     .rows = record->rows,
                     .difference = DIFFERENCE_STEP,
                     .evaluate = evaluate_law,
                     .context = candidate};
  for (const LawKey *key = law->keys; key < law->keys + law_key_count(law); key++) {
    for (int item = 0; item < (key->flags & KEY_LIST ? ITEMS : 1); item++, candidate->values++) {
      const bool given =
          slip_force > 0 && strcmp(key->name, "slip_force") == 0 && !(key->flags & KEY_LIST);
      Unknown *unknown = search->unknown + search->unknowns;
      candidate->value[candidate->values] = given ? slip_force : key->fallback;
      if (given || !find_bounds(record, law->name, key->name, item, unknown)) continue;
      if (key->flags & KEY_LIST) {
        unknown->name = arena_print(arena, "%s[%d]", key->name, item);
        TRY(unknown->name);
      }
      candidate->free[search->unknowns++] = candidate->values;
    }
  }
  search->samples = SAMPLES_AN_UNKNOWN * search->unknowns;
  search->rms = INFINITY;
  if (record->rows < 2 * search->unknowns + 2) return true;
  return run_search(arena, search);
}

// Fits the named law, or all that apply.
static bool fit_laws(Arena *arena, const char *name, double slip_force, Reading *reading) {
  const Record *record = &reading->record;
  reading->least_rms = INFINITY;
  for (int law = 0; law < LAW_COUNT && record->rows >= LEAST_ROWS; law++) {
    Candidate *candidate = reading->candidate + law;
    if (name ? law != find_law(name) : obstacle(record, law) != NULL) continue;
    TRY(fit_law(arena, record, law, slip_force, candidate));
    if (!isfinite(candidate->search.rms)) continue;
    reading->ranked[reading->count++] = (RankedLaw){law, &candidate->search};
    reading->least_rms = fmin(reading->least_rms, candidate->search.rms);
  }
  return true;
}

// Fits the law's own force again, to the displacement with fresh noise, which is smoothed as the
// record was.
static bool fit_simulated(Arena *arena, const Reading *reading, const Candidate *best,
                          uint64_t *random, Candidate *again) {
  const Record *record = &reading->record;
  Record *simulated = arena_copy(arena, record, 1, sizeof *record);
  double *noisy;
  TRY(simulated);
  NEW(arena, noisy, (size_t)record->rows);

  NEW(arena, simulated->force, (size_t)record->rows);
  for (int r = 0; r < record->rows; r++) {
    noisy[r] = record->u[r] + reading->smoothing.noise * normal_quantile(next_uniform(random));
    simulated->force[r] = record->force[r] + record->most_force * best->search.residual[r];
  }
  simulated->u = noisy;
  if (reading->smoothing.reach) {
    TRY(smooth(arena, noisy, record->rows, reading->smoothing, &simulated->u));
  }

  *again = *best;
  again->record = simulated;
  again->search.unknown = again->unknown;
  again->search.context = again;
  again->search.samples = 0;
  return run_search(arena, &again->search);
}

// Least squares takes the errors to be in the force. What smoothing leaves in the displacement
// biases an estimate and scatters it, and simulated records show by how much.
static bool widen_intervals(Arena *arena, const Reading *reading, Candidate *best) {
  double bias[MOST_VALUES] = {0};
  double squares[MOST_VALUES] = {0};
  uint64_t random = 0;
  for (int i = 0; i < SIMULATED_RECORDS; i++) {
    Arena scratch = {.error = arena->error};
    Candidate again;
    const bool fitted = fit_simulated(&scratch, reading, best, &random, &again);
    arena_release(&scratch);
    TRY(fitted);
    for (int u = 0; u < best->search.unknowns; u++) {
      const double shift = again.unknown[u].value - best->unknown[u].value;
      bias[u] += shift / SIMULATED_RECORDS;
      squares[u] += shift * shift / SIMULATED_RECORDS;
    }
  }
  for (int u = 0; u < best->search.unknowns; u++) {
    Unknown *unknown = best->unknown + u;
    const double scatter = STUDENT * sqrt(fmax(0, squares[u] - bias[u] * bias[u]));
    const double below = hypot(unknown->value - unknown->lower, scatter) + fmax(0, bias[u]);
    const double above = hypot(unknown->upper - unknown->value, scatter) + fmax(0, -bias[u]);
    unknown->lower = fmax(unknown->low, unknown->value - below);
    unknown->upper = fmin(unknown->high, unknown->value + above);
  }
  return true;
}

// A rough displacement is either a sensor's noise, or a motion that the force follows. The better
// fit tells which.
static bool fit_readings(Arena *arena, const char *path, const ssw_fit_options *options,
                         const ssw_fit_columns *columns, Reading **better) {
  const char *name = options->law;
  const double slip_force = options->slip_force;
  Reading *raw;
  Reading *smoothed;
  NEW(arena, raw, 1);
  NEW(arena, smoothed, 1);
  TRY(read_record_of_loops(arena, path, columns, &raw->record));
  if (name && obstacle(&raw->record, find_law(name))) {
    return REFUSE(arena->error, "%s: %s", path, obstacle(&raw->record, find_law(name)));
  }
  const int rows = raw->record.rows;
  smoothed->record = raw->record;
  TRY(choose_smoothing(arena, raw->record.u, rows, &smoothed->smoothing));
  if (smoothed->smoothing.reach) {
    TRY(smooth(arena, raw->record.u, rows, smoothed->smoothing, &smoothed->record.u));
  }

  prepare_record(&raw->record);
  if (raw->record.rows < LEAST_ROWS) {
    return REFUSE(arena->error, "%s: is too short: it neither begins at rest nor holds half a loop",
                  path);
  }
  TRY(fit_laws(arena, name, slip_force, raw));
  if (raw->count == 0) {
    return REFUSE(arena->error, "%s: %d rows are too short a record for that law", path,
                  raw->record.rows);
  }
  *better = raw;
  if (smoothed->smoothing.noise <= LEAST_NOISE * raw->record.reach) return true;

  prepare_record(&smoothed->record);
  TRY(fit_laws(arena, name, slip_force, smoothed));
  if (smoothed->least_rms < raw->least_rms) *better = smoothed;

  // Some of the roughness may still be noise, but no more than the residual has room for.
  raw->smoothing.noise = fmin(smoothed->smoothing.noise, raw->least_rms * raw->record.reach);
  return true;
}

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
