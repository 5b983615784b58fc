// The residual vectors of an interface would fill gigabytes. Only their products are needed:
//
//   X = inverse(K + s M) B, less its part in the modes.
//
// B'X is their stiffness, and X'MX their mass.
//
// The second is B' times one more solution, so each block of vectors can be dropped as it is made.
#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "host/model/reduce.h"

enum { BLOCK_VECTORS = 32 };  // CHOLMOD's solves reach the BLAS's speed here
#define IN_THE_MODES 1e-12    // of a vector's modal flexibility: a smaller residual one is rounding
#define DEPENDENT 1e-10       // of its own, that the other vectors must leave for it to be kept
#define MASSLESS 1e-12        // of the largest mass at unit stiffness

typedef struct {
  Arena *arena;
  const Sparse *mass;
  Factor *factor;
  const Modes *normal;
  double *momentum;       // M times each normal mode
  const Vector **vector;  // [vectors]: of all ports
  int *loaded;            // [loads]: those that get residual vectors
  int vectors, loads;
  double *flexibility;  // [loads][vectors]: each residual vector's motion at every port
  double *inertia;      // [loads][loads]
} Residuals;

bool is_loaded_port(const Port *port) {
  return port->kind == PORT_JOINT || port->kind == PORT_LOAD ||
         (port->kind == PORT_INITIAL && member(port->node, "shape"));
}

// x <- x - along (across' x), for a block of vectors.
static void remove_modes(const Residuals *own, const double *along, const double *across, double *x,
                         int count, double *overlap) {
  const int size = own->mass->size;
  const int modes = own->normal->basis.count;
  cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, modes, count, size, 1, across, size, x, size,
              0, overlap, modes);
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, size, count, modes, -1, along, size,
              overlap, modes, 1, x, size);
}

// From forces to the motion that the modes leave.
static bool respond(const Residuals *own, double *x, int count, double *overlap) {
  remove_modes(own, own->momentum, own->normal->basis.vector, x, count, overlap);
  TRY(solve_vectors(own->factor, x, count, own->arena->error));
  remove_modes(own, own->normal->basis.vector, own->momentum, x, count, overlap);
  return true;
}

static bool find_products(Residuals *own) {
  const ptrdiff_t size = own->mass->size;
  const Basis *modes = &own->normal->basis;
  double *motion, *inertial, *overlap;
  NEW(own->arena, own->momentum, (size_t)(size * modes->count));
  NEW(own->arena, motion, (size_t)size * BLOCK_VECTORS);
  NEW(own->arena, inertial, (size_t)size * BLOCK_VECTORS);
  NEW(own->arena, overlap, (size_t)modes->count * BLOCK_VECTORS);
  NEW(own->arena, own->flexibility, (size_t)own->loads * (size_t)own->vectors);
  NEW(own->arena, own->inertia, (size_t)own->loads * (size_t)own->loads);
  for (int i = 0; i < modes->count; i++) {
    sparse_multiply(own->mass, basis_vector(modes, i), own->momentum + i * size);
  }

  for (ptrdiff_t first = 0; first < own->loads; first += BLOCK_VECTORS) {
    const int count = (int)fmin(BLOCK_VECTORS, (double)(own->loads - first));
    for (int c = 0; c < count; c++) {
      vector_to_dense(own->vector[own->loaded[first + c]], (int)size, motion + c * size);
    }
    TRY(respond(own, motion, count, overlap));
    for (int c = 0; c < count; c++) {
      sparse_multiply(own->mass, motion + c * size, inertial + c * size);
    }
    TRY(respond(own, inertial, count, overlap));
    for (int c = 0; c < count; c++) {
      for (int v = 0; v < own->vectors; v++) {
        own->flexibility[(first + c) * own->vectors + v] =
            vector_dot(own->vector[v], motion + c * size);
      }
      for (int l = 0; l < own->loads; l++) {
        own->inertia[(first + c) * own->loads + l] =
            vector_dot(own->vector[own->loaded[l]], inertial + c * size);
      }
    }
  }
  return true;
}

static double modal_flexibility(const Modes *normal, const Vector *vector) {
  double sum = 0;
  for (int i = normal->rigid; i < normal->basis.count; i++) {
    sum += pow(vector_dot(vector, basis_vector(&normal->basis, i)), 2) / normal->eigenvalue[i];
  }
  return sum;
}

// By Cholesky's method with pivots. Sets chosen[*count], which are places among the loads.
static bool choose_independent(const Residuals *own, int **chosen, int *count) {
  const ptrdiff_t loads = own->loads;
  double *matrix, *scale;
  NEW(own->arena, matrix, (size_t)(loads * loads));
  NEW(own->arena, scale, (size_t)loads);
  NEW(own->arena, *chosen, (size_t)loads);
  for (ptrdiff_t l = 0; l < loads; l++) {
    const double diagonal = own->flexibility[l * own->vectors + own->loaded[l]];
    scale[l] = diagonal > IN_THE_MODES * modal_flexibility(own->normal, own->vector[own->loaded[l]])
                   ? 1 / sqrt(diagonal)
                   : 0;
  }
  for (ptrdiff_t c = 0; c < loads; c++) {
    for (ptrdiff_t r = 0; r < loads; r++) {
      matrix[c * loads + r] =
          scale[r] * scale[c] * own->flexibility[c * own->vectors + own->loaded[r]];
    }
  }
  const int info = LAPACKE_dpstrf(LAPACK_COL_MAJOR, 'L', (int)loads, matrix, (int)loads, *chosen,
                                  count, DEPENDENT);
  if (info < 0) {
    return FAIL(own->arena->error, "the residual vectors are not finite (LAPACK dpstrf: %d)", info);
  }
  for (int i = 0; i < *count; i++) (*chosen)[i]--;
  return true;
}

// Appends the Rayleigh-Ritz modes of the chosen residual vectors to `modes`, which have room.
static bool add_residual_modes(const Residuals *own, const int *chosen, ptrdiff_t count,
                               Modes *modes) {
  const ptrdiff_t vectors = own->vectors;
  double *stiffness, *mass, *mu, *motion;
  if (count == 0 || !own->loaded) return true;
  NEW(own->arena, stiffness, (size_t)(count * count));
  NEW(own->arena, mass, (size_t)(count * count));
  NEW(own->arena, mu, (size_t)count);
  NEW(own->arena, motion, (size_t)(count * vectors));
  for (ptrdiff_t c = 0; c < count; c++) {
    memcpy(motion + c * vectors, own->flexibility + chosen[c] * vectors,
           (size_t)vectors * sizeof *motion);
    for (ptrdiff_t r = 0; r < count; r++) {
      stiffness[c * count + r] = motion[c * vectors + own->loaded[chosen[r]]];
      mass[c * count + r] =
          -own->inertia[(ptrdiff_t)chosen[c] * own->loads + chosen[r]];  // the lowest first
    }
  }
  const int info = LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'L', (int)count, mass, (int)count,
                                  stiffness, (int)count, mu);
  if (info) {
    return FAIL(own->arena->error,
                "the eigensolver failed on the residual vectors (LAPACK dsygvd: %d)", info);
  }
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (int)vectors, (int)count, (int)count, 1,
              motion, (int)vectors, mass, (int)count, 0,
              basis_vector(&modes->basis, modes->basis.count), (int)vectors);

  // They have unit stiffness. Those that have mass get unit mass instead.
  const double highest = own->normal->eigenvalue[own->normal->basis.count - 1];
  const double largest = fmax(-mu[0], highest > 0 ? 1 / highest : 0);
  for (ptrdiff_t i = 0; i < count; i++, modes->basis.count++) {
    const bool massless = !(-mu[i] > MASSLESS * largest);
    modes->massless += massless;
    modes->eigenvalue[modes->basis.count] =
        massless ? INFINITY : -1 / mu[i] - factor_shift(own->factor);
    if (!massless) {
      cblas_dscal((int)vectors, 1 / sqrt(-mu[i]), basis_vector(&modes->basis, modes->basis.count),
                  1);
    }
  }
  return true;
}

static bool list_vectors(Residuals *own, const Reduction *reduction) {
  const Condensed *condensed = reduction->condensed;
  for (int p = 0; p < condensed->ports; p++) {
    for (int v = 0; v < condensed->port[p].count; v++) {
      GROW(own->arena, own->vector, (size_t)own->vectors);
      if (is_loaded_port(condensed->port + p)) {
        GROW(own->arena, own->loaded, (size_t)own->loads);
        own->loaded[own->loads++] = own->vectors;
      }
      own->vector[own->vectors++] = reduction->vector[p] + v;
    }
  }
  return true;
}

bool add_many_residuals(Arena *arena, Reduction *reduction, Factor *factor, const Modes *normal) {
  Residuals own = {
      .arena = arena, .mass = &reduction->structure.mass, .factor = factor, .normal = normal};
  Modes *modes = &reduction->modes;
  int *chosen;
  int count = 0;
  TRY(list_vectors(&own, reduction));
  TRY(find_products(&own));
  TRY(choose_independent(&own, &chosen, &count));

  // The normal modes come first.
  *modes = (Modes){.basis = {own.vectors, normal->basis.count, NULL}, .rigid = normal->rigid};
  NEW(arena, modes->basis.vector, (size_t)own.vectors * (size_t)(normal->basis.count + count));
  NEW(arena, modes->eigenvalue, (size_t)(normal->basis.count + count));
  for (int i = 0; i < normal->basis.count; i++) {
    modes->eigenvalue[i] = normal->eigenvalue[i];
    for (int v = 0; v < own.vectors; v++) {
      basis_vector(&modes->basis, i)[v] =
          vector_dot(own.vector[v], basis_vector(&normal->basis, i));
    }
  }
  if (count) TRY(add_residual_modes(&own, chosen, count, modes));

  // Each port's vector now picks its own entry.
  for (int p = 0, entry = 0; p < reduction->condensed->ports; p++) {
    for (int v = 0; v < reduction->condensed->port[p].count; v++, entry++) {
      reduction->vector[p][v] = (Vector){0};
      TRY(add_weight(arena, reduction->vector[p] + v, entry, 1));
    }
  }
  return true;
}
