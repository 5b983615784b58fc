// The modes of a condensed model with springs on some of its shapes.
#ifndef SSW_HOST_MODEL_STIFFENED_H
#define SSW_HOST_MODEL_STIFFENED_H

#include "host/model/hermitian.h"

// The springs are on the first `count` columns of shape[modes][stride].
typedef struct {
  int modes, stride, count;
  const double *stiffness, *shape, *spring;
  const double *quadrature;  // the shapes' imaginary parts, at a nodal diameter; else NULL
} Stiffened;

// Sets the lower triangle of its stiffness matrix [modes][modes], by columns. The stiffest
// coordinates come first: the reduction to tridiagonal form then keeps the digits of the softest.
bool stiffened_matrix(const Stiffened *model, double *matrix, Error *error);

// For complex shapes: the eigenvalues, rising, and the first `kept` eigenvectors as rows, with the
// stiffest coordinate first. *info is LAPACK's.
bool stiffened_waves(const Stiffened *model, int kept, double *eigenvalue, Split vector, int *info,
                     Error *error);

// The circular frequencies, rising. `scratch` holds modes (modes + 3) numbers.
bool stiffened_frequencies(const Stiffened *model, double *scratch, double *frequency,
                           Error *error);

#endif
