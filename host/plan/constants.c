#include "host/plan/constants.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/plan/membrane.h"
#include "kernels/laws/table.h"

// Stands in for a stiffness of zero, which is the structure without that joint, so that no law
// divides by it.
#define LEAST_STIFFNESS 1e-100
#define QUARTER_TURN 0.25

// An interface's keys are per area, and add to what its mesh or table gives for the contact.
static double contact_value(const JointSpec *joint, const Contact *contact, const char *key,
                            double value, const double *parameters) {
  if (strcmp(key, "gap") == 0) {
    return value + contact->gap * evaluate(&joint->gap_scale, parameters);
  }
  if (strcmp(key, "preload") == 0) {
    return contact->area * (value + contact->preload * evaluate(&joint->preload_scale, parameters));
  }
  return strstr(key, "stiffness") ? contact->area * value : value;
}

int law_constants(const JointSpec *joint) {
  const LawDescription *law = law_description(joint->law);
  return law->constants + law->constants_per_item * joint->items;
}

int load_constants(const Spec *spec) {
  return spec->analysis.duration > 0 ? TRANSIENT_LOAD_CONSTANTS : PERIODIC_LOAD_CONSTANTS;
}

static bool impossible(char *reason, const char *joint, const char *key, const char *why,
                       double value) {
  snprintf(reason, REASON_BYTES, "%.100s: %s %s, but is %g", joint, key, why, value);
  return false;
}

bool prepare_joint(const JointSpec *joint, JointPlace place, const double *parameters,
                   const LawSetup *outputs, char *reason) {
  LawSetup own = *outputs;
  LawSetup *setup = &own;
  const LawDescription *law = law_description(joint->law);
  double values[2 * MOST_LAW_ITEMS + MAX_LAW_KEYS];
  double *value = values;
  setup->items = joint->items;
  setup->directions = joint->directions;
  for (int k = 0; k < law_key_count(law); k++) {
    const LawKey *key = law->keys + k;
    setup->value[k] = value;
    for (int i = 0; i < (key->flags & KEY_LIST ? joint->items : 1); i++, value++) {
      *value = evaluate(joint->value[k] + i, parameters);
      if (place.contact) {
        *value = contact_value(joint, place.contact, key->name, *value, parameters);
      }
      for (ScatterKind kind = 0; place.scale && kind < SCATTER_KINDS; kind++) {
        if (is_scattered_key(kind, key->name)) *value *= place.scale[kind];
      }
      if (*value == 0 && key->flags & KEY_POSITIVE && strcmp(key->name, "stiffness") == 0) {
        *value = LEAST_STIFFNESS;
      }
      if (!isfinite(*value)) {
        return impossible(reason, joint->name, key->name, "must be finite", *value);
      }
      if (key->flags & KEY_POSITIVE && *value <= 0) {
        return impossible(reason, joint->name, key->name, "must be positive", *value);
      }
      if (key->flags & KEY_NOT_NEGATIVE && *value < 0) {
        return impossible(reason, joint->name, key->name, "cannot be negative", *value);
      }
    }
  }
  const char *why = law->prepare(setup);
  for (int i = 0; !why && i < law_constants(joint); i++) {
    why = isfinite(setup->constant[i]) ? NULL : "its numbers overflow";
  }
  if (why) snprintf(reason, REASON_BYTES, "%.100s: %s", joint->name, why);
  memset(setup->value, 0, sizeof setup->value);
  return !why;
}

static bool prepare_load(const Spec *spec, int index, const double *parameters, double *constant,
                         char *reason) {
  const LoadSpec *load = spec->load + index;
  const char *why = NULL;
  for (int i = 0; i < load_constants(spec); i++) {
    constant[i] = evaluate(load->value + i, parameters) / (i == LOAD_PHASE ? 360 : 1);
    if (!isfinite(constant[i])) why = "its numbers must be finite";
    if (i >= LOAD_FREQUENCY && constant[i] < 0) {
      why = "its frequencies and times cannot be negative";
    }
    if (constant[i] == 0 && i == LOAD_DURATION) why = "its duration must be positive";
    if (constant[i] == 0 && load->kind == LOAD_LOG_SWEEP &&
        (i == LOAD_FREQUENCY || i == LOAD_END_FREQUENCY)) {
      why = "a log sweep cannot reach 0 Hz";
    }
  }
  if (load->lagging) constant[LOAD_PHASE] -= QUARTER_TURN;
  int listed = 0;
  for (int i = 1; i <= index; i++) listed += !spec->load[i].lagging;
  if (why) snprintf(reason, REASON_BYTES, "loads[%d]: %s", listed, why);
  return !why;
}

// A cavity's modes are the first, and are springs too.
static bool set_dashpots(const Problem *problem, const double *parameters, double *constants,
                         char *reason) {
  const Condensed *model = &problem->model;
  const double ratio = evaluate(&problem->spec->cavity.damping, parameters);
  double *spring = constants + first_dashpot(problem);
  double *dashpot = spring + problem->system.terms;
  for (int d = 0; d < model->dashpots; d++) {
    const bool fluid = d < model->cavity.modes;
    spring[d] = fluid;
    dashpot[d] = model->dashpot[d] * (fluid ? ratio : 1);
  }
  if (ratio >= 0 && ratio <= MOST_DAMPING) return true;
  return impossible(reason, CAVITY_NAME, "damping", "must be from 0 to 100", ratio);
}

bool case_constants(const Problem *problem, const double *parameters, double *constants,
                    char reason[REASON_BYTES]) {
  const System *system = &problem->system;
  memset(constants, 0, (size_t)system->constants * sizeof *constants);
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    for (int c = 0; c < joint->count; c++) {
      const int term = joint->term + c * joint->spec->directions;
      const LawSetup setup = {
          .constant = constants + joint->constant + c * law_constants(joint->spec),
          .stiffness = constants + term,
          .damping = constants + system->terms + term};
      const JointPlace place = {
          joint->contact ? joint->contact + c : NULL,
          problem->pattern.scale ? problem->pattern.scale[problem->column[term].sector] : NULL};
      TRY(prepare_joint(joint->spec, place, parameters, &setup, reason));
      if (system->term_loss && joint->spec->law == LAW_linear) {
        constants[system->term_loss + term] = setup.constant[LINEAR_LOSS];
      }
    }
  }
  if (system->membrane.coordinates) {
    TRY(set_membrane_constants(problem, parameters, constants, reason));
  }
  TRY(set_dashpots(problem, parameters, constants, reason));
  for (int i = 0; i < system->loads; i++) {
    TRY(prepare_load(problem->spec, i, parameters, constants + system->load[i].constant, reason));
  }
  for (int i = 0; i < problem->spec->analysis.initials; i++) {
    const double value = evaluate(&problem->spec->analysis.initial[i].value, parameters);
    if (!isfinite(value)) return impossible(reason, "initial", "a value", "must be finite", value);
  }
  return true;
}
