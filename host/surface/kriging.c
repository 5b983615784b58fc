// Ordinary kriging. The correlation is Gaussian or Matern 5/2, whichever is likelier, with a length
// for each dimension and a nugget, all found by maximum likelihood with its exact gradient.
#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <nlopt.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/surface/model.h"

enum { MOST_TUNING = 300 /* samples that choose the lengths */, MOST_SUPPORT = 2000 };
#define LEAST_NUGGET 1e-14  // about the rounding of the correlations
#define ROUNDING_NUGGET (100 * LEAST_NUGGET)
#define MOST_NUGGET 1e3  // a matrix that will not factor even with this holds a NaN
// From a dimension that has no effect to one that varies within a hundredth of its range.
#define LEAST_SHARPNESS 1e-6
#define MOST_SHARPNESS 1e4
#define IMPOSSIBLE 1e4  // the unlikelihood of a matrix that will not factor
#define LIKELIHOOD_TOLERANCE 1e-5
enum { LEAST_EVALUATIONS = 50 };  // of the likelihood; each dimension gets two more

// The likelihood has separate maxima for rough and for smooth responses. Each start's sharpness is
// shared among the dimensions.
static const struct {
  SurfaceKind kind;
  double sharpness, nugget;
} starts[] = {
    {SURFACE_GAUSSIAN, 12, 1e-5}, {SURFACE_MATERN, 12, 1e-5}, {SURFACE_GAUSSIAN, 2, 1e-9}};

// From the square of the scaled distance. *slope is its derivative by that.
static double correlation(SurfaceKind kind, double square, double *slope) {
  const double r = kind == SURFACE_MATERN ? sqrt(5 * square) : square;
  const double decay = exp(-r);
  *slope = kind == SURFACE_MATERN ? -5. / 6 * (1 + r) * decay : -decay;
  return kind == SURFACE_MATERN ? (1 + r + r * r / 3) * decay : decay;
}

static double scaled_square(const SurfaceModel *model, const double *a, const double *b) {
  double sum = 0;
  for (int d = 0; d < model->dimensions; d++) {
    sum += model->sharpness[d] * (a[d] - b[d]) * (a[d] - b[d]);
  }
  return sum;
}

double kriging_at(const SurfaceModel *model, const double *x) {
  double sum = model->mean;
  double slope;
  for (ptrdiff_t i = 0; i < model->weights; i++) {
    sum += model->weight[i] *
           correlation(model->kind, scaled_square(model, x, model->support + i * model->dimensions),
                       &slope);
  }
  return sum;
}

typedef struct {
  const double *y;
  SurfaceModel *model;
  double *inverse;  // of the correlations, below the diagonal; above it are their slopes
  double *ones;     // the inverse times a vector of ones
  double variance, log_determinant, ones_sum;
} Fit;

// Sets the mean and the weights for the model's first `weights` support points. Fails if the nugget
// is too small.
static bool factorise(Fit *fit) {
  SurfaceModel *model = fit->model;
  const int n = model->weights;
  for (ptrdiff_t j = 0; j < n; j++) {
    for (ptrdiff_t i = j + 1; i < n; i++) {
      const double square = scaled_square(model, model->support + i * model->dimensions,
                                          model->support + j * model->dimensions);
      fit->inverse[j * n + i] = correlation(model->kind, square, fit->inverse + i * n + j);
    }
    fit->inverse[j * n + j] = 1 + model->nugget;
    fit->ones[j] = 1;
    model->weight[j] = fit->y[j];
  }
  TRY(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, fit->inverse, n) == 0);
  LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, 1, fit->inverse, n, fit->ones, n);
  fit->log_determinant = 0;
  fit->ones_sum = 0;
  fit->variance = 0;
  for (ptrdiff_t i = 0; i < n; i++) {
    fit->log_determinant += 2 * log(fit->inverse[i * n + i]);
    fit->ones_sum += fit->ones[i];
  }
  model->mean = cblas_ddot(n, fit->ones, 1, fit->y, 1) / fit->ones_sum;
  for (int i = 0; i < n; i++) model->weight[i] -= model->mean;
  LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, 1, fit->inverse, n, model->weight, n);
  for (int i = 0; i < n; i++) fit->variance += model->weight[i] * (fit->y[i] - model->mean) / n;
  fit->variance = fmax(fit->variance, TINY);
  return LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', n, fit->inverse, n) == 0;
}

// The unknowns are the logarithms of the sharpnesses, and of the nugget.
static double unlikelihood(unsigned count, const double *unknown, double *gradient, void *context) {
  Fit *fit = context;
  SurfaceModel *model = fit->model;
  const ptrdiff_t n = model->weights;
  const ptrdiff_t dimensions = model->dimensions;
  for (int d = 0; d < dimensions; d++) model->sharpness[d] = exp(unknown[d]);
  model->nugget = exp(unknown[dimensions]);
  if (gradient) memset(gradient, 0, count * sizeof *gradient);
  if (!factorise(fit)) return IMPOSSIBLE;
  for (ptrdiff_t j = 0; gradient && j < n; j++) {
    gradient[dimensions] +=
        model->nugget *
        (fit->inverse[j * n + j] - model->weight[j] * model->weight[j] / fit->variance) / (double)n;
    for (ptrdiff_t i = j + 1; i < n; i++) {
      const double pull =
          2 * (fit->inverse[j * n + i] - model->weight[i] * model->weight[j] / fit->variance) *
          fit->inverse[i * n + j] / (double)n;
      const double *a = model->support + i * dimensions;
      const double *b = model->support + j * dimensions;
      for (int d = 0; d < dimensions; d++) {
        gradient[d] += pull * model->sharpness[d] * (a[d] - b[d]) * (a[d] - b[d]);
      }
    }
  }
  return log(fit->variance) + fit->log_determinant / (double)n;
}

// However the search ends, its best point is used.
static double tune(Fit *fit, double sharpness, double nugget, double *unknown) {
  const int dimensions = fit->model->dimensions;
  double low[MOST_PARAMETERS + 1];
  double high[MOST_PARAMETERS + 1];
  double least = INFINITY;
  for (int d = 0; d <= dimensions; d++) {
    unknown[d] = log(d < dimensions ? sharpness : nugget);
    low[d] = log(d < dimensions ? LEAST_SHARPNESS : LEAST_NUGGET);
    high[d] = log(d < dimensions ? MOST_SHARPNESS : 1);
  }
  nlopt_opt search = nlopt_create(NLOPT_LD_SLSQP, (unsigned)dimensions + 1);
  if (!search) return unlikelihood(0, unknown, NULL, fit);
  nlopt_set_lower_bounds(search, low);
  nlopt_set_upper_bounds(search, high);
  nlopt_set_min_objective(search, unlikelihood, fit);
  nlopt_set_ftol_abs(search, LIKELIHOOD_TOLERANCE);
  nlopt_set_maxeval(search, LEAST_EVALUATIONS + 2 * dimensions);
  nlopt_optimize(search, unknown, &least);
  nlopt_destroy(search);
  return least;
}

// Samples beyond the support are simply predicted. Within it, leaving one out has a closed form.
bool fit_kriging(Arena *arena, const Samples *samples, SurfaceModel *model,
                 double *cross_validated) {
  const int n = samples->count < MOST_SUPPORT ? samples->count : MOST_SUPPORT;
  const int dimensions = samples->dimensions;
  double best[MOST_PARAMETERS + 1] = {0};
  double unknown[MOST_PARAMETERS + 1];
  double least = INFINITY;
  SurfaceKind likelier = SURFACE_GAUSSIAN;
  Fit fit = {.y = samples->y, .model = model};
  *model = (SurfaceModel){.dimensions = dimensions,
                          .weights = n < MOST_TUNING ? n : MOST_TUNING,
                          .support = (double *)samples->x};
  NEW(arena, model->weight, (size_t)n);
  NEW(arena, model->sharpness, (size_t)dimensions);
  NEW(arena, fit.inverse, (size_t)n * (size_t)n);
  NEW(arena, fit.ones, (size_t)n);

  // Tune on the first samples.
  for (int start = 0; start < COUNT_OF(starts); start++) {
    model->kind = starts[start].kind;
    const double found =
        tune(&fit, starts[start].sharpness / dimensions, starts[start].nugget, unknown);
    if (found < least) {
      least = found;
      likelier = model->kind;
      memcpy(best, unknown, sizeof best);
    }
  }
  model->kind = likelier;
  model->weights = n;
  model->nugget = exp(best[dimensions]);
  for (int d = 0; d < dimensions; d++) model->sharpness[d] = exp(best[d]);

  // So small a nugget is rounding in the likelihood and not noise in the data, and only blurs the
  // surface.
  if (model->nugget < ROUNDING_NUGGET) model->nugget = n * DBL_EPSILON / 4;
  while (!factorise(&fit)) {
    model->nugget *= 10;
    if (model->nugget > MOST_NUGGET) {
      return FAIL(arena->error, "the kriging surface could not be fitted");
    }
  }
  for (ptrdiff_t i = 0; i < samples->count; i++) {
    cross_validated[i] =
        i >= n ? kriging_at(model, samples->x + i * dimensions)
               : samples->y[i] - model->weight[i] / (fit.inverse[i * n + i] -
                                                     fit.ones[i] * fit.ones[i] / fit.ones_sum);
  }
  return true;
}
