// The small part of GMRES: the least-squares problem in the Hessenberg matrix, by Givens rotations.
#ifndef SSW_HOST_BACKEND_ITERATIVE_GMRES_H
#define SSW_HOST_BACKEND_ITERATIVE_GMRES_H

#include "kernels/krylov/plan.h"

typedef struct {
  int columns;
  double first_residual;
  double cosine[MOST_KRYLOV_VECTORS], sine[MOST_KRYLOV_VECTORS];
  double side[MOST_KRYLOV_VECTORS + 1];
  double triangle[MOST_KRYLOV_VECTORS * (MOST_KRYLOV_VECTORS + 1) / 2];  // by columns
} Gmres;

void begin_gmres(Gmres *gmres, double residual);
// Takes the next column, of `columns` + 2 numbers.
void add_gmres_column(Gmres *gmres, const double *column);
double gmres_residual(const Gmres *gmres);
// Sets weight[columns].
void gmres_weights(const Gmres *gmres, double *weight);

#endif
