#include "host/fit/smoothing.h"

#include <math.h>

enum {
  LEAST_REACH = 3,     // leaves a parabola at an end as many neighbours as it has coefficients
  MOST_REACH = 200,    // the noise has then fallen fifteenfold
  MOST_WORK = 4000000  // samples times reach, which keeps a long record's fit quick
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

void smooth(const double *values, int count, int reach, double *smoothed) {
  double leverage;
  for (int i = 0; i < count; i++) smoothed[i] = smoothed_at(values, count, reach, i, &leverage);
}

// By generalised cross-validation.
Smoothing choose_smoothing(const double *values, int count) {
  Smoothing best = {0, 0};
  double least = INFINITY;
  for (int reach = LEAST_REACH;
       2 * reach < count && reach <= MOST_REACH && reach * count <= MOST_WORK; reach += reach / 3) {
    double squares = 0;
    double freedom = count;
    for (int i = 0; i < count; i++) {
      double leverage;
      squares += pow(smoothed_at(values, count, reach, i, &leverage) - values[i], 2);
      freedom -= leverage;
    }
    if (squares / (freedom * freedom) >= least) continue;
    least = squares / (freedom * freedom);
    best = (Smoothing){reach, sqrt(squares / freedom)};
  }
  return best;
}
