// Symmetric sparse matrices and sparse vectors.
#ifndef SSW_HOST_MODEL_SPARSE_H
#define SSW_HOST_MODEL_SPARSE_H

#include "host/formats/matrix.h"

// The upper triangle by columns, rows rising, with every diagonal entry present and so last in its
// column.
typedef struct {
  int size;
  int *start;  // [size + 1]
  int *row;
  double *value;
} Sparse;

typedef struct {
  int count;
  int *index;
  double *weight;
} Vector;

// Mirrors a lone triangle; refuses a matrix that is not square or not symmetric, or that should be
// positive semi-definite and plainly is not.
bool sparse_from_matrix(Arena *arena, const Matrix *matrix, bool definite, Sparse *sparse);
// Sums the entries, each of which stands for its mirror image too.
bool sparse_from_entries(Arena *arena, const Buffer *entries, int size, Sparse *sparse);
// Appends the entries, scaled, under a renumbering in which -1 drops a row. `row_of` may be NULL.
void append_entries(Buffer *entries, const Sparse *sparse, double factor, const int *row_of);
// Appends factor * w w'.
void append_outer_product(Buffer *entries, const Vector *vector, double factor);

void sparse_multiply(const Sparse *matrix, const double *x, double *product);
static inline double diagonal_of(const Sparse *matrix, int i) {
  return matrix->value[matrix->start[i + 1] - 1];
}

bool add_weight(Arena *arena, Vector *vector, int index, double weight);
// factor * matrix * vector
bool times_matrix(Arena *arena, const Sparse *matrix, const Vector *vector, double factor,
                  Vector *product);
double vector_dot(const Vector *vector, const double *x);
void vector_to_dense(const Vector *vector, int size, double *dense);

#endif
