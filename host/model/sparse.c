#include "host/model/sparse.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

// Mirrored entries may differ by an export's rounding: of their own size, and of the diagonal's,
// unless that is a penalty for a fixed DOF.
#define ASYMMETRY_OF_ENTRY 1e-5
#define ASYMMETRY_OF_DIAGONAL 1e-8
#define PENALTY_STIFFNESS 1e17
// A semi-definite matrix's entry is at most the geometric mean of its diagonals, but for rounding.
#define MOST_OVER_MEAN 1.001
#define ROUNDING_OF_LARGER 1e-10

// An entry in its column of the upper triangle. `key` is twice its row, plus one if it came from
// below the diagonal.
typedef struct {
  int key;
  double value;
} Slot;

static int compare_slots(const void *a, const void *b) {
  const Slot *x = a;
  const Slot *y = b;
  return x->key != y->key ? (x->key > y->key) - (x->key < y->key)
                          : (x->value > y->value) - (x->value < y->value);
}

// Sorts the entries into columns, with a zero on each diagonal. first[c] is where column c begins.
static bool sort_entries(Arena *scratch, const Buffer *entries, int size, Slot **slots,
                         int **first) {
  const MatrixEntry *entry = (const MatrixEntry *)entries->data;
  const size_t count = entries->size / sizeof *entry;
  TRY(buffer_check(entries, scratch->error));
  if (count + (size_t)size > INT_MAX) {
    return REFUSE(scratch->error, "a matrix has more than the limit of %d entries", INT_MAX);
  }
  int *next;
  NEW(scratch, *slots, count + (size_t)size);
  NEW(scratch, *first, (size_t)size + 1);
  NEW(scratch, next, (size_t)size);
  for (size_t e = 0; e < count; e++) {
    next[entry[e].row > entry[e].column ? entry[e].row : entry[e].column]++;
  }
  for (int c = 0; c < size; c++) {
    (*first)[c + 1] = (*first)[c] + next[c] + 1;
    next[c] = (*first)[c];
  }
  for (size_t e = 0; e < count; e++) {
    const bool below = entry[e].row > entry[e].column;
    (*slots)[next[below ? entry[e].row : entry[e].column]++] =
        (Slot){2 * (below ? entry[e].column : entry[e].row) + below, entry[e].value};
  }
  for (int c = 0; c < size; c++) {
    (*slots)[next[c]] = (Slot){2 * c, 0};
    qsort(*slots + (*first)[c], (size_t)((*first)[c + 1] - (*first)[c]), sizeof **slots,
          compare_slots);
  }
  return true;
}

// Sums what came from above the diagonal into the values. What came from below goes there too, or
// to *below.
static bool gather(Arena *arena, Arena *scratch, const Buffer *entries, int size, Sparse *sparse,
                   double **below) {
  Slot *slots;
  int *first;
  TRY(sort_entries(scratch, entries, size, &slots, &first));
  size_t distinct = 0;
  for (int c = 0; c < size; c++) {
    for (int s = first[c]; s < first[c + 1]; s++) {
      distinct += s == first[c] || slots[s].key / 2 != slots[s - 1].key / 2;
    }
  }
  sparse->size = size;
  NEW(arena, sparse->start, (size_t)size + 1);
  NEW(arena, sparse->row, distinct);
  NEW(arena, sparse->value, distinct);
  if (below) NEW(scratch, *below, distinct);
  for (int c = 0, at = -1; c < size; c++) {
    for (int s = first[c]; s < first[c + 1]; s++) {
      if (s == first[c] || slots[s].key / 2 != slots[s - 1].key / 2) at++;
      double *sum = below && slots[s].key % 2 ? *below : sparse->value;
      sparse->row[at] = slots[s].key / 2;
      sum[at] += slots[s].value;
    }
    sparse->start[c + 1] = at + 1;
  }
  return true;
}

bool sparse_from_entries(Arena *arena, const Buffer *entries, int size, Sparse *sparse) {
  Arena scratch = {.error = arena->error};
  const bool made = gather(arena, &scratch, entries, size, sparse, NULL);
  arena_release(&scratch);
  return made;
}

// Rather than one triangle.
static bool is_whole(const Matrix *matrix, const Sparse *sparse, const double *below) {
  bool lower = false;
  bool upper = false;
  for (int c = 0; c < sparse->size; c++) {
    for (int e = sparse->start[c]; e < sparse->start[c + 1] - 1; e++) {
      if (below[e] != 0 && sparse->value[e] != 0) return true;
      lower = lower || below[e] != 0;
      upper = upper || sparse->value[e] != 0;
    }
  }
  return matrix->typed || (matrix->general && lower && upper);
}

static bool refuse_large_entry(const Matrix *matrix, const Sparse *sparse, int entry, int column,
                               Error *error) {
  const int row = sparse->row[entry];
  const double first = diagonal_of(sparse, row);
  const double second = diagonal_of(sparse, column);
  if (first == 0 || second == 0) {
    return REFUSE(error,
                  "%s: row %d has a zero on its diagonal, but (%d, %d) is %g. Is the file cut off? "
                  "If the row is a constraint's Lagrange multiplier, export the matrices with "
                  "constraints eliminated, or as penalties",
                  matrix->path, (first == 0 ? row : column) + 1, row + 1, column + 1,
                  sparse->value[entry]);
  }
  return REFUSE(
      error,
      "%s: (%d, %d) is %g, too large for the diagonal entries %g and %g; is the file cut off?",
      matrix->path, row + 1, column + 1, sparse->value[entry], first, second);
}

static bool symmetrise(const Matrix *matrix, bool definite, Sparse *sparse, const double *below,
                       Error *error) {
  const bool whole = is_whole(matrix, sparse, below);
  for (int c = 0; c < sparse->size; c++) {
    if (definite && diagonal_of(sparse, c) < 0) {
      return REFUSE(error, "%s: the diagonal entry of row %d is negative, %g", matrix->path, c + 1,
                    diagonal_of(sparse, c));
    }
    for (int e = sparse->start[c]; e < sparse->start[c + 1] - 1; e++) {
      const int r = sparse->row[e];
      const double upper = sparse->value[e];
      const double scale = sqrt(fabs(diagonal_of(sparse, r))) * sqrt(fabs(diagonal_of(sparse, c)));
      if (whole && fabs(upper - below[e]) >
                       ASYMMETRY_OF_ENTRY * fabs(upper) +
                           ASYMMETRY_OF_DIAGONAL * (scale < PENALTY_STIFFNESS ? scale : 0)) {
        return REFUSE(error, "%s: not symmetric: (%d, %d) is %.9g but (%d, %d) is %.9g%s",
                      matrix->path, r + 1, c + 1, upper, c + 1, r + 1, below[e],
                      upper == 0 || below[e] == 0 ? "; is it cut off?" : "");
      }

      // The mean of the two, or the one that was given.
      sparse->value[e] = (upper + below[e]) / (whole ? 2 : 1);
      if (definite &&
          fabs(sparse->value[e]) >
              MOST_OVER_MEAN * scale +
                  ROUNDING_OF_LARGER * fmax(diagonal_of(sparse, r), diagonal_of(sparse, c))) {
        return refuse_large_entry(matrix, sparse, e, c, error);
      }
    }
  }
  return true;
}

bool sparse_from_matrix(Arena *arena, const Matrix *matrix, bool definite, Sparse *sparse) {
  if (matrix->imaginary.size) {
    return REFUSE(arena->error, "%s: the matrix is complex; give its real part, and a loss_factor",
                  matrix->path);
  }
  if (matrix->rows != matrix->columns) {
    return REFUSE(arena->error, "%s: the matrix is %d by %d, not square", matrix->path,
                  matrix->rows, matrix->columns);
  }
  Arena scratch = {.error = arena->error};
  double *below;
  bool made = false;
  if (!gather(arena, &scratch, &matrix->entries, matrix->rows, sparse, &below)) goto done;
  if (!symmetrise(matrix, definite, sparse, below, arena->error)) goto done;
  made = true;

done:
  arena_release(&scratch);
  return made;
}

void append_entries(Buffer *entries, const Sparse *sparse, double factor, const int *row_of) {
  buffer_reserve(entries,
                 sparse->size ? (size_t)sparse->start[sparse->size] * sizeof(MatrixEntry) : 0);
  for (int c = 0; c < sparse->size; c++) {
    for (int e = sparse->start[c]; e < sparse->start[c + 1]; e++) {
      const MatrixEntry entry = {row_of ? row_of[sparse->row[e]] : sparse->row[e],
                                 row_of ? row_of[c] : c, factor * sparse->value[e]};
      if (entry.row >= 0 && entry.column >= 0) buffer_append(entries, &entry, sizeof entry);
    }
  }
}

void append_outer_product(Buffer *entries, const Vector *vector, double factor) {
  for (int i = 0; i < vector->count; i++) {
    for (int j = 0; j < vector->count; j++) {
      const MatrixEntry entry = {vector->index[i], vector->index[j],
                                 factor * vector->weight[i] * vector->weight[j]};
      if (entry.row <= entry.column) buffer_append(entries, &entry, sizeof entry);
    }
  }
}

void sparse_multiply(const Sparse *matrix, const double *x, double *product) {
  for (int c = 0; c < matrix->size; c++) {
    double sum = diagonal_of(matrix, c) * x[c];
    for (int e = matrix->start[c]; e < matrix->start[c + 1] - 1; e++) {
      sum += matrix->value[e] * x[matrix->row[e]];
      product[matrix->row[e]] += matrix->value[e] * x[c];
    }
    product[c] = sum;
  }
}

bool add_weight(Arena *arena, Vector *vector, int index, double weight) {
  GROW(arena, vector->index, (size_t)vector->count);
  GROW(arena, vector->weight, (size_t)vector->count);
  vector->index[vector->count] = index;
  vector->weight[vector->count++] = weight;
  return true;
}

bool times_matrix(Arena *arena, const Sparse *matrix, const Vector *vector, double factor,
                  Vector *product) {
  const int size = matrix->size;
  double *dense;
  NEW(arena, dense, 2 * (size_t)size);
  vector_to_dense(vector, size, dense);
  sparse_multiply(matrix, dense, dense + size);
  *product = (Vector){0};
  for (int i = 0; i < size; i++) {
    if (dense[size + i] != 0) TRY(add_weight(arena, product, i, factor * dense[size + i]));
  }
  return true;
}

double vector_dot(const Vector *vector, const double *x) {
  double sum = 0;
  for (int i = 0; i < vector->count; i++) sum += vector->weight[i] * x[vector->index[i]];
  return sum;
}

void vector_to_dense(const Vector *vector, int size, double *dense) {
  memset(dense, 0, (size_t)size * sizeof *dense);
  for (int i = 0; i < vector->count; i++) dense[vector->index[i]] += vector->weight[i];
}
