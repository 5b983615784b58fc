// Normal modes, from LAPACK for small models and from ARPACK for large ones. Both solve M v = mu (K
// + s M) v, which copes with a singular M and a singular K alike.
#ifndef SSW_HOST_MODEL_EIGEN_H
#define SSW_HOST_MODEL_EIGEN_H

#include "host/model/factor.h"
#include "host/model/hermitian.h"

// Vectors over the model's rows, one after another.
typedef struct {
  int size, count;
  double *vector;
} Basis;

static inline double *basis_vector(const Basis *basis, int index) {
  return basis->vector + (size_t)index * (size_t)basis->size;
}

// Modes of unit mass, lowest first. Rigid-body modes have the eigenvalue 0.
// The last `massless` have unit stiffness instead, and an infinite eigenvalue.
typedef struct {
  Basis basis;
  double *eigenvalue;  // the square of the circular frequency
  int rigid, massless;
  bool doubtful;  // the lowest elastic eigenvalue is within the stiffness matrix's rounding
} Modes;

// Up to `count` modes of finite frequency; fewer if there are no more.
bool lowest_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Factor *factor,
                  int count, Modes *modes);

// The Rayleigh-Ritz modes within the span of a basis, which is overwritten. Dependent vectors are
// dropped.
bool ritz_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                Modes *modes);

// The same for several bases in one, of which the first has `essential` vectors. A later vector is
// kept only if it adds much. If they are `paired`, they are complex as fold.h has them, and so is
// their span.
typedef struct {
  bool paired;
  int essential;
} RitzRule;

bool united_modes(Arena *arena, const Sparse *stiffness, const Sparse *mass, Basis basis,
                  RitzRule rule, Modes *modes);

// V^H A V, of vectors that may be paired.
bool project_split(Arena *arena, const Sparse *matrix, const Basis *basis, bool paired,
                   Split *projected);
// V' A V, as [count][count].
bool project_matrix(Arena *arena, const Sparse *matrix, const Basis *basis, double **projected);

// Approximate eigenvectors for the `count` lowest modes, by Lanczos iteration.
bool lanczos_vectors(Arena *arena, const Sparse *mass, Factor *factor, int count, Basis *basis);

#endif
