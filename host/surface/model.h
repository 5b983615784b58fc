// Fitted surfaces over the unit cube: a quadratic, or ordinary kriging (Huang, annex A).
#ifndef SSW_HOST_SURFACE_MODEL_H
#define SSW_HOST_SURFACE_MODEL_H

#include "host/base/arena.h"

typedef enum { SURFACE_GAUSSIAN, SURFACE_MATERN, SURFACE_QUADRATIC } SurfaceKind;
#define SURFACE_KINDS "kriging_gaussian kriging_matern quadratic"

typedef struct {
  SurfaceKind kind;
  int dimensions, weights;
  double *weight;  // of each support point, or of each monomial
  // Kriging
  double mean, nugget;
  double *sharpness;  // [dimensions]: 1 / length^2
  double *support;    // [weights][dimensions]
} SurfaceModel;

// Distinct points, in an order that makes any first few a fair sample.
typedef struct {
  int count, dimensions;
  const double *x, *y;
} Samples;

// These give, for each sample, what the surface predicts there when it is fitted without that
// sample.
bool fit_quadratic(Arena *arena, const Samples *samples, SurfaceModel *model,
                   double *cross_validated);
bool fit_kriging(Arena *arena, const Samples *samples, SurfaceModel *model,
                 double *cross_validated);

static inline int quadratic_terms(int dimensions) {
  return (dimensions + 1) * (dimensions + 2) / 2;
}

double quadratic_at(const SurfaceModel *model, const double *x);
double kriging_at(const SurfaceModel *model, const double *x);
static inline double surface_at(const SurfaceModel *model, const double *x) {
  return model->kind == SURFACE_QUADRATIC ? quadratic_at(model, x) : kriging_at(model, x);
}

#endif
