#include "host/analysis/peak_search.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

enum {
  MOST_ROUNDS = 20,
  PARABOLIC_ROUNDS = 2,  // enough for a smooth peak; after them a golden section is sampled too
  LONGEST_STRIDE = 16,   // in gaps between samples, when the top lies beyond them
};
#define GOLDEN_SECTION 0.382
// A value below this share of the best counts as that share, so that zero can be inverted.
#define LEAST_SHARE 1e-6
#define MOST_INVERSE_SQUARE 1e12
#define LEAST_VERTEX 0.01  // a parabola may promise ten times the best value, and no more
#define WIDTH_RISE 0.02    // of the inverse square, where the value has fallen by 1 %
#define GENTLE_RISE 0.2    // of the inverse square: a gap with less hides no resonance
#define NEAR_TOP 0.05      // of the inverse square
#define CLIFF_WIDTH 1e-4   // relative: a steep fall over less is a jump
#define EDGE_PROBE 0.125   // in gaps: where a top just inside the range's edge is looked for

const PeakSample *best_sample(const PeakSearch *search) {
  const PeakSample *best = search->sample;
  for (int i = 1; i < search->count; i++) {
    if (search->sample[i].value > best->value) best = search->sample + i;
  }
  return best;
}

// When full, the end farther from the best makes room.
void add_peak_sample(PeakSearch *search, PeakSample sample) {
  PeakSample *all = search->sample;
  if (search->count == MOST_PEAK_SAMPLES) {
    const ptrdiff_t best = best_sample(search) - all;
    search->count--;
    if (best >= search->count / 2) memmove(all, all + 1, (size_t)search->count * sizeof *all);
  }
  int place = 0;
  while (place < search->count && all[place].at < sample.at) place++;
  if (place == search->count || all[place].at != sample.at) {
    memmove(all + place + 1, all + place, (size_t)(search->count - place) * sizeof *all);
    search->count++;
  }
  all[place] = sample;
}

// 1 / value^2, as a multiple of the best's.
static double inverse_square(const PeakSample *sample, double top) {
  return sample->value > LEAST_SHARE * top ? pow(top / sample->value, 2) : MOST_INVERSE_SQUARE;
}

typedef struct {
  double vertex, curvature, least;
} Parabola;

static Parabola fit(const PeakSample *three, double top) {
  const double left =
      (inverse_square(three + 1, top) - inverse_square(three, top)) / (three[1].at - three[0].at);
  const double right = (inverse_square(three + 2, top) - inverse_square(three + 1, top)) /
                       (three[2].at - three[1].at);
  const double curvature = (right - left) / (three[2].at - three[0].at);
  const double vertex = (three[0].at + three[1].at) / 2 - left / (2 * curvature);
  return (Parabola){vertex, curvature,
                    fmax(LEAST_VERTEX, inverse_square(three + 1, top) -
                                           curvature * pow(three[1].at - vertex, 2))};
}

// The best sample has a lower one on each side. If the inverse square is convex, each chord
// extended bounds it on the other side.
static int narrow(PeakSearch *search, const PeakSample *best, double tolerance, double *next) {
  const double a = best[-1].at;
  const double b = best->at;
  const double c = best[1].at;
  search->error_bound = fmax((inverse_square(best - 1, best->value) - 1) * (c - b) / (b - a),
                             (inverse_square(best + 1, best->value) - 1) * (b - a) / (c - b)) /
                        2;
  const Parabola parabola = fit(best - 1, best->value);
  if (search->width == 0 && parabola.curvature > 0) {
    search->width = fmin(c - a, sqrt(WIDTH_RISE * parabola.least / parabola.curvature));
  }

  if (search->error_bound <= tolerance) return 0;

  // Sample the vertex, and each side of it where the value is one tolerance lower.
  const double near = sqrt(tolerance * parabola.least / parabola.curvature);
  int count = 0;
  for (int side = -1; side <= 1; side++) {
    const double at = parabola.vertex + side * near;
    if (at > a + near / 4 && at < c - near / 4 && fabs(at - b) > near / 4) next[count++] = at;
  }

  // At a corner the parabola misleads, and a golden section does not.
  if (count == 0 || search->rounds > PARABOLIC_ROUNDS) {
    next[count++] = b + GOLDEN_SECTION * (c - b > b - a ? c - b : a - b);
  }
  return count;
}

// The best sample is the last on one side; `inward` is 1 or -1.
static int leave_end(PeakSearch *search, const PeakSample *best, int inward, double tolerance,
                     double *next) {
  const double gap = best[inward].at - best->at;
  const double edge = inward > 0 ? search->low : search->high;
  const Parabola parabola =
      search->count >= 3 ? fit(inward > 0 ? best : best - 2, best->value) : (Parabola){0};
  const double ahead =
      parabola.curvature > 0 ? (parabola.vertex - best->at) / gap : -2;  // in gaps, inwards
  search->error_bound = INFINITY;
  if (best->at != edge) {
    next[0] = fmin(search->high,
                   fmax(search->low, best->at + gap * fmax(-LONGEST_STRIDE, fmin(ahead, -1))));
    next[1] = fmin(search->high, fmax(search->low, next[0] - gap));
    return next[1] == next[0] ? 1 : 2;
  }

  // At the edge of the range, the top is the edge unless the curve turns just inside it.
  const double fall = inverse_square(best + inward, best->value) - 1;
  if (search->rounds > 1 && (fall < tolerance || (ahead <= 0 && fall < GENTLE_RISE))) {
    search->error_bound = 0;
    return 0;
  }
  next[0] = best->at + gap * (ahead > 0 ? ahead : EDGE_PROBE);
  return 1;
}

// Divides a gap over which the value falls steeply from near the top, until the fall is seen to be
// gradual or a jump.
static int probe_cliff(PeakSearch *search, double top, double *next) {
  for (const PeakSample *left = search->sample; left + 1 < search->sample + search->count; left++) {
    const double high = fmin(inverse_square(left, top), inverse_square(left + 1, top));
    const double low = fmax(inverse_square(left, top), inverse_square(left + 1, top));
    const double gap = left[1].at - left->at;
    if (high > 1 + NEAR_TOP || low - high < GENTLE_RISE) continue;
    search->error_bound = INFINITY;
    if (gap < CLIFF_WIDTH * left->at) return 0;
    for (int i = 0; i < SAMPLES_A_ROUND; i++) {
      next[i] = left->at + gap * (i + 1) / (SAMPLES_A_ROUND + 1);
    }
    return SAMPLES_A_ROUND;
  }
  return 0;
}

int next_peak_samples(PeakSearch *search, double tolerance, double next[SAMPLES_A_ROUND]) {
  const PeakSample *best = best_sample(search);
  if (search->count < 2 || !(best->value > 0)) {
    search->error_bound = 0;
    return 0;
  }
  int inward = 0;
  if (best == search->sample) inward = 1;
  if (best == search->sample + search->count - 1) inward = -1;
  search->rounds++;
  int count = inward ? leave_end(search, best, inward, tolerance, next)
                     : narrow(search, best, tolerance, next);
  if (count == 0 && search->may_jump && !inward) count = probe_cliff(search, best->value, next);
  return search->rounds <= MOST_ROUNDS ? count : 0;
}

int local_maxima(const double *value, int count, double share, int most, int *index) {
  int found = 0;
  for (int i = 0; i < count; i++) {
    if (value[i] < 0 || (i > 0 && value[i - 1] >= value[i]) ||
        (i + 1 < count && value[i + 1] > value[i])) {
      continue;
    }

    // Insert it by height. If the list is full, the lowest drops out.
    int place = found;
    if (found < most) found++;
    for (; place > 0 && value[index[place - 1]] < value[i]; place--) {
      if (place < most) index[place] = index[place - 1];
    }
    if (place < most) index[place] = i;
  }
  while (found > 1 && value[index[found - 1]] < share * value[index[0]]) found--;
  return found;
}
