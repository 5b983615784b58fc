// The sparse Cholesky factor of K + s M, on CHOLMOD. The shift s is just large enough to cover
// rigid-body modes.
#ifndef SSW_HOST_MODEL_FACTOR_H
#define SSW_HOST_MODEL_FACTOR_H

#include "host/model/sparse.h"

typedef struct Factor Factor;

// The geometric mean of K / M along the diagonal: a square frequency that scales with the units.
double typical_eigenvalue(const Sparse *stiffness, const Sparse *mass);

// Release the factor even if this fails.
bool make_factor(const Sparse *stiffness, const Sparse *mass, Factor **factor, Error *error);
void release_factor(Factor *factor);

// With K + s M = R'R, these replace x by the inverse of R', or of R, times x.
bool solve_forward(Factor *factor, double *x, Error *error);
bool solve_backward(Factor *factor, double *x, Error *error);

// Replaces `count` vectors, one after another, by the inverse of K + s M times each.
bool solve_vectors(Factor *factor, double *x, int count, Error *error);
double factor_shift(const Factor *factor);

#endif
