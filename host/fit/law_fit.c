#include "host/fit/law_fit.h"

#include <string.h>

#include "host/base/limits.h"
#include "kernels/laws/masing.h"

enum {
  MOST_CONSTANTS = 32,
  RUN_IN_SWINGS = 8,        // before a cyclic record, enough for a smooth law to settle
  SAMPLES_AN_UNKNOWN = 48,  // of the global search
};
#define DIFFERENCE_STEP 1e-5  // of the Jacobian, as a share of the bounds
#define SLOW_STEP 1e30        // the time step of a record without times: no rate has any effect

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

const char *obstacle(const Record *record, int law) {
  if (law == LAW_contact) {
    return "a record of one direction cannot fix a contact; fit its tangential loop with jenkins "
           "or ren";
  }
  if (law == LAW_root) return "a loop fixes only two of a root's three numbers";
  if (law == LAW_table) return "a table needs no fit; give the file to the joint";
  return law_description(law)->traits & LAW_RATE && !record->time
             ? "that law depends on velocity, so the file needs a column \"time\""
             : NULL;
}

bool fit_law(Arena *arena, const Record *record, int number, double slip_force,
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
