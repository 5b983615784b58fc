#include "host/spec/spec.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/spec/keys.h"

// The least rows of a waveform, by default: of one period, and of a transient.
enum { PERIOD_SAMPLES = 256, TRANSIENT_SAMPLES = 4096 };

static bool parse_parameters(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *parameters = member(json->root, "parameters");
  const int count = cJSON_GetArraySize(parameters);
  if (count > MOST_PARAMETERS) {
    return REFUSE_AT(json, parameters, "more than the limit of %d", MOST_PARAMETERS);
  }
  const char **names;
  NEW(arena, names, MOST_PARAMETERS);  // a table of cases may add more
  NEW(arena, spec->axis, MOST_PARAMETERS);
  spec->parameters.names = names;
  FOR_EACH(node, parameters) {
    if (!is_free_name(node->string)) {
      return REFUSE_AT(json, node,
                       "a parameter's name has letters, digits and _, and is not pi or a function");
    }
    TRY(check_name(json, node, node->string));
    TRY(parse_axis(arena, json, node, spec->axis + spec->parameters.count));
    names[spec->parameters.count++] = node->string;
  }
  return true;
}

static bool parse_probes(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *probes = member(json->root, "probes");
  if (cJSON_GetArraySize(probes) > MOST_PROBES) {
    return REFUSE_AT(json, probes, "more than the limit of %d", MOST_PROBES);
  }
  NEW(arena, spec->probe, (size_t)cJSON_GetArraySize(probes));
  FOR_EACH(node, probes) {
    if (!cJSON_IsObject(node)) return REFUSE_AT(json, node, "must be an object");
    ProbeSpec *probe = spec->probe + spec->probes;
    spec->probes++;
    *probe = (ProbeSpec){.node = node, .name = text_member(node, "name", "")};
    TRY(check_name(json, node, probe->name));
    TRY(json_choice(json, member(node, "quantity"), "displacement velocity acceleration",
                    &probe->derivative));
    if (probe->derivative && spec->analysis.type == ANALYSIS_STATIC) {
      return REFUSE_AT(json, node, "a static analysis has only displacements");
    }
  }
  if (spec->probes <= 0 && spec->analysis.type != ANALYSIS_MODES) {
    return REFUSE_AT(json, probes ? probes : json->root,
                     "the analysis needs at least one probe in \"probes\"");
  }
  return true;
}

static bool parse_paths(Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *node = member(spec->analysis.node, "paths");
  const cJSON *model = member(json->root, "model");
  if (!node || cJSON_IsFalse(node)) return true;
  if (member(model, "frf") || member(model, "condensed")) {
    return REFUSE_AT(json, node, "needs the matrices of the model's parts");
  }
  TRY(check_one_set_of_modes(spec, node));
  spec->analysis.paths = node;
  return cJSON_IsTrue(node) || find_probe(spec, node, &spec->analysis.traced_probe);
}

// The cases that get a table of details, by default the first. `lack` says why none can, or is
// NULL.
static bool parse_detailed_cases(Arena *arena, const Json *json, const cJSON *node,
                                 const char *lack, const double **cases, int *count) {
  static const double first_case = 0;
  double *listed;
  *cases = &first_case;
  *count = !lack;
  if (!node) return true;
  if (lack) return REFUSE_AT(json, node, "%s", lack);
  FOR_EACH(item, node) TRY(json_whole(json, item, 0, MOST_CASES, &(long long){0}));
  TRY(parse_numbers(arena, json, node, 0, &listed));
  *cases = listed;
  *count = sort_unique(listed, count_or_one(node));
  return true;
}

static bool parse_output(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *node = member(json->root, "output");
  const cJSON *waveforms = member(node, "waveforms");
  int points = POINTS_CSV;
  double *cases;
  spec->output.samples = is_periodic(spec) ? PERIOD_SAMPLES : TRANSIENT_SAMPLES;
  TRY(json_choice(json, member(node, "points"), "csv npy none", &points));
  TRY(json_int(json, member(node, "samples"), 8, 1 << 20, &spec->output.samples));
  FOR_EACH(item, waveforms) TRY(json_whole(json, item, 0, MOST_CASES, &(long long){0}));
  if (cJSON_GetArraySize(waveforms) && spec->analysis.type == ANALYSIS_NONLINEAR_MODE) {
    return REFUSE_AT(json, waveforms, "\"nonlinear_mode\" writes no waveforms");
  }
  TRY(parse_numbers(arena, json, waveforms, 0, &cases));
  spec->output.points = (PointsFormat)points;
  spec->output.waveforms = cases;
  spec->output.waveform_count = sort_unique(cases, count_or_one(waveforms));
  TRY(parse_detailed_cases(arena, json, member(node, "contacts"),
                           spec->interfaces ? NULL : "no joint has an \"interface\"",
                           &spec->output.contacts, &spec->output.contact_count));
  return parse_detailed_cases(arena, json, member(node, "paths"),
                              spec->analysis.paths ? NULL : "the analysis has no \"paths\"",
                              &spec->output.paths, &spec->output.path_count);
}

bool parse_spec(Arena *arena, const Json *json, Spec *spec) {
  *spec = (Spec){.json = *json, .title = text_member(json->root, "title", "")};
  const cJSON *format = member(json->root, "format");
  if (cJSON_IsNumber(format) && format->valuedouble != SWEEP_FORMAT) {
    return REFUSE_AT(json, format,
                     "this version reads format %d, not %g; a newer format needs a newer slipsweep",
                     SWEEP_FORMAT, format->valuedouble);
  }
  TRY(check_keys(json, sweep_keys));
  TRY(parse_parameters(arena, spec));
  TRY(parse_design(arena, spec));
  TRY(parse_joints(arena, spec));
  TRY(parse_membrane(arena, spec));
  TRY(parse_analysis(arena, spec));
  TRY(parse_model(arena, spec));
  TRY(parse_wheel(arena, spec));
  TRY(parse_loads(arena, spec));
  TRY(parse_probes(arena, spec));
  TRY(parse_cavity(arena, spec));
  TRY(parse_levels(arena, spec));
  TRY(parse_paths(spec));
  return parse_output(arena, spec);
}

bool is_listed_case(const double *cases, int count, long long index) {
  return count &&
         bsearch(&(double){(double)index}, cases, (size_t)count, sizeof *cases, compare_doubles);
}
