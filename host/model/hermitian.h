// Small dense matrices that are real, or complex at a nodal diameter.
#ifndef SSW_HOST_MODEL_HERMITIAN_H
#define SSW_HOST_MODEL_HERMITIAN_H

#include <complex.h>

#include "host/base/arena.h"

// By rows. A real one has no imaginary parts.
typedef struct {
  double *re, *im;
} Split;

// CMPLX, which glibc does not define for every compiler.
static inline double complex complex_of(double re, double im) {
  const union {
    double part[2];
    double complex whole;
  } number = {{re, im}};
  return number.whole;
}

static inline double complex entry_of(Split matrix, ptrdiff_t index) {
  return complex_of(matrix.re[index], matrix.im ? matrix.im[index] : 0);
}

static inline void set_entry(Split matrix, ptrdiff_t index, double complex value) {
  matrix.re[index] = creal(value);
  if (matrix.im) matrix.im[index] = cimag(value);
}

static inline double squared(double complex z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

bool new_split(Arena *arena, size_t count, bool is_complex, Split *made);

// out[rows][columns] = a[rows][inner] b[inner][columns]. All are real, or all are complex.
void multiply_split(int rows, int inner, int columns, Split a, Split b, Split out);

// Adds s^H s to the lower triangle of matrix[size][size], where s' is the first `count` columns of
// shape[size][stride]: that is the stiffness of unit springs on those shapes.
void add_springs(int size, int count, int stride, Split shape, Split matrix);

// Replaces a matrix, of which the lower triangle is set, by its eigenvectors as rows. `metric` may
// be NULL, and is spoilt. *info is LAPACK's.
bool solve_hermitian(Arena *scratch, int size, Split matrix, const Split *metric,
                     double *eigenvalue, int *info);

// Solves M v = mu (K + s M) v. The vectors are then exactly orthogonal in the stiffness, so static
// receptances keep their digits however widely the frequencies range.
typedef struct {
  int size;
  double shift;
  Split shifted;       // K + s M, which is spoilt
  Split vector;        // -M; then the modes as rows, with unit mass, lowest first
  double *eigenvalue;  // [size]
  bool definite;       // K + s M was, so that there are results
  bool massive;        // and no mass is negative
} Pencil;

bool solve_pencil(Arena *scratch, Pencil *pencil);

#endif
