// The values of a parameter or of an analysis's list.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/spec/spec.h"

double axis_between(const Axis *axis, double share) {
  if (axis->values) {
    return axis->values[(long long)fmin((double)axis->count - 1, share * (double)axis->count)];
  }
  if (share == 1) return axis->to;
  return axis->logarithmic ? axis->from * pow(axis->to / axis->from, share)
                           : axis->from + (axis->to - axis->from) * share;
}

double axis_value(const Axis *axis, long long index) {
  if (axis->values) return axis->values[index];
  return index ? axis_between(axis, (double)index / (double)(axis->count - 1)) : axis->from;
}

bool parse_numbers(Arena *arena, const Json *json, const cJSON *node, double least,
                   double **values) {
  NEW(arena, *values, (size_t)count_or_one(node));
  double *value = *values;
  FOR_EACH_OR_ONE(item, node) TRY(json_number(json, item, least, INFINITY, value++));
  return true;
}

bool list_positive_values(Arena *arena, const Json *json, const Axis *axis, const char *what,
                          double for_zero, double **values) {
  NEW(arena, *values, (size_t)axis->count);
  for (int i = 0; i < axis->count; i++) {
    const double value = axis_value(axis, i) == 0 ? for_zero : axis_value(axis, i);
    (*values)[i] = value;
    if (!is_ordinary_size(value)) {
      return REFUSE_AT(json, axis->node, "%s must be positive, from 1e-30 to 1e30, not %g", what,
                       value);
    }
  }
  return true;
}

// Without those that only name it.
static int count_keys(const cJSON *node) {
  return cJSON_GetArraySize(node) - !!member(node, "label") - !!member(node, "unit");
}

static bool parse_distribution(const Json *json, const cJSON *node, Axis *axis) {
  const bool lognormal = strcmp(text_member(node, "distribution", ""), "lognormal") == 0;
  if (!member(node, "mean") || !member(node, "deviation") ||
      count_keys(node) > 2 + !!member(node, "distribution")) {
    return REFUSE_AT(json, node,
                     "a distribution has \"mean\" and \"deviation\", and no range or count");
  }
  axis->distribution = lognormal ? DISTRIBUTION_LOGNORMAL : DISTRIBUTION_NORMAL;
  axis->logarithmic = lognormal;
  TRY(json_number(json, member(node, "mean"), lognormal ? 1e-300 : -1e300, 1e300, &axis->mean));
  return json_number(json, member(node, "deviation"), 0, 1e300, &axis->deviation);
}

bool parse_axis(Arena *arena, const Json *json, const cJSON *node, Axis *axis) {
  *axis = (Axis){.node = node};
  if (member(node, "values")) {
    if (count_keys(node) > 1) {
      return REFUSE_AT(json, node, "\"values\" go with no range or distribution");
    }
    node = member(node, "values");
  }
  if (!cJSON_IsObject(node)) {
    double *values;
    TRY(parse_numbers(arena, json, node, -INFINITY, &values));
    axis->values = values;
    axis->count = count_or_one(node);
    if (axis->count <= 0) return REFUSE_AT(json, node, "the list is empty");
    return true;
  }
  if (member(node, "distribution") || member(node, "mean") || member(node, "deviation")) {
    return parse_distribution(json, node, axis);
  }
  if (!member(node, "from") || !member(node, "to")) {
    return REFUSE_AT(json, node, "a range needs \"from\" and \"to\"");
  }
  TRY(json_number(json, member(node, "from"), -1e300, 1e300, &axis->from));
  TRY(json_number(json, member(node, "to"), -1e300, 1e300, &axis->to));
  TRY(json_whole(json, member(node, "count"), 1, MOST_CASES, &axis->count));
  axis->logarithmic = strcmp(text_member(node, "scale", ""), "log") == 0;
  if (axis->logarithmic && (!(axis->from > 0) || !(axis->to > 0))) {
    return REFUSE_AT(json, node, "a log range needs positive ends");
  }
  return true;
}
