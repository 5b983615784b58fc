#include "host/results/record.h"

#include <stdio.h>
#include <string.h>

#include "host/base/number.h"
#include "host/spec/inputs.h"

static void add_hash(cJSON *object, const char *key, uint64_t hash) {
  char text[20];
  snprintf(text, sizeof text, "%016llx", (unsigned long long)hash);
  cJSON_AddStringToObject(object, key, text);
}

static bool record_inputs(Arena *arena, const Json *json, cJSON *record) {
  Inputs inputs;
  uint64_t hash;
  TRY(hash_inputs(arena, json, json->root, &inputs, &hash));
  cJSON *files = cJSON_AddObjectToObject(record, "inputs");
  for (int i = 0; i < inputs.count; i++) add_hash(files, inputs.file[i].name, inputs.file[i].hash);
  add_hash(record, "sweep_hash", hash);
  return true;
}

// A load parameter is one that the loads or the initial conditions use, and no joint does.
static uint64_t load_parameters(const Spec *spec) {
  uint64_t loads = 0;
  uint64_t joints = 0;
  for (int i = 0; i < spec->loads * TRANSIENT_LOAD_CONSTANTS; i++) {
    loads |= spec->load[i / TRANSIENT_LOAD_CONSTANTS].value[i % TRANSIENT_LOAD_CONSTANTS].uses;
  }
  for (int i = 0; i < spec->analysis.initials; i++) loads |= spec->analysis.initial[i].value.uses;
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    const LawDescription *law = law_description(joint->law);
    for (int k = 0; k < law_key_count(law); k++) {
      for (int i = 0; i < (law->keys[k].flags & KEY_LIST ? joint->items : 1); i++) {
        joints |= joint->value[k][i].uses;
      }
    }
  }
  return loads & ~joints;
}

static cJSON *add_named(cJSON *list, const char *name) {
  cJSON *item = list ? cJSON_CreateObject() : NULL;
  cJSON_AddStringToObject(item, "name", name);
  cJSON_AddItemToArray(list, item);
  return item;
}

static void record_study(const Problem *problem, cJSON *study) {
  const Spec *spec = problem->spec;
  const char *slash = strrchr(spec->json.path, '/');
  const uint64_t loads = load_parameters(spec);
  cJSON_AddStringToObject(study, "title",
                          *spec->title ? spec->title
                          : slash      ? slash + 1
                                       : spec->json.path);
  cJSON_AddStringToObject(study, "analysis", text_member(spec->analysis.node, "type", ""));
  cJSON_AddStringToObject(study, "design",
                          text_member(member(spec->json.root, "design"), "type", "grid"));
  cJSON_AddNumberToObject(study, "cases", (double)problem->design.cases);
  cJSON *parameters = cJSON_AddArrayToObject(study, "parameters");
  cJSON *probes = cJSON_AddArrayToObject(study, "probes");
  cJSON *joints = cJSON_AddArrayToObject(study, "joints");
  for (int p = 0; p < spec->parameters.count; p++) {
    cJSON *item = add_named(parameters, spec->parameters.names[p]);
    cJSON_AddBoolToObject(item, "load", (loads >> p & 1) != 0);
    cJSON_AddNumberToObject(item, "count",
                            spec->axis[p].role == AXIS_GRID     ? (double)spec->axis[p].count
                            : spec->axis[p].role == AXIS_TABLED ? -1
                                                                : 0);
    if (spec->axis[p].role == AXIS_TABLED) cJSON_AddTrueToObject(item, "tabled");
    if (spec->axis[p].role == AXIS_OPTIMISED) cJSON_AddTrueToObject(item, "optimised");
    cJSON_AddBoolToObject(item, "log", spec->axis[p].logarithmic);
  }
  cJSON *objectives = spec->design.objectives ? cJSON_AddArrayToObject(study, "objectives") : NULL;
  for (int g = 0; g < spec->design.objectives; g++) {
    cJSON_AddNumberToObject(add_named(objectives, spec->design.goal[g].node->valuestring), "sign",
                            spec->design.goal[g].sign);
  }
  cJSON_AddItemToObject(study, "output", cJSON_Duplicate(member(spec->json.root, "output"), true));
  for (int p = 0; p < spec->probes; p++) add_named(probes, spec->probe[p].name);
  for (int j = 0; j < problem->joints; j++) add_named(joints, problem->joint[j].name);
}

bool begin_record(Arena *arena, const Problem *problem, Shard shard, cJSON **made) {
  cJSON *record = cJSON_CreateObject();
  *made = record;
  cJSON_AddNumberToObject(record, "format", RESULTS_FORMAT);
  cJSON_AddStringToObject(record, "version", SLIPSWEEP_VERSION);
  TRY(record_inputs(arena, &problem->spec->json, record));
  cJSON *part = cJSON_AddObjectToObject(record, "shard");
  cJSON_AddNumberToObject(part, "index", (double)shard.index);
  cJSON_AddNumberToObject(part, "count", (double)shard.count);
  record_study(problem, cJSON_AddObjectToObject(record, "study"));
  return true;
}

void record_hardware(cJSON *record, const Hardware *hardware) {
  const bool cpu = hardware->backend == &cpu_backend;
  cJSON_AddStringToObject(record, "backend", hardware->backend->name);
  cJSON_AddStringToObject(record, "isa", cpu ? hardware->facts.name : "cuda");
  cJSON_AddNumberToObject(record, cpu ? "threads" : "devices",
                          cpu ? hardware->threads : hardware->devices);
  if (!cpu) cJSON_AddStringToObject(record, "device", hardware->facts.name);
}
