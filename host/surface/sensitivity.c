#include "host/surface/sensitivity.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/design/sampling.h"

// Independent scramblings of Sobol's points give the interval; 2.365 is Student's t for their seven
// degrees of freedom.
enum { REPLICATES = 8, POINTS = 512 };
#define STUDENT_95 2.365

typedef struct {
  const SurfaceModel *model;
  bool logarithmic;
  int count;
  double *sorted;  // [dimensions][count]
  double mean;
} Inputs;

static double centred_result(const Inputs *inputs, const double *x) {
  const double value = surface_at(inputs->model, x);
  return (inputs->logarithmic ? exp(value) : value) - inputs->mean;
}

// Saltelli's estimator of the first order and Jansen's of the total, into index[dimensions][2].
static void estimate(const Inputs *inputs, const Sampler *sampler, double (*index)[2]) {
  const int dimensions = inputs->model->dimensions;
  double sum = 0;
  double squares = 0;
  for (int i = 0; i < POINTS; i++) {
    double a[MOST_PARAMETERS] = {0};
    double b[MOST_PARAMETERS] = {0};
    for (int d = 0; d < 2 * dimensions; d++) {
      double *point = d % 2 ? b : a;
      point[d / 2] =
          inputs->sorted[d / 2 * inputs->count + (int)(sample_at(sampler, i, d) * inputs->count)];
    }
    const double at_a = centred_result(inputs, a);
    const double at_b = centred_result(inputs, b);
    sum += at_a + at_b;
    squares += at_a * at_a + at_b * at_b;
    for (int d = 0; d < dimensions; d++) {
      const double own = a[d];
      a[d] = b[d];
      const double change = centred_result(inputs, a) - at_a;
      a[d] = own;
      index[d][0] += at_b * change;
      index[d][1] += change * change / 2;
    }
  }
  const double variation = (squares - sum * sum / (2 * POINTS)) / 2 + TINY;
  for (int d = 0; d < dimensions; d++) {
    index[d][0] /= variation;
    index[d][1] /= variation;
  }
}

bool sobol_indices(Arena *arena, const SurfaceModel *model, const Samples *samples,
                   bool logarithmic, double unexplained, double *indices) {
  const int dimensions = samples->dimensions;
  const int count = samples->count;
  Inputs inputs = {model, logarithmic, count, NULL, 0};
  double index[REPLICATES][MOST_PARAMETERS][2] = {0};
  NEW(arena, inputs.sorted, (size_t)dimensions * (size_t)count);
  for (int i = 0; i < count * dimensions; i++) {
    inputs.sorted[i % dimensions * count + i / dimensions] = samples->x[i];
  }
  for (ptrdiff_t d = 0; d < dimensions; d++) {
    qsort(inputs.sorted + d * count, (size_t)count, sizeof(double), compare_doubles);
  }
  for (int i = 0; i < count; i++) {
    inputs.mean += (logarithmic ? exp(samples->y[i]) : samples->y[i]) / count;
  }
  for (int r = 0; r < REPLICATES; r++) {
    Sampler sampler;
    TRY(make_sampler(arena, SAMPLE_SOBOL, 2 * dimensions, POINTS, (uint64_t)r, &sampler));
    estimate(&inputs, &sampler, index[r]);
  }
  for (int i = 0; i < 2 * dimensions; i++, indices += 3) {
    double mean = 0;
    double squares = 0;
    for (int r = 0; r < REPLICATES; r++) mean += index[r][i / 2][i % 2] / REPLICATES;
    for (int r = 0; r < REPLICATES; r++) squares += pow(index[r][i / 2][i % 2] - mean, 2);
    const double margin =
        STUDENT_95 * sqrt(squares / (REPLICATES * (REPLICATES - 1))) + fmax(0, unexplained);
    for (int k = 0; k < 3; k++) {
      indices[k] = fmax(0, fmin(1, mean + (k == 1 ? -margin : k == 2 ? margin : 0)));
    }
  }
  return true;
}
