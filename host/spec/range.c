// The centre and the ends of the parameters' ranges, for what must serve every case.
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/spec/spec.h"

#define END_DEVIATIONS 3     // from a distribution's mean: one case in 370 lies beyond
enum { MOST_CORNERED = 3 };  // parameters, up to which every corner of their box is an end

// A log-normal parameter is given by its own mean and standard deviation, not by its logarithm's.
double distribution_at(const Axis *axis, double deviations) {
  if (axis->distribution == DISTRIBUTION_NORMAL) return axis->mean + axis->deviation * deviations;
  const double variance = log1p(pow(axis->deviation / axis->mean, 2));
  return axis->mean * exp(sqrt(variance) * deviations - variance / 2);
}

void axis_ends(const Axis *axis, double end[2]) {
  if (axis->distribution != DISTRIBUTION_UNIFORM) {
    end[0] = distribution_at(axis, -END_DEVIATIONS);
    end[1] = distribution_at(axis, END_DEVIATIONS);
    return;
  }
  const double last = axis->count == 1 ? axis->from : axis->to;
  end[0] = axis->values ? *axis->values : fmin(axis->from, last);
  end[1] = axis->values ? *axis->values : fmax(axis->from, last);
  for (long long i = 0; axis->values && i < axis->count; i++) {
    end[0] = fmin(end[0], axis->values[i]);
    end[1] = fmax(end[1], axis->values[i]);
  }
}

// An engine order is a whole number, which the middle of its range may not be.
void centre_parameters(const Spec *spec, double *parameters) {
  for (int p = 0; p < spec->parameters.count; p++) {
    const Axis *axis = spec->axis + p;
    if (axis->values || (axis->count && spec->wheel.order.uses >> p & 1)) {
      parameters[p] = axis_value(axis, axis->count / 2);
    } else if (axis->distribution != DISTRIBUTION_UNIFORM) {
      parameters[p] = distribution_at(axis, 0);
    } else {
      parameters[p] = axis_between(axis, axis->count == 1 ? 0 : 0.5);
    }
  }
}

bool list_range_ends(Arena *arena, const Spec *spec, uint64_t used, RangeEnds *ends) {
  int varied[MOST_PARAMETERS];
  double end[MOST_PARAMETERS][2];
  int count = 0;
  for (int p = 0; p < spec->parameters.count; p++) {
    if (!(used >> p & 1)) continue;
    axis_ends(spec->axis + p, end[count]);
    if (end[count][0] < end[count][1]) varied[count++] = p;
  }
  const bool cornered = count <= MOST_CORNERED;
  ends->count = count == 0 ? 0 : cornered ? 1 << count : 2 * count + 2;
  NEW(arena, ends->parameters, (size_t)ends->count);

  // With many parameters: each at either end alone, and then all at either end.
  for (int e = 0; e < ends->count; e++) {
    centre_parameters(spec, ends->parameters[e]);
    for (int i = 0; i < count; i++) {
      const bool moved = cornered || e / 2 == i || e / 2 == count;
      if (moved) ends->parameters[e][varied[i]] = end[i][cornered ? e >> i & 1 : e % 2];
    }
  }
  return true;
}
