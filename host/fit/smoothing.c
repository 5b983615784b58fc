#include "host/fit/smoothing.h"

#include <math.h>

enum {
  LEAST_REACH = 3,  // leaves a parabola at an end as many neighbours as it has coefficients
  LEAST_STRETCH = LEAST_REACH + 1,  // between corners
  MOST_REACH = 200,                 // the noise has then fallen fifteenfold
  MOST_WORK = 4000000               // samples times reach, which keeps a long record's fit quick
};

// At `at`, of the parabola through its neighbours with Epanechnikov's weights. *leverage is the
// share of its own sample in that.
static double smoothed_at(const double *values, int count, int reach, int at, double *leverage) {
  double moment[5] = {0};
  double loaded[3] = {0};
  for (int i = at > reach ? at - reach : 0; i < count && i <= at + reach; i++) {
    const double x = (i - at) / (reach + 1.);
    double weight = 1 - x * x;
    for (int power = 0; power < 5; power++, weight *= x) {
      moment[power] += weight;
      if (power < 3) loaded[power] += weight * values[i];
    }
  }

  // The first row of the normal equations' inverse, by cofactors.
  const double cofactor[3] = {moment[2] * moment[4] - moment[3] * moment[3],
                              moment[2] * moment[3] - moment[1] * moment[4],
                              moment[1] * moment[3] - moment[2] * moment[2]};
  const double determinant =
      moment[0] * cofactor[0] + moment[1] * cofactor[1] + moment[2] * cofactor[2];
  *leverage = cofactor[0] / determinant;
  return (cofactor[0] * loaded[0] + cofactor[1] * loaded[1] + cofactor[2] * loaded[2]) /
         determinant;
}

// Returns the degrees of freedom that it takes.
static double smooth_stretch(const double *values, int count, int reach, double *smoothed) {
  double taken = 0;
  for (int i = 0; i < count; i++) {
    double leverage;
    smoothed[i] = smoothed_at(values, count, reach, i, &leverage);
    taken += leverage;
  }
  return taken;
}

static bool is_turn(const double *guide, int count, int reach, int at) {
  bool highest = true;
  bool lowest = true;
  for (int i = at > reach ? at - reach : 0; i < count && i <= at + reach; i++) {
    highest = highest && guide[at] >= guide[i];
    lowest = lowest && guide[at] <= guide[i];
  }
  return highest || lowest;
}

// `guide` is the values, smoothed by the corner_reach. A corner lies between a turn and its nearer
// neighbour.
static double smooth_stretches(const double *values, int count, Smoothing smoothing,
                               const double *guide, double *smoothed) {
  double taken = 0;
  int first = 0;
  for (int i = 1; smoothing.corner_reach && i < count - LEAST_STRETCH; i++) {
    if (i - first < LEAST_STRETCH || !is_turn(guide, count, smoothing.corner_reach, i)) continue;
    const int next = i + (fabs(guide[i + 1] - guide[i]) < fabs(guide[i - 1] - guide[i]));
    taken += smooth_stretch(values + first, next - first, smoothing.reach, smoothed + first);
    first = next;
  }
  return taken + smooth_stretch(values + first, count - first, smoothing.reach, smoothed + first);
}

bool smooth(Arena *arena, const double *values, int count, Smoothing smoothing, double **smoothed) {
  double *guide;
  NEW(arena, guide, (size_t)count);
  NEW(arena, *smoothed, (size_t)count);
  if (smoothing.corner_reach) smooth_stretch(values, count, smoothing.corner_reach, guide);
  smooth_stretches(values, count, smoothing, guide, *smoothed);
  return true;
}

// By generalised cross-validation, first without corners and then with them.
bool choose_smoothing(Arena *arena, const double *values, int count, Smoothing *best) {
  const double most_reach = fmin(MOST_REACH, fmin(count / 2., (double)MOST_WORK / count));
  double least = INFINITY;
  double *guide;
  double *smoothed;
  NEW(arena, guide, (size_t)count);
  NEW(arena, smoothed, (size_t)count);
  *best = (Smoothing){0};
  for (int pass = 0; pass < 2; pass++) {
    Smoothing tried = {.corner_reach = best->reach};
    if (tried.corner_reach) smooth_stretch(values, count, tried.corner_reach, guide);
    for (tried.reach = LEAST_REACH; tried.reach < most_reach; tried.reach += tried.reach / 3) {
      const double freedom = count - smooth_stretches(values, count, tried, guide, smoothed);
      double squares = 0;
      for (int i = 0; i < count; i++) squares += pow(smoothed[i] - values[i], 2);
      if (squares / (freedom * freedom) >= least) continue;
      least = squares / (freedom * freedom);
      tried.noise = sqrt(squares / freedom);
      *best = tried;
    }
  }
  return true;
}
