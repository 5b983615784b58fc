#include "host/backend/iterative/gmres.h"

#include <math.h>
#include <string.h>

static size_t column_at(int column) { return (size_t)column * (size_t)(column + 1) / 2; }

void begin_gmres(Gmres *gmres, double residual) {
  gmres->columns = 0;
  gmres->first_residual = residual;
  gmres->side[0] = residual;
}

void add_gmres_column(Gmres *gmres, const double *column) {
  const int last = gmres->columns;
  double *own = gmres->triangle + column_at(last);
  double below = column[0];
  for (int i = 0; i < last; i++) {
    own[i] = gmres->cosine[i] * below + gmres->sine[i] * column[i + 1];
    below = gmres->cosine[i] * column[i + 1] - gmres->sine[i] * below;
  }

  // A new rotation clears the entry under the diagonal.
  own[last] = hypot(below, column[last + 1]);
  gmres->cosine[last] = below / own[last];
  gmres->sine[last] = column[last + 1] / own[last];
  gmres->side[last + 1] = -gmres->sine[last] * gmres->side[last];
  gmres->side[last] *= gmres->cosine[last];
  gmres->columns++;
}

double gmres_residual(const Gmres *gmres) { return fabs(gmres->side[gmres->columns]); }

void gmres_weights(const Gmres *gmres, double *weight) {
  memcpy(weight, gmres->side, (size_t)gmres->columns * sizeof *weight);
  for (int c = gmres->columns - 1; c >= 0; c--) {
    const double *column = gmres->triangle + column_at(c);
    weight[c] /= column[c];
    for (int r = 0; r < c; r++) weight[r] -= column[r] * weight[c];
  }
}
