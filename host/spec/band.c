// The analysis's "frequency_hz".
#include <math.h>
#include <string.h>

#include "host/spec/spec.h"

#define ZERO_SHARE 1e-8  // of the next listed frequency, at which 0 Hz is solved

// Harmonic balance takes 0 Hz as the limit of slow loading. Returns 0 if it is not listed, or is
// alone.
static double stand_in_for_zero(const Axis *axis) {
  double least = INFINITY;
  bool listed = false;
  for (int i = 0; i < axis->count; i++) {
    const double value = axis_value(axis, i);
    listed = listed || value == 0;
    if (value > 0) least = fmin(least, value);
  }
  return listed && isfinite(least) ? ZERO_SHARE * least : 0;
}

static bool set_count(const Json *json, const cJSON *node, long long count,
                      AnalysisSpec *analysis) {
  if (count == 0) return REFUSE_AT(json, node, "\"count\" is missing");
  if (count > MOST_FREQUENCIES) {
    return REFUSE_AT(json, node, "more than the limit of %d frequencies", MOST_FREQUENCIES);
  }
  analysis->frequencies = (int)count;
  return true;
}

static bool parse_fixed_band(Arena *arena, const Json *json, const cJSON *node,
                             AnalysisSpec *analysis) {
  Axis axis;
  double *hz;
  TRY(parse_axis(arena, json, node, &axis));
  TRY(set_count(json, node, axis.count, analysis));
  if (analysis->type == ANALYSIS_HHB) analysis->zero_hz = stand_in_for_zero(&axis);
  TRY(list_positive_values(arena, json, &axis, "a frequency", analysis->zero_hz, &hz));
  analysis->hz = hz;
  return true;
}

double listed_frequency(const AnalysisSpec *analysis, const double *parameters, int index) {
  const BandSpec *band = &analysis->band;
  if (!band->hz) return analysis->hz[index];
  if (!band->range) return evaluate(band->hz + index, parameters);
  const Axis range = {.count = analysis->frequencies,
                      .from = evaluate(band->hz, parameters),
                      .to = evaluate(band->hz + 1, parameters),
                      .logarithmic = band->logarithmic};
  return axis_value(&range, index);
}

bool case_frequencies(const AnalysisSpec *analysis, const double *parameters, double *hz) {
  bool possible = true;
  for (int i = 0; i < analysis->frequencies; i++) {
    hz[i] = listed_frequency(analysis, parameters, i);
    possible = possible && is_ordinary_size(hz[i]);
  }
  return possible;
}

// At the centre and the ends of the parameters' ranges.
static bool find_highest_frequencies(Arena *arena, Spec *spec, const cJSON *node) {
  AnalysisSpec *analysis = &spec->analysis;
  double centre[MOST_PARAMETERS];
  double *highest, *hz;
  RangeEnds ends;
  NEW(arena, highest, (size_t)analysis->frequencies);
  NEW(arena, hz, (size_t)analysis->frequencies);
  TRY(list_range_ends(arena, spec, analysis->band.uses, &ends));
  centre_parameters(spec, centre);
  for (int e = 0; e <= ends.count; e++) {
    if (!case_frequencies(analysis, e < ends.count ? ends.parameters[e] : centre, hz)) continue;
    for (int i = 0; i < analysis->frequencies; i++) highest[i] = fmax(highest[i], hz[i]);
  }
  analysis->hz = highest;
  if (*highest > 0) return true;
  return REFUSE_AT(&spec->json, node, "the frequencies must be positive, from 1e-30 to 1e30");
}

static bool add_expression(Arena *arena, Spec *spec, const cJSON *node, int index) {
  BandSpec *band = &spec->analysis.band;
  TRY(compile_expression(arena, &spec->json, node, spec->parameters, 0, band->hz + index));
  band->uses |= band->hz[index].uses;
  return true;
}

static bool parse_varied_band(Arena *arena, Spec *spec, const cJSON *node) {
  const Json *json = &spec->json;
  BandSpec *band = &spec->analysis.band;
  long long count = 0;
  band->range = cJSON_IsObject(node);
  band->logarithmic = strcmp(text_member(node, "scale", ""), "log") == 0;
  NEW(arena, band->hz, band->range ? 2 : (size_t)count_or_one(node));
  if (band->range) {
    if (!member(node, "from") || !member(node, "to")) {
      return REFUSE_AT(json, node, "a range needs \"from\" and \"to\"");
    }
    TRY(json_whole(json, member(node, "count"), 1, MOST_CASES, &count));
    TRY(add_expression(arena, spec, member(node, "from"), 0));
    TRY(add_expression(arena, spec, member(node, "to"), 1));
  } else {
    FOR_EACH_OR_ONE(item, node) TRY(add_expression(arena, spec, item, (int)count++));
  }
  TRY(set_count(json, node, count, &spec->analysis));
  return find_highest_frequencies(arena, spec, node);
}

bool parse_band(Arena *arena, Spec *spec) {
  AnalysisSpec *analysis = &spec->analysis;
  const cJSON *node = member(analysis->node, "frequency_hz");
  const cJSON *refine = member(analysis->node, "refine_peak");
  bool varied = cJSON_IsString(node) || cJSON_IsString(member(node, "from")) ||
                cJSON_IsString(member(node, "to"));
  FOR_EACH(item, cJSON_IsArray(node) ? node : NULL) varied = varied || cJSON_IsString(item);
  analysis->refine_peak =
      refine ? cJSON_IsTrue(refine) : analysis->type == ANALYSIS_HHB || cJSON_IsObject(node);
  if (varied) return parse_varied_band(arena, spec, node);
  return parse_fixed_band(arena, &spec->json, node, analysis);
}
