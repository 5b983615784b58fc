// The "loads" of the sweep file.
#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/formats/history.h"
#include "host/spec/spec.h"

static bool load_history(Arena *arena, const Spec *spec, LoadSpec *load) {
  const Json *json = &spec->json;
  HistoryRequest request = {
      .path = path_beside(arena, json->path, text_member(load->node, "file", "")),
      .column = text_member(load->node, "column", NULL)};
  History history;
  TRY(request.path);
  TRY(json_positive(json, member(load->node, "step"), &request.step));
  TRY(json_positive(json, member(load->node, "time_scale"), &request.time_scale));
  if (request.step && request.time_scale) {
    return REFUSE_AT(json, load->node, "give \"step\" or \"time_scale\", not both");
  }
  TRY(read_history(arena, &request, &history));
  load->history = history.points;
  load->history_size = history.count;
  load->time_unit = history.time_unit;
  load->in_g = history.in_g;
  return true;
}

// A static analysis is a transient without inertia, in which each leg of the path takes a second.
static bool follow_path(Arena *arena, const Spec *spec, LoadSpec *load) {
  const cJSON *path = member(spec->analysis.node, "path");
  const cJSON *item = path ? path->child : NULL;
  const int legs = (int)spec->analysis.duration;
  double *points;
  NEW(arena, points, 2 * (size_t)legs + 2);
  for (ptrdiff_t i = 1; i <= legs; i++, item = item ? item->next : NULL) {
    points[2 * i] = (double)i;
    points[2 * i + 1] = i % 2 ? 1 : -1;
    TRY(json_number(&spec->json, item, -INFINITY, INFINITY, points + 2 * i + 1));
  }
  load->kind = LOAD_HISTORY;
  load->history = points;
  load->history_size = legs + 1;
  return true;
}

static bool choose_kind(const Spec *spec, LoadSpec *load) {
  static const char *const transient_keys[] = {"frequency_hz", "start", "duration"};
  const Json *json = &spec->json;
  const char *type = text_member(load->node, "type", "harmonic");
  const char *analysis = text_member(spec->analysis.node, "type", "");
  if (spec->analysis.type != ANALYSIS_TRANSIENT) {
    if (strcmp(type, "harmonic") != 0) {
      return REFUSE_AT(json, load->node, "\"%s\" cannot take a %s load; only \"transient\" can",
                       analysis, type);
    }
    for (int i = 0; i < COUNT_OF(transient_keys); i++) {
      const cJSON *node = member(load->node, transient_keys[i]);
      if (node) {
        return REFUSE_AT(json, node, "\"%s\" cannot take this; only \"transient\" can", analysis);
      }
    }
    return true;
  }
  int shape = 0;
  TRY(json_choice(json, member(load->node, "shape"), "half_sine rectangle triangle", &shape));
  if (strcmp(type, "pulse") == 0) load->kind = (LoadKind)(LOAD_HALF_SINE + shape);
  if (strcmp(type, "sweep") == 0) {
    load->kind =
        strcmp(text_member(load->node, "scale", ""), "log") == 0 ? LOAD_LOG_SWEEP : LOAD_SWEEP;
  }
  if (strcmp(type, "history") == 0) load->kind = LOAD_HISTORY;
  const char *needed = strcmp(type, "pulse") == 0                      ? "duration"
                       : load->kind == LOAD_HARMONIC && load->harmonic ? "frequency_hz"
                                                                       : NULL;
  if (needed && !member(load->node, needed)) {
    return REFUSE_AT(json, load->node, "\"%s\" is missing; a transient's %s load needs it", needed,
                     type);
  }
  return true;
}

static bool parse_load(Arena *arena, const Spec *spec, const cJSON *node, LoadSpec *load) {
  const Json *json = &spec->json;
  if (!cJSON_IsObject(node)) return REFUSE_AT(json, node, "must be an object");
  *load = (LoadSpec){.node = node, .kind = LOAD_HARMONIC, .harmonic = 1};
  TRY(json_int(json, member(node, "harmonic"), 0, MOST_HARMONIC, &load->harmonic));
  TRY(choose_kind(spec, load));
  if (load->kind != LOAD_HISTORY && !member(node, "amplitude")) {
    return REFUSE_AT(json, node, "\"amplitude\" is missing");
  }

  // Its numbers. A load without a duration outlasts the run; a sweep spans it.
  load->constant = load->kind == LOAD_HARMONIC && load->harmonic == 0 && !member(node, "start") &&
                   !member(node, "duration");
  const bool sweeps = load->kind == LOAD_SWEEP || load->kind == LOAD_LOG_SWEEP;
  const struct {
    const char *key;
    double fallback;
  } values[TRANSIENT_LOAD_CONSTANTS] = {
      [LOAD_AMPLITUDE] = {"amplitude", 1},
      [LOAD_PHASE] = {"phase_deg", 0},
      [LOAD_POWER] = {"omega_power", 0},
      [LOAD_FREQUENCY] = {sweeps ? "from_hz" : "frequency_hz", 0},
      [LOAD_END_FREQUENCY] = {"to_hz", 0},
      [LOAD_START] = {"start", 0},
      [LOAD_DURATION] = {"duration", spec->analysis.duration * (sweeps ? 1 : 2)}};
  for (int i = 0; i < TRANSIENT_LOAD_CONSTANTS; i++) {
    TRY(compile_expression(arena, json, member(node, values[i].key), spec->parameters,
                           values[i].fallback, load->value + i));
  }

  // Its history: from a file, or the path of a static analysis.
  if (spec->analysis.type != ANALYSIS_STATIC) {
    if (load->kind != LOAD_HISTORY) return true;
    return load_history(arena, spec, load);
  }
  if (load->harmonic > 1 || member(node, "phase_deg") || member(node, "omega_power")) {
    return REFUSE_AT(
        json, node,
        "\"static\" takes loads that follow its path, and constant ones with \"harmonic\": 0");
  }
  if (load->harmonic == 0) return true;
  return follow_path(arena, spec, load);
}

// Fixed harmonics or a fixed step must be able to hold the load.
static bool check_resolved(const Spec *spec, const LoadSpec *load) {
  const AnalysisSpec *analysis = &spec->analysis;
  bool listed = !analysis->order;
  for (int h = 0; h < analysis->harmonics; h++) {
    listed = listed || analysis->order[h] == load->harmonic;
  }
  if (!listed) {
    return REFUSE_AT(&spec->json, load->node, "its harmonic, %d, is not among analysis.harmonics",
                     load->harmonic);
  }
  if (analysis->type == ANALYSIS_STEADY && analysis->steps &&
      analysis->steps <= 2LL * load->harmonic) {
    return REFUSE_AT(&spec->json, load->node, "harmonic %d needs more than %lld steps a period",
                     load->harmonic, analysis->steps);
  }
  return true;
}

// A nonlinear mode's amplitude is held by one more load, at the first probe.
static bool add_holding_load(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *probe = cJSON_GetArrayItem(member(json->root, "probes"), 0);
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    if (load->harmonic > 1 || member(load->node, "omega_power")) {
      return REFUSE_AT(
          json, load->node,
          "\"nonlinear_mode\" takes static loads, and first harmonics of constant amplitude");
    }
  }
  if (strcmp(text_member(probe, "quantity", "displacement"), "displacement") != 0) {
    return REFUSE_AT(json, probe,
                     "the first probe gives the mode's amplitude, so it must be a displacement");
  }
  LoadSpec *load = spec->load + spec->loads;
  spec->loads++;
  *load = (LoadSpec){.node = probe, .kind = LOAD_HARMONIC, .harmonic = 1};
  for (int i = 0; i < TRANSIENT_LOAD_CONSTANTS; i++) {
    TRY(compile_expression(arena, json, NULL, spec->parameters, 0, load->value + i));
  }
  return true;
}

// A transient with nothing but constant loads, and no contact or stop for them to press, is a step
// response.
static void release_step_loads(Spec *spec) {
  bool step = spec->analysis.type == ANALYSIS_TRANSIENT && !spec->analysis.initials &&
              !(spec->traits & LAW_ASYMMETRIC);
  for (int i = 0; i < spec->loads; i++) step = step && spec->load[i].constant;
  for (int i = 0; step && i < spec->loads; i++) spec->load[i].constant = false;
}

// A load that travels round a whole wheel is two that stand, a quarter of a cycle apart.
static bool add_lagging_load(Spec *spec, const LoadSpec *load) {
  const bool cycles =
      load->kind == LOAD_HARMONIC || load->kind == LOAD_SWEEP || load->kind == LOAD_LOG_SWEEP;
  if (spec->wheel.node && member(load->node, "base")) {
    return REFUSE_AT(&spec->json, member(load->node, "base"), "a cyclic model cannot take this");
  }
  if (!spec->wheel.expanded || !cycles || load->harmonic == 0) return true;
  spec->load[spec->loads] = *load;
  spec->load[spec->loads].lagging = true;
  spec->loads++;
  return true;
}

bool parse_loads(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *loads = member(json->root, "loads");
  if (cJSON_GetArraySize(loads) > MOST_LOADS) {
    return REFUSE_AT(json, loads, "more than the limit of %d", MOST_LOADS);
  }
  NEW(arena, spec->load, 2 * (size_t)cJSON_GetArraySize(loads) + 1);
  FOR_EACH(node, loads) {
    LoadSpec *load = spec->load + spec->loads;
    spec->loads++;
    TRY(parse_load(arena, spec, node, load));
    TRY(check_resolved(spec, load));
    TRY(add_lagging_load(spec, load));
  }
  release_step_loads(spec);
  if (spec->analysis.type == ANALYSIS_NONLINEAR_MODE) return add_holding_load(arena, spec);
  if (spec->loads <= 0 && spec->analysis.type != ANALYSIS_MODES && spec->analysis.initials <= 0) {
    return REFUSE_AT(json, loads ? loads : json->root, "nothing would move: \"loads\" is empty");
  }
  return true;
}

uint64_t load_parameters(const Spec *spec) {
  uint64_t used = 0;
  for (const LoadSpec *load = spec->load; load < spec->load + spec->loads; load++) {
    for (int i = 0; i < TRANSIENT_LOAD_CONSTANTS; i++) used |= load->value[i].uses;
  }
  for (int i = 0; i < spec->analysis.initials; i++) used |= spec->analysis.initial[i].value.uses;
  return used;
}
