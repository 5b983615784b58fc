// The "analysis" of the sweep file.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/spec/spec.h"

#define DEFAULT_TOLERANCE 0.01
#define PERIODIC_DIVISOR 10  // the distance to the periodic limit gets a tenth of the tolerance
#define FIXED_STEP_PERIODIC_TOLERANCE 1e-3

#define STEP_ROUNDING 1e-12  // a step that divides the duration, but for rounding, adds no step
enum {
  LEAST_SAMPLES = 256,   // by default, for the corners of a friction loop
  SAMPLES_A_CYCLE = 16,  // by default, of the highest harmonic
  MODE_SAMPLES = 1024,   // a backbone's damping is smooth in amplitude only with so many
  STEPS_A_LEG = 100,     // of a static path, by default
  MOST_LEGS = 1000,
  MOST_STATIC_STEPS = 1000000,  // each is a row of the waveforms
};

// `fixed` is the key that stands in for the tolerance.
static bool parse_tolerance(const Json *json, AnalysisSpec *analysis, const char *fixed) {
  const cJSON *node = member(analysis->node, "tolerance");
  if (member(analysis->node, fixed)) {
    if (node) return REFUSE_AT(json, node, "give this or \"%s\", not both", fixed);
    return true;
  }
  analysis->tolerance = DEFAULT_TOLERANCE;
  return json_number(json, node, 1e-9, 0.5, &analysis->tolerance);
}

// Algorithm Two takes the joint forces from the step before, and that is too early for a velocity.
static bool parse_method(Spec *spec) {
  const cJSON *node = member(spec->analysis.node, "method");
  spec->analysis.iterate = node ? strcmp(node->valuestring, "one") == 0 : spec->traits & LAW_RATE;
  for (int j = 0; !spec->analysis.iterate && j < spec->joints; j++) {
    const LawDescription *law = law_description(spec->joint[j].law);
    if (law->traits & LAW_RATE) {
      return REFUSE_AT(
          &spec->json, node,
          "Algorithm Two cannot take the law \"%s\", which depends on velocity; use \"one\"",
          law->name);
    }
  }
  return true;
}

static bool parse_steady(const Json *json, AnalysisSpec *analysis) {
  const cJSON *node = analysis->node;
  TRY(parse_tolerance(json, analysis, "steps_per_period"));
  analysis->periodic_tolerance =
      analysis->tolerance ? analysis->tolerance / PERIODIC_DIVISOR : FIXED_STEP_PERIODIC_TOLERANCE;
  TRY(json_whole(json, member(node, "steps_per_period"), 4, MOST_STEPS_PER_PERIOD,
                 &analysis->steps));
  TRY(json_int(json, member(node, "periods"), 1, MOST_PERIODS, &analysis->periods));
  TRY(json_number(json, member(node, "periodic_tolerance"), 1e-14, 0.5,
                  &analysis->periodic_tolerance));
  return json_number(json, member(node, "reference_stiffness"), 0, 1e6, &analysis->reference_share);
}

static bool parse_harmonics(Arena *arena, const Json *json, AnalysisSpec *analysis) {
  const cJSON *harmonics = member(analysis->node, "harmonics");
  const cJSON *samples = member(analysis->node, "samples");
  TRY(parse_tolerance(json, analysis, "harmonics"));
  if (!harmonics) {
    if (samples) {
      return REFUSE_AT(json, samples,
                       "goes with \"harmonics\"; with a tolerance both are chosen for each point");
    }
    return true;
  }
  bool listed[MOST_HARMONIC + 1] = {0};
  int *order;
  int top = 0;
  FOR_EACH(item, harmonics) {
    int harmonic = 0;
    TRY(json_int(json, item, 0, MOST_HARMONIC, &harmonic));
    if (listed[harmonic]) return REFUSE_AT(json, item, "harmonic %d is listed twice", harmonic);
    listed[harmonic] = true;
  }
  NEW(arena, order, (size_t)cJSON_GetArraySize(harmonics));
  for (int h = 0; h <= MOST_HARMONIC; h++) {
    if (!listed[h]) continue;
    order[analysis->harmonics++] = h;
    top = h;
  }
  if (top == 0) return REFUSE_AT(json, harmonics, "needs a harmonic above 0");
  analysis->order = order;
  analysis->samples = LEAST_SAMPLES;
  while (analysis->samples < SAMPLES_A_CYCLE * (top + 1)) analysis->samples *= 2;
  TRY(json_int(json, samples, 3, MOST_SAMPLES, &analysis->samples));
  if (analysis->samples <= 2 * top) {
    return REFUSE_AT(json, samples, "harmonic %d needs more than %d samples", top, 2 * top);
  }
  return true;
}

static bool parse_stability(const Json *json, AnalysisSpec *analysis) {
  const cJSON *node = member(analysis->node, "stability");
  const cJSON *model = member(json->root, "model");
  analysis->stability = cJSON_IsTrue(node);
  if (analysis->stability && member(model, "frf")) {
    return REFUSE_AT(json, node, "needs equations in time, which measured FRFs do not give");
  }
  return true;
}

// Without "harmonics" it is Huang's complex mode: the first, with the static one if anything needs
// it.
static bool parse_nonlinear_mode(Arena *arena, Spec *spec) {
  static const int usual[] = {0, 1};
  const Json *json = &spec->json;
  AnalysisSpec *analysis = &spec->analysis;
  const cJSON *node = member(analysis->node, "amplitude");
  const cJSON *harmonics = member(analysis->node, "harmonics");
  Axis axis;
  double *amplitude;
  bool still = spec->traits & LAW_ASYMMETRIC;
  FOR_EACH(load, member(json->root, "loads")) {
    still = still || number_member(load, "harmonic", 1) == 0;
  }
  analysis->mode = 1;
  analysis->order = usual + !still;
  analysis->harmonics = harmonics ? 0 : 1 + still;
  analysis->samples = MODE_SAMPLES;
  TRY(json_int(json, member(analysis->node, "mode"), 1, MOST_MODES, &analysis->mode));
  TRY(parse_axis(arena, json, node, &axis));
  if (harmonics) {
    TRY(parse_harmonics(arena, json, analysis));
  } else {
    TRY(json_int(json, member(analysis->node, "samples"), 3, MOST_SAMPLES, &analysis->samples));
  }
  if (analysis->order[analysis->order[0] == 0] != 1) {
    return REFUSE_AT(json, harmonics, "must include 1");
  }
  if (axis.count < 1 || axis.count > MOST_FREQUENCIES) {
    return REFUSE_AT(json, node, "needs a \"count\" from 1 to %d", MOST_FREQUENCIES);
  }
  TRY(list_positive_values(arena, json, &axis, "an amplitude", 0, &amplitude));
  analysis->amplitude = amplitude;
  analysis->amplitudes = sort_unique(amplitude, (int)axis.count);
  return true;
}

static bool parse_initial(Arena *arena, Spec *spec) {
  AnalysisSpec *analysis = &spec->analysis;
  FOR_EACH(list, member(analysis->node, "initial")) {
    FOR_EACH(node, list) {
      if (!cJSON_IsObject(node)) {
        return REFUSE_AT(&spec->json, node, "must be an object with a place and a \"value\"");
      }
      GROW(arena, analysis->initial, (size_t)analysis->initials);
      InitialSpec *initial = analysis->initial + analysis->initials;
      analysis->initials++;
      *initial = (InitialSpec){.node = node, .velocity = strcmp(list->string, "velocity") == 0};
      TRY(compile_expression(arena, &spec->json, member(node, "value"), spec->parameters, 0,
                             &initial->value));
    }
  }
  return true;
}

static bool parse_transient(const Json *json, AnalysisSpec *analysis) {
  const cJSON *node = member(analysis->node, "step");
  double step = 0;
  TRY(parse_tolerance(json, analysis, "step"));
  TRY(json_positive(json, member(analysis->node, "duration"), &analysis->duration));
  TRY(json_positive(json, node, &step));
  analysis->ring_down = cJSON_IsTrue(member(analysis->node, "ring_down"));
  if (!node) return true;
  const double steps = ceil(analysis->duration / step * (1 - STEP_ROUNDING));
  if (steps < 2 || steps > (double)MOST_STEPS) {
    return REFUSE_AT(json, node, "makes %.0f steps; a transient has 2 to %lld", steps, MOST_STEPS);
  }
  analysis->steps = (long long)steps;
  return true;
}

static bool parse_static(Spec *spec) {
  AnalysisSpec *analysis = &spec->analysis;
  const cJSON *path = member(analysis->node, "path");
  const int legs = path ? cJSON_GetArraySize(path) : 3;
  analysis->steps = STEPS_A_LEG;
  analysis->duration = legs;
  analysis->iterate = true;
  if (legs < 1 || legs > MOST_LEGS) {
    return REFUSE_AT(&spec->json, path, "has 1 to %d factors", MOST_LEGS);
  }
  TRY(json_whole(&spec->json, member(analysis->node, "steps"), 2, MOST_STATIC_STEPS / legs,
                 &analysis->steps));
  analysis->steps *= legs;
  for (int j = 0; j < spec->joints; j++) {
    const LawDescription *law = law_description(spec->joint[j].law);
    if (law->traits & LAW_RATE) {
      return REFUSE_AT(&spec->json, spec->joint[j].node,
                       "\"static\" cannot take the law \"%s\", which depends on velocity",
                       law->name);
    }
  }
  return true;
}

bool parse_analysis(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  AnalysisSpec *analysis = &spec->analysis;
  int type = 0;
  analysis->node = member(json->root, "analysis");
  analysis->reference_share = 1;
  TRY(json_choice(json, member(analysis->node, "type"),
                  "steady hhb transient static modes nonlinear_mode", &type));
  analysis->type = (AnalysisType)type;
  switch (analysis->type) {
    case ANALYSIS_STEADY:
      TRY(parse_band(arena, spec));
      TRY(parse_method(spec));
      return parse_steady(json, analysis);
    case ANALYSIS_HHB:
      TRY(parse_band(arena, spec));
      TRY(parse_harmonics(arena, json, analysis));
      return parse_stability(json, analysis);
    case ANALYSIS_NONLINEAR_MODE:
      return parse_nonlinear_mode(arena, spec);
    case ANALYSIS_TRANSIENT:
      TRY(parse_method(spec));
      TRY(parse_transient(json, analysis));
      return parse_initial(arena, spec);
    case ANALYSIS_MODES:
      return json_int(json, member(analysis->node, "count"), 1, MOST_MODES / 4, &analysis->count);
    default:
      return parse_static(spec);
  }
}
