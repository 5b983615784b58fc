// The model's "cyclic", and the analysis's engine order or nodal diameter.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/words.h"
#include "host/spec/spec.h"

#define WHOLE_SLACK 1e-6             // of an engine order: the rounding of a range's values
enum { MOST_LISTED_ORDERS = 4096 };  // values of a parameter that are tried one by one

static const char *const scatter_names[SCATTER_KINDS] = {"friction", "preload"};

bool is_scattered_key(ScatterKind kind, const char *key) {
  static const char *const keys[SCATTER_KINDS] = {"friction slip_force force_scale", "preload"};
  return word_index(keys[kind], key) >= 0;
}

static bool parse_number_of(Arena *arena, Spec *spec, const cJSON *node, double fallback,
                            Expression *expression) {
  TRY(compile_expression(arena, &spec->json, node, spec->parameters, fallback, expression));
  spec->wheel.mistuning.uses |= expression->uses;
  return true;
}

static bool parse_sector_list(Arena *arena, Spec *spec, const cJSON *list, Expression **values) {
  const int sectors = spec->wheel.sectors;
  if (cJSON_GetArraySize(list) != sectors) {
    return REFUSE_AT(&spec->json, list, "has %d values, but the wheel has %d sectors",
                     cJSON_GetArraySize(list), sectors);
  }
  NEW(arena, *values, (size_t)sectors);
  Expression *value = *values;
  FOR_EACH(item, list) TRY(parse_number_of(arena, spec, item, 0, value++));
  return true;
}

// A stiffness goes with the square of a frequency.
static bool parse_frequencies(Arena *arena, Spec *spec, const cJSON *list) {
  MistuningSpec *mistuning = &spec->wheel.mistuning;
  const int sectors = spec->wheel.sectors;
  double nominal = 0;
  FOR_EACH(item, list) {
    double hz = 0;
    TRY(json_positive(&spec->json, item, &hz));
    nominal += hz / sectors;
  }
  TRY(json_positive(&spec->json, member(mistuning->node, "nominal_hz"), &nominal));
  TRY(parse_sector_list(arena, spec, list, &mistuning->factor));
  for (Expression *factor = mistuning->factor; factor < mistuning->factor + sectors; factor++) {
    factor->constant = pow(factor->constant / nominal, 2) - 1;
  }
  return true;
}

static bool has_scattered_key(const Spec *spec, ScatterKind kind) {
  bool found = false;
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    const LawDescription *law = law_description(joint->law);
    for (int k = 0; k < law_key_count(law); k++) {
      found = found || is_scattered_key(kind, law->keys[k].name);
    }
  }
  return found;
}

static bool parse_scatter(Arena *arena, Spec *spec) {
  MistuningSpec *mistuning = &spec->wheel.mistuning;
  for (ScatterKind kind = 0; kind < SCATTER_KINDS; kind++) {
    const cJSON *node = member(mistuning->node, scatter_names[kind]);
    ScatterSpec *scatter = mistuning->scatter + kind;
    if (node && !has_scattered_key(spec, kind)) {
      return REFUSE_AT(&spec->json, node, "no joint has a %s to scatter", scatter_names[kind]);
    }
    if (cJSON_IsArray(node)) {
      TRY(parse_sector_list(arena, spec, node, &scatter->factor));
    } else {
      TRY(parse_number_of(arena, spec, node, 0, &scatter->deviation));
    }
  }
  return true;
}

// Refuses the second of two keys, if both are there.
static bool check_one_of(const Json *json, const cJSON *node, const char *first,
                         const char *second) {
  if (!member(node, first) || !member(node, second)) return true;
  return REFUSE_AT(json, member(node, second), "give this or \"%s\", not both", first);
}

static bool parse_mistuning(Arena *arena, Spec *spec, const cJSON *node) {
  const Json *json = &spec->json;
  MistuningSpec *mistuning = &spec->wheel.mistuning;
  const cJSON *frequencies = member(node, "frequencies_hz");
  mistuning->node = node;
  mistuning->of_stiffness = frequencies || member(node, "factors") || member(node, "deviation");
  if (!mistuning->of_stiffness && !member(node, "friction") && !member(node, "preload")) {
    return REFUSE_AT(json, node,
                     "needs \"factors\", \"frequencies_hz\", \"deviation\", \"friction\" or "
                     "\"preload\"");
  }
  if (member(node, "nominal_hz") && !frequencies) {
    return REFUSE_AT(json, member(node, "nominal_hz"), "goes with \"frequencies_hz\"");
  }
  TRY(check_one_of(json, node, "factors", "frequencies_hz"));
  TRY(check_one_of(json, node, "matrix", "blade"));
  TRY(check_one_of(json, node, "part", "blade"));
  if (member(node, "factors")) {
    TRY(parse_sector_list(arena, spec, member(node, "factors"), &mistuning->factor));
  }
  if (frequencies) TRY(parse_frequencies(arena, spec, frequencies));
  TRY(parse_number_of(arena, spec, member(node, "deviation"), 0, &mistuning->deviation));
  TRY(parse_number_of(arena, spec, member(node, "seed"), (double)spec->design.seed,
                      &mistuning->seed));
  return parse_scatter(arena, spec);
}

static bool parse_order(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  WheelSpec *wheel = &spec->wheel;
  const cJSON *analysis = spec->analysis.node;
  const cJSON *diameter = member(analysis, "nodal_diameter");
  const cJSON *node = diameter ? diameter : member(analysis, "engine_order");
  if (node && !wheel->node) return REFUSE_AT(json, node, "needs a model with \"cyclic\"");
  if (diameter && wheel->mistuning.node) {
    return REFUSE_AT(json, diameter, "a mistuned wheel's modes have no nodal diameter");
  }
  TRY(check_one_of(json, analysis, "engine_order", "nodal_diameter"));
  TRY(compile_expression(arena, json, node, spec->parameters, 0, &wheel->order));
  if (!wheel->order.uses && !case_engine_order(spec, NULL, &(int){0})) {
    return REFUSE_AT(json, node, "must be a whole number");
  }
  return true;
}

static bool check_expansion(const Spec *spec) {
  const Json *json = &spec->json;
  const WheelSpec *wheel = &spec->wheel;
  if (wheel->mistuning.node && spec->analysis.type == ANALYSIS_NONLINEAR_MODE) {
    return REFUSE_AT(json, wheel->mistuning.node,
                     "\"nonlinear_mode\" follows a travelling wave, which only a tuned wheel has; "
                     "use \"hhb\"");
  }
  if (spec->analysis.initials) {
    return REFUSE_AT(json, member(spec->analysis.node, "initial"),
                     "a cyclic model starts from rest; give it a \"pulse\" load");
  }
  return true;
}

bool parse_wheel(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  WheelSpec *wheel = &spec->wheel;
  wheel->node = member(member(json->root, "model"), "cyclic");
  if (!wheel->node) return parse_order(arena, spec);
  TRY(json_int(json, member(wheel->node, "sectors"), 2, MOST_SECTORS, &wheel->sectors));
  const cJSON *mistuning = member(wheel->node, "mistuning");
  if (mistuning) TRY(parse_mistuning(arena, spec, mistuning));
  wheel->expanded = mistuning || steps_wheel(spec);
  TRY(check_expansion(spec));
  return parse_order(arena, spec);
}

bool case_engine_order(const Spec *spec, const double *parameters, int *order) {
  const double value = evaluate(&spec->wheel.order, parameters);
  const int sectors = spec->wheel.sectors;
  *order = 0;
  if (!(fabs(value - round(value)) <= WHOLE_SLACK)) return false;
  if (sectors) *order = ((int)fmod(round(value), sectors) + sectors) % sectors;
  return true;
}

bool is_odd_motion(const Spec *spec) {
  bool odd = !(spec->traits & LAW_ASYMMETRIC);
  for (int i = 0; i < spec->loads; i++) odd = odd && spec->load[i].harmonic % 2;
  return odd;
}

void list_harmonic_classes(const Spec *spec, bool *used) {
  const AnalysisSpec *analysis = &spec->analysis;
  const int sectors = spec->wheel.sectors;
  const bool odd = is_odd_motion(spec);
  used[1] = true;
  for (int h = 0; h < analysis->harmonics; h++) used[folded(analysis->order[h], sectors)] = true;
  for (int order = odd; analysis->tolerance && order < 2 * sectors; order += 1 + odd) {
    used[folded(order, sectors)] = true;
  }
}

// If they cannot be listed, every order may come.
static void list_engine_orders(const Spec *spec, bool *used) {
  const uint64_t uses = spec->wheel.order.uses;
  const int p = uses ? __builtin_ctzll(uses) : 0;
  const Axis *axis = spec->axis + p;
  const long long count = !uses ? 1 : axis->role == AXIS_GRID || axis->values ? axis->count : 0;
  const bool listed = (uses & (uses - 1)) == 0 && count > 0 && count <= MOST_LISTED_ORDERS;
  double parameters[MOST_PARAMETERS];
  int order;
  for (order = 0; order < spec->wheel.sectors; order++) used[order] = !listed;
  for (long long i = 0; listed && i < count; i++) {
    if (uses) parameters[p] = axis_value(axis, i);
    if (case_engine_order(spec, parameters, &order)) used[order] = true;
  }
}

static bool find_negative_spring(Arena *arena, const Spec *spec, bool *found) {
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    const Expression *stiffness = joint->value[0];
    RangeEnds ends;
    double centre[MOST_PARAMETERS];
    if (!(law_description(joint->law)->traits & LAW_LINEAR)) continue;
    TRY(list_range_ends(arena, spec, stiffness->uses, &ends));
    centre_parameters(spec, centre);
    *found = *found || evaluate(stiffness, centre) < 0;
    for (int e = 0; e < ends.count; e++) {
      *found = *found || evaluate(stiffness, ends.parameters[e]) < 0;
    }
  }
  return true;
}

// A negative spring could buckle the wheel at any nodal diameter, driven or not.
bool list_nodal_diameters(Arena *arena, const Spec *spec, bool *used) {
  const int sectors = spec->wheel.sectors;
  bool harmonic[MOST_SECTORS] = {0};
  bool order[MOST_SECTORS] = {0};
  bool negative = false;
  TRY(find_negative_spring(arena, spec, &negative));
  list_harmonic_classes(spec, harmonic);
  list_engine_orders(spec, order);
  for (int n = 0; 2 * n <= sectors; n++) used[n] = n == 0 || negative;
  for (int e = 0; e < sectors; e++) {
    for (int h = 0; order[e] && 2 * h <= sectors; h++) {
      if (harmonic[h]) used[folded(h * e, sectors)] = true;
    }
  }
  return true;
}
