// The model's "cavity", and which places lie in it.
#include <math.h>
#include <string.h>

#include "host/base/words.h"
#include "host/spec/spec.h"

#define AIR_REFERENCE 2e-5  // Pa

static bool is_fluid_dof(const char *text) {
  return text && strncmp(text, CAVITY_NAME ":", strlen(CAVITY_NAME ":")) == 0;
}

// A DOF may be a value or a key, at any depth of a place.
static bool holds_fluid_dof(const cJSON *node) {
  if (is_fluid_dof(node->valuestring) || is_fluid_dof(node->string)) return true;
  FOR_EACH(item, node) {
    if (holds_fluid_dof(item)) return true;
  }
  return false;
}

static bool lies_in_fluid(const cJSON *owner) {
  if (!cJSON_IsObject(owner)) return holds_fluid_dof(owner);
  FOR_EACH(item, owner) {
    if (word_index(PLACE_NAMES, item->string) >= 0 && holds_fluid_dof(item)) return true;
  }
  return false;
}

static bool check_on_structure(const Json *json, const cJSON *owner) {
  if (!lies_in_fluid(owner)) return true;
  return REFUSE_AT(json, owner,
                   "only a probe can lie in the cavity; for a source, drive a piston on its wall");
}

static bool check_places(const Spec *spec) {
  const Json *json = &spec->json;
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    for (int d = 0; d < joint->directions; d++) TRY(check_on_structure(json, joint->place[d]));
  }
  for (int i = 0; i < spec->analysis.initials; i++) {
    TRY(check_on_structure(json, spec->analysis.initial[i].node));
  }
  if (spec->analysis.type == ANALYSIS_NONLINEAR_MODE && spec->probe->pressure) {
    return REFUSE_AT(json, spec->probe->node,
                     "the first probe gives the mode's amplitude, so it must be on the structure");
  }
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    TRY(check_on_structure(json, load->node));
    if (!member(load->node, "base")) continue;
    return REFUSE_AT(json, member(load->node, "base"),
                     "cannot shake a cavity; drive a large mass that carries all its walls");
  }
  return true;
}

bool parse_cavity(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *model = member(json->root, "model");
  CavitySpec *cavity = &spec->cavity;
  cavity->node = member(model, "cavity");
  if (!cavity->node) return true;
  TRY(check_one_set_of_modes(spec, cavity->node));
  if (member(member(model, "parts"), CAVITY_NAME)) {
    return REFUSE_AT(json, member(member(model, "parts"), CAVITY_NAME),
                     "this name is the fluid's; give the part another");
  }
  const cJSON *damping = member(cavity->node, "damping");
  cavity->reference_pressure = AIR_REFERENCE;
  TRY(json_positive(json, member(cavity->node, "reference_pressure"), &cavity->reference_pressure));
  if (cJSON_IsNumber(damping)) TRY(json_number(json, damping, 0, MOST_DAMPING, &(double){0}));
  TRY(compile_expression(arena, json, damping, spec->parameters, 0, &cavity->damping));
  for (ProbeSpec *probe = spec->probe; probe < spec->probe + spec->probes; probe++) {
    probe->pressure = lies_in_fluid(probe->node);
    if (probe->pressure && member(probe->node, "quantity")) {
      return REFUSE_AT(json, member(probe->node, "quantity"),
                       "a probe in the cavity gives the pressure; leave this out");
    }
  }
  return check_places(spec);
}
