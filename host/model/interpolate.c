// Interpolation between the lines of measured receptances.
//
// A straight line cuts the top off a resonance, and a joint's stiffness then magnifies the error.
// So each gap gets a rational function through the four nearest lines, H = sum(w H_k / (x - x_k)) /
// sum(w / (x - x_k)), whose weights also fit the lines around them. All the receptances share the
// weights, as they share their poles.
#include <lapacke.h>
#include <math.h>

#include "host/base/number.h"
#include "host/model/measured.h"
#include "kernels/balance/plan.h"

#define FAR_BETTER 1e-3  // the ratio of squared misfits at which a rational function is kept
enum { NEIGHBOURS = 3 /* on each side */, WINDOW = LINE_SUPPORT + 2 * NEIGHBOURS };

typedef struct {
  const double *frequency;
  const double complex *value;
  int width, first, start;  // the first line of the support, and of the window
} Gap;

// Through `count` of the supporting lines, from number `from` on.
static void polynomial_weights(const Gap *gap, int from, int count, double complex *weight) {
  const double *x = gap->frequency + gap->first;
  for (int k = 0; k < LINE_SUPPORT; k++) {
    weight[k] = k >= from && k < from + count;
    for (int j = from; j < from + count; j++) {
      weight[k] /= j == k ? 1 : (x[k] - x[j]) / (x[1] - x[0]);
    }
  }
}

// The squared misfit at the window's other lines, and Loewner's matrix whose null vector would make
// it zero.
static double misfit(const Gap *gap, const double complex *weight, double complex *loewner) {
  const size_t height = (size_t)gap->width * (WINDOW - LINE_SUPPORT);
  double sum = 0;
  for (size_t row = 0; row < height; row++) {
    const int offset = gap->start + (int)(row % (WINDOW - LINE_SUPPORT));
    const int line = offset + (offset >= gap->first ? LINE_SUPPORT : 0);
    const double complex *value = gap->value + row / (WINDOW - LINE_SUPPORT);
    double complex above = 0;
    double complex below = 0;
    double size = TINY;
    for (ptrdiff_t i = gap->start; i < gap->start + WINDOW; i++) {
      size += cabs(value[i * gap->width]);
    }
    for (ptrdiff_t k = 0; k < LINE_SUPPORT; k++) {
      const double distance = gap->frequency[line] - gap->frequency[gap->first + k];
      const double complex entry =
          (value[(ptrdiff_t)line * gap->width] - value[(gap->first + k) * gap->width]) /
          (size * distance);
      above += weight[k] * entry;
      below += weight[k] / distance;
      loewner[(size_t)k * height + row] = entry;
    }
    sum += pow(cabs(above / below), 2);
  }
  return sum;
}

// On noise a rational function grows poles of its own. It is kept only where it fits far better
// than a cubic does.
static void fit_gap(const Gap *gap, int from, int count, double complex *loewner,
                    double complex *weight) {
  const int height = gap->width * (WINDOW - LINE_SUPPORT);
  double complex right[LINE_SUPPORT * LINE_SUPPORT], rational[LINE_SUPPORT] = {0};
  double singular[LINE_SUPPORT], spare[LINE_SUPPORT];
  polynomial_weights(gap, from, count, weight);
  const double plain = misfit(gap, weight, loewner);
  if (LAPACKE_zgesvd(LAPACK_COL_MAJOR, 'N', 'A', height, count, loewner + (ptrdiff_t)from * height,
                     height, singular, NULL, 1, right, count, spare)) {
    return;
  }
  for (int k = 0; k < count; k++) rational[from + k] = conj(right[k * count + count - 1]);
  const bool better = misfit(gap, rational, loewner) < FAR_BETTER * plain;
  for (int k = 0; better && k < LINE_SUPPORT; k++) weight[k] = rational[k];
}

bool fit_line_weights(Arena *arena, const double *frequency, const double complex *value, int lines,
                      int width, double **weights, double **rough_weights) {
  double complex *weight, *rough, *loewner;
  NEW(arena, weight, (size_t)lines * LINE_SUPPORT);
  NEW(arena, rough, (size_t)lines * LINE_SUPPORT);
  NEW(arena, loewner, (size_t)width * (WINDOW - LINE_SUPPORT) * LINE_SUPPORT);
  *weights = (double *)weight;
  *rough_weights = (double *)rough;
  for (int line = 0; line + 1 < lines; line++, weight += LINE_SUPPORT, rough += LINE_SUPPORT) {
    const int first = FIRST_SUPPORT(line, lines);
    const Gap gap = {frequency, value, width, first,
                     (int)fmax(0, fmin(first - NEIGHBOURS, lines - WINDOW))};
    fit_gap(&gap, 0, LINE_SUPPORT, loewner, weight);
    fit_gap(&gap, line > first, LINE_SUPPORT - 1, loewner, rough);
  }
  return true;
}
