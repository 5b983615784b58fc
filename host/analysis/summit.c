#include "host/analysis/summit.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 20 };

const SummitSample *best_sample(const Summit *summit) {
  const SummitSample *best = summit->sample;
  for (int i = 1; i < summit->count; i++) {
    best = summit->sample[i].value > best->value ? summit->sample + i : best;
  }
  return best;
}

// When full, the end farther from the best makes room.
void add_summit_sample(Summit *summit, SummitSample sample) {
  SummitSample *all = summit->sample;
  if (summit->count == SUMMIT_SAMPLES && best_sample(summit) - all >= --summit->count / 2) {
    memmove(all, all + 1, (size_t)summit->count * sizeof *all);
  }
  int place = 0;
  while (place < summit->count && all[place].at < sample.at) place++;
  if (place == summit->count || all[place].at != sample.at) {
    memmove(all + place + 1, all + place, (size_t)(summit->count++ - place) * sizeof *all);
  }
  all[place] = sample;
}

// 1 / value^2, as a multiple of the best's.
static double depth(const SummitSample *sample, double top) {
  return sample->value > 1e-6 * top ? pow(top / sample->value, 2) : 1e12;
}

typedef struct {
  double vertex, curvature, least;
} Parabola;

static Parabola fit(const SummitSample *three, double top) {
  const double left = (depth(three + 1, top) - depth(three, top)) / (three[1].at - three[0].at);
  const double right =
      (depth(three + 2, top) - depth(three + 1, top)) / (three[2].at - three[1].at);
  const double curvature = (right - left) / (three[2].at - three[0].at);
  const double vertex = (three[0].at + three[1].at) / 2 - left / (2 * curvature);
  return (Parabola){vertex, curvature,
                    fmax(0.01, depth(three + 1, top) - curvature * pow(three[1].at - vertex, 2))};
}

// The best sample has a lower one on each side. If the depth is convex, each chord extended bounds
// it on the other side.
static int narrow(Summit *summit, const SummitSample *best, double tolerance, double *next) {
  const double a = best[-1].at;
  const double b = best->at;
  const double c = best[1].at;
  summit->doubt = fmax((depth(best - 1, best->value) - 1) * (c - b) / (b - a),
                       (depth(best + 1, best->value) - 1) * (b - a) / (c - b)) /
                  2;
  const Parabola parabola = fit(best - 1, best->value);
  if (summit->width == 0 && parabola.curvature > 0) {
    summit->width = fmin(c - a, sqrt(0.02 * parabola.least / parabola.curvature));
  }
  if (summit->doubt <= tolerance) return 0;
  const double near = sqrt(tolerance * parabola.least / parabola.curvature);
  int count = 0;
  for (int side = -1; side <= 1; side++) {
    const double at = parabola.vertex + side * near;
    if (at > a + near / 4 && at < c - near / 4 && fabs(at - b) > near / 4) next[count++] = at;
  }

  // At a corner the parabola misleads, and a golden section does not.
  if (count == 0 || summit->rounds > 2) next[count++] = b + 0.382 * (c - b > b - a ? c - b : a - b);
  return count;
}

// The best sample is the last on one side; `inward` is 1 or -1.
static int leave_end(Summit *summit, const SummitSample *best, int inward, double tolerance,
                     double *next) {
  const double gap = best[inward].at - best->at;
  const double edge = inward > 0 ? summit->low : summit->high;
  const Parabola parabola =
      summit->count >= 3 ? fit(inward > 0 ? best : best - 2, best->value) : (Parabola){0};
  const double ahead =
      parabola.curvature > 0 ? (parabola.vertex - best->at) / gap : -2;  // in gaps, inwards
  summit->doubt = INFINITY;
  if (best->at != edge) {
    next[0] = fmin(summit->high, fmax(summit->low, best->at + gap * fmax(-16, fmin(ahead, -1))));
    next[1] = fmin(summit->high, fmax(summit->low, next[0] - gap));
    return next[1] == next[0] ? 1 : 2;
  }

  // At the edge of the range, the top is the edge unless the curve turns just inside it.
  const double fall = depth(best + inward, best->value) - 1;
  if (summit->rounds > 1 && (fall < tolerance || (ahead <= 0 && fall < 0.2))) {
    summit->doubt = 0;
    return 0;
  }
  next[0] = best->at + gap * (ahead > 0 ? ahead : 0.125);
  return 1;
}

int next_summit_samples(Summit *summit, double tolerance, double next[SUMMIT_ROUND]) {
  const SummitSample *best = best_sample(summit);
  if (summit->count < 2 || !(best->value > 0)) {
    summit->doubt = 0;
    return 0;
  }
  const int inward = best == summit->sample                       ? 1
                     : best == summit->sample + summit->count - 1 ? -1
                                                                  : 0;
  summit->rounds++;
  const int count = inward ? leave_end(summit, best, inward, tolerance, next)
                           : narrow(summit, best, tolerance, next);
  return summit->rounds <= MOST_ROUNDS ? count : 0;
}

int local_maxima(const double *value, int count, double share, int most, int *index) {
  int found = 0;
  for (int i = 0; i < count; i++) {
    if (value[i] < 0 || (i > 0 && value[i - 1] >= value[i]) ||
        (i + 1 < count && value[i + 1] > value[i])) {
      continue;
    }
    int place = found < most ? found++ : most;
    for (; place > 0 && value[index[place - 1]] < value[i]; place--) {
      if (place < most) index[place] = index[place - 1];
    }
    if (place < most) index[place] = i;
  }
  while (found > 1 && value[index[found - 1]] < share * value[index[0]]) found--;
  return found;
}
