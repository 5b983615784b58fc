#include "host/model/fold.h"

#include <math.h>
#include <string.h>

#define NO_MOTION 1e-9  // of a unit vector's component: rounding

// What lies on the axis can only move along it, with no nodal diameter, or whirl round it, with
// one.
static void fold_axis_vector(const Turn *turn, const int row[3], int diameter, Fold *fold) {
  double axis[3][3];
  double complex motion[3];
  bool moves = diameter <= 1;
  memcpy(axis[0], turn->axis, sizeof axis[0]);
  complete_axes(axis);
  for (int d = 0; d < 3; d++) {
    motion[d] = diameter ? complex_of(axis[1][d], -axis[2][d]) : axis[0][d];
    moves = moves && (row[d] >= 0 || cabs(motion[d]) < NO_MOTION);
  }
  for (int d = 0; moves && d < 3; d++) {
    if (row[d] >= 0) fold->row[row[d]] = (FoldedRow){1, {fold->columns}, {motion[d]}};
  }
  fold->columns += moves;
}

bool make_fold(Arena *arena, const Structure *structure, const Cut *cut, int diameter, Fold *fold) {
  const double angle = -TWO_PI * diameter / cut->sectors;
  bool *shared;
  *fold = (Fold){.rows = structure->mass.size, .paired = 2 * diameter % cut->sectors != 0};
  fold->lag = complex_of(cos(angle), fold->paired ? sin(angle) : 0);
  NEW(arena, fold->row, (size_t)fold->rows);
  NEW(arena, shared, (size_t)fold->rows);
  for (int v = 0; v < cut->axis_vectors; v++) {
    for (int d = 0; d < 3; d++) {
      if (cut->on_axis[v][d] >= 0) shared[cut->on_axis[v][d]] = true;
    }
    fold_axis_vector(&structure->turn, cut->on_axis[v], diameter, fold);
  }
  for (int r = 0; r < fold->rows; r++) {
    if (!shared[r] && !cut->link[r].count) fold->row[r] = (FoldedRow){1, {fold->columns++}, {1}};
  }
  for (int r = 0; r < fold->rows; r++) {
    const Link *link = cut->link + r;
    FoldedRow *row = fold->row + r;
    for (int k = 0; k < link->count; k++) {
      row->column[row->count] = fold->row[link->row[k]].column[0];
      row->weight[row->count++] = fold->lag * link->weight[k];
    }
  }
  return true;
}

// Of the upper triangle of the Hermitian matrix.
static void append_entry(const Fold *fold, int row, int column, double complex value,
                         Buffer *entries) {
  if (!fold->paired) {
    return buffer_append(entries, &(MatrixEntry){row, column, creal(value)}, sizeof(MatrixEntry));
  }
  const MatrixEntry block[] = {{2 * row, 2 * column, creal(value)},
                               {2 * row + 1, 2 * column + 1, creal(value)},
                               {2 * row, 2 * column + 1, -cimag(value)},
                               {2 * row + 1, 2 * column, cimag(value)}};
  const bool real = row == column || cimag(value) == 0;
  buffer_append(entries, block, real ? sizeof block / 2 : sizeof block);
}

static void append_product(const Fold *fold, const FoldedRow *left, double value,
                           const FoldedRow *right, Buffer *entries) {
  for (int i = 0; i < left->count; i++) {
    for (int j = 0; j < right->count; j++) {
      if (left->column[i] > right->column[j]) continue;
      append_entry(fold, left->column[i], right->column[j],
                   conj(left->weight[i]) * value * right->weight[j], entries);
    }
  }
}

bool fold_matrix(Arena *arena, const Fold *fold, const Sparse *matrix, Sparse *folded_matrix) {
  Buffer entries = {0};
  *folded_matrix = *matrix;
  if (!fold->row || matrix->size == 0) return true;
  for (int c = 0; c < matrix->size; c++) {
    for (int e = matrix->start[c]; e < matrix->start[c + 1]; e++) {
      const FoldedRow *row = fold->row + matrix->row[e];
      append_product(fold, row, matrix->value[e], fold->row + c, &entries);
      if (matrix->row[e] != c) append_product(fold, fold->row + c, matrix->value[e], row, &entries);
    }
  }
  const bool made =
      sparse_from_entries(arena, &entries, fold->columns * (1 + fold->paired), folded_matrix);
  buffer_release(&entries);
  return made;
}

bool fold_place(Arena *arena, const Fold *fold, const Vector *place, Vector *force) {
  *force = fold->row ? (Vector){0} : *place;
  for (int i = 0; fold->row && i < place->count; i++) {
    const FoldedRow *row = fold->row + place->index[i] % fold->rows;
    const double complex weight = place->weight[i] * (place->index[i] < fold->rows ? 1 : fold->lag);
    for (int k = 0; k < row->count; k++) {
      const double complex own = conj(weight * row->weight[k]);
      TRY(add_weight(arena, force, row->column[k] * (1 + fold->paired), creal(own)));
      if (cimag(own) != 0) TRY(add_weight(arena, force, 2 * row->column[k] + 1, cimag(own)));
    }
  }
  return true;
}

double complex place_motion(const Fold *fold, const Vector *force, const double *vector) {
  double across = 0;
  for (int i = 0; fold->paired && i < force->count; i++) {
    const int index = force->index[i];
    across += force->weight[i] * (index % 2 ? -vector[index - 1] : vector[index + 1]);
  }
  return complex_of(vector_dot(force, vector), across);
}

void unfold_vector(const Fold *fold, const double *vector, Split motion) {
  for (int r = 0; r < fold->rows; r++) {
    const FoldedRow *row = fold->row + r;
    double complex sum = 0;
    for (int k = 0; k < row->count; k++) {
      const ptrdiff_t column = row->column[k];
      sum += row->weight[k] * (fold->paired ? complex_of(vector[2 * column], vector[2 * column + 1])
                                            : vector[column]);
    }
    set_entry(motion, r, sum);
  }
}
