#include <lapacke.h>
#include <math.h>

#include "host/surface/model.h"

#define RANK_TOLERANCE 1e-9  // relative: a smaller singular value, or 1 - leverage, is rounding

// The monomials are the products of any two of 1, x1, x2 and so on, centred in the cube.
static double factor(const double *x, int i) { return i ? 2 * x[i - 1] - 1 : 1; }

double quadratic_at(const SurfaceModel *model, const double *x) {
  double sum = 0;
  for (int i = 0, term = 0; i <= model->dimensions; i++) {
    for (int j = i; j <= model->dimensions; j++) {
      sum += model->weight[term++] * factor(x, i) * factor(x, j);
    }
  }
  return sum;
}

// By the singular values, so that a parameter with only two values does no harm. A sample's
// leverage h gives the residual that it would have if it were left out: r / (1 - h).
bool fit_quadratic(Arena *arena, const Samples *samples, SurfaceModel *model,
                   double *cross_validated) {
  const size_t count = (size_t)samples->count;
  const size_t terms = (size_t)quadratic_terms(samples->dimensions);
  const size_t rank = count < terms ? count : terms;
  double *left, *right, *singular, *leverage;
  *model = (SurfaceModel){
      .kind = SURFACE_QUADRATIC, .dimensions = samples->dimensions, .weights = (int)terms};
  NEW(arena, model->weight, terms);
  NEW(arena, left, count * terms);
  NEW(arena, right, rank * terms);
  NEW(arena, singular, 2 * rank);
  NEW(arena, leverage, count);

  // Decompose the monomials' values at the samples.
  for (size_t s = 0; s < count; s++) {
    const double *x = samples->x + s * (size_t)samples->dimensions;
    for (int i = 0, term = 0; i <= samples->dimensions; i++) {
      for (int j = i; j <= samples->dimensions; j++) {
        left[(size_t)term++ * count + s] = factor(x, i) * factor(x, j);
      }
    }
  }
  if (LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'O', 'S', (int)count, (int)terms, left, (int)count, singular,
                     NULL, 1, right, (int)rank, singular + rank)) {
    return FAIL(arena->error, "the quadratic surface could not be fitted");
  }

  // The weights and the leverages, a singular vector at a time.
  for (size_t k = 0; k < rank && singular[k] > RANK_TOLERANCE * singular[0]; k++) {
    double along = 0;
    for (size_t s = 0; s < count; s++) {
      along += left[k * count + s] * samples->y[s];
      leverage[s] += pow(left[k * count + s], 2);
    }
    for (size_t t = 0; t < terms; t++) {
      model->weight[t] += right[t * rank + k] * along / singular[k];
    }
  }
  for (size_t s = 0; s < count; s++) {
    const double residual =
        samples->y[s] - quadratic_at(model, samples->x + s * (size_t)samples->dimensions);
    cross_validated[s] =
        leverage[s] < 1 - RANK_TOLERANCE ? samples->y[s] - residual / (1 - leverage[s]) : NAN;
  }
  return true;
}
