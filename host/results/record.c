#include "host/results/record.h"

#include <math.h>

#include <string.h>

static cJSON *add_named(cJSON *list, const char *name) {
  cJSON *item = list ? cJSON_CreateObject() : NULL;
  cJSON_AddStringToObject(item, "name", name);
  cJSON_AddItemToArray(list, item);
  return item;
}

static cJSON *add_labelled(cJSON *list, const char *name, const cJSON *node) {
  cJSON *item = add_named(list, name);
  if (member(node, "label")) cJSON_AddStringToObject(item, "label", text_member(node, "label", ""));
  if (member(node, "unit")) cJSON_AddStringToObject(item, "unit", text_member(node, "unit", ""));
  return item;
}

static void record_range(const Axis *axis, cJSON *item) {
  double low = axis->values ? *axis->values : fmin(axis->from, axis->to);
  double high = axis->values ? low : fmax(axis->from, axis->to);
  for (long long i = 0; axis->values && i < axis->count; i++) {
    low = fmin(low, axis->values[i]);
    high = fmax(high, axis->values[i]);
  }
  cJSON_AddNumberToObject(item, "low", low);
  cJSON_AddNumberToObject(item, "high", high);
}

// A load parameter is one that says how the structure is loaded or run, and no more. Unless the
// sweep says otherwise, the designer chooses what the joints and the structure use, if it is not
// drawn at random.
static void record_parameter(const Spec *spec, int p, cJSON *item) {
  const Axis *axis = spec->axis + p;
  const bool is_seed = spec->wheel.mistuning.seed.uses >> p & 1;
  const bool of_joint = designed_parameters(spec) >> p & 1;
  const bool of_load =
      !is_seed &&
      (load_parameters(spec) | condition_parameters(spec) | spec->wheel.mistuning.uses) >> p & 1;
  const bool drawn = axis->distribution != DISTRIBUTION_UNIFORM;
  const bool chosen = spec->design.type == DESIGN_OPTIMISE  ? axis->role == AXIS_OPTIMISED
                      : member(spec->design.node, "choose") ? axis->chosen
                                                            : of_joint && !drawn;
  cJSON_AddBoolToObject(item, "load", of_load && !of_joint);
  cJSON_AddNumberToObject(item, "count",
                          axis->role == AXIS_GRID     ? (double)axis->count
                          : axis->role == AXIS_TABLED ? -1
                                                      : 0);
  if (axis->role == AXIS_TABLED) cJSON_AddTrueToObject(item, "tabled");
  if (axis->role == AXIS_OPTIMISED) cJSON_AddTrueToObject(item, "optimised");
  cJSON_AddBoolToObject(item, "log", axis->logarithmic);
  cJSON_AddBoolToObject(item, "chosen", chosen && axis->count != 1 && (of_joint || of_load));
  if (is_seed) cJSON_AddTrueToObject(item, "seed");
  if (spec->wheel.order.uses >> p & 1) cJSON_AddTrueToObject(item, "order");
  if (spec->speed.uses >> p & 1) cJSON_AddTrueToObject(item, "speed");
  if (!of_joint && !of_load && !is_seed) cJSON_AddTrueToObject(item, "unused");
  if (axis->role == AXIS_OPTIMISED && axis->values) {
    cJSON_AddNumberToObject(item, "choices", (double)axis->count);
  }
  if (!drawn) record_range(axis, item);
}

// Only an optimisation has "objectives". Another study may have an "objective".
static void record_objectives(const DesignSpec *design, cJSON *study) {
  if (design->objectives == 0) return;
  if (design->type == DESIGN_OPTIMISE) {
    const double percentile = design->percentile;
    set_member(study, "statistic",
               isnan(percentile) ? cJSON_CreateString("mean") : cJSON_CreateNumber(percentile));
  }
  cJSON *objectives =
      cJSON_AddArrayToObject(study, design->type == DESIGN_OPTIMISE ? "objectives" : "objective");
  for (int g = 0; g < design->objectives; g++) {
    cJSON_AddNumberToObject(add_named(objectives, design->goal[g].node->valuestring), "sign",
                            design->goal[g].sign);
  }
}

// The names by which paths.csv's numbers of parts are read.
static void record_paths(const Problem *problem, cJSON *paths) {
  const Spec *spec = problem->spec;
  cJSON *parts = cJSON_AddArrayToObject(paths, "parts");
  cJSON_AddStringToObject(paths, "probe", spec->probe[spec->analysis.traced_probe].name);
  for (int p = 0; p < problem->model.parts; p++) add_named(parts, problem->model.part_name[p]);
  if (spec->cavity.node) add_named(parts, CAVITY_NAME);
}

static void record_study(const Problem *problem, cJSON *study) {
  const Spec *spec = problem->spec;
  const char *slash = strrchr(spec->json.path, '/');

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
    record_parameter(
        spec, p,
        add_labelled(parameters, spec->parameters.names[p],
                     member(member(spec->json.root, "parameters"), spec->parameters.names[p])));
  }
  record_objectives(&spec->design, study);
  if (spec->wheel.node) cJSON_AddNumberToObject(study, "sectors", spec->wheel.sectors);
  cJSON_AddItemToObject(study, "output", cJSON_Duplicate(member(spec->json.root, "output"), true));
  for (int p = 0; p < spec->probes; p++) {
    add_labelled(probes, spec->probe[p].name, spec->probe[p].node);
  }
  for (int j = 0; j < problem->joints; j++) add_named(joints, problem->joint[j].name);
  if (spec->analysis.paths) record_paths(problem, cJSON_AddObjectToObject(study, "paths"));
}

bool begin_record(Arena *arena, const Problem *problem, Shard shard, cJSON **made) {
  cJSON *record = cJSON_CreateObject();
  *made = record;
  cJSON_AddNumberToObject(record, "format", RESULTS_FORMAT);
  cJSON_AddStringToObject(record, "version", SLIPSWEEP_VERSION);
  TRY(record_hashes(arena, &problem->spec->json, record));
  cJSON *part = cJSON_AddObjectToObject(record, "shard");
  cJSON_AddNumberToObject(part, "index", (double)shard.index);
  cJSON_AddNumberToObject(part, "count", (double)shard.count);
  record_study(problem, cJSON_AddObjectToObject(record, "study"));
  cJSON_AddArrayToObject(record, "warnings");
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
