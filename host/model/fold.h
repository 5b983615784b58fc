// A sector at one nodal diameter n. The next sector moves as this one does, times
// exp(-2 pi i n / sectors), so the high face's rows drop out.
//
// Unless that factor is real, a folded vector is complex, and is kept as pairs of real numbers. A
// Hermitian matrix is then a real symmetric one of twice the size, which the real solvers can take.
#ifndef SSW_HOST_MODEL_FOLD_H
#define SSW_HOST_MODEL_FOLD_H

#include "host/model/cut.h"
#include "host/model/hermitian.h"

// A row of the sector, as a sum of the folded coordinates.
typedef struct {
  int count, column[3];
  double complex weight[3];
} FoldedRow;

// All zeros is a model that is not cyclic, which folding leaves as it is.
typedef struct {
  int rows, columns;
  bool paired;
  double complex lag;
  FoldedRow *row;
} Fold;

bool make_fold(Arena *arena, const Structure *structure, const Cut *cut, int diameter, Fold *fold);
bool fold_matrix(Arena *arena, const Fold *fold, const Sparse *matrix, Sparse *folded_matrix);
// The force that a unit load at a place puts on the folded coordinates.
bool fold_place(Arena *arena, const Fold *fold, const Vector *place, Vector *force);
// How far a folded vector moves the place of such a force.
double complex place_motion(const Fold *fold, const Vector *force, const double *vector);
// Sets the motion of the sector's rows.
void unfold_vector(const Fold *fold, const double *vector, Split motion);

#endif
