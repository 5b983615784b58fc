#include <math.h>

#include "host/model/plate.h"

double gauss_point(int number, double *weight) {
  const bool outer = number == 0 || number == GAUSS_POINTS - 1;
  const double distance = sqrt((3 + (outer ? 2 : -2) * sqrt(6. / 5)) / 7);
  *weight = (18 + (outer ? -1 : 1) * sqrt(30)) / 72;
  return (1 + (2 * number < GAUSS_POINTS ? -distance : distance)) / 2;
}

// Hermite's cubics [end][value or slope], each with its first and second derivative.
typedef struct {
  double of[2][2][3];
} Cubics;

static Cubics cubics_at(double x, double length) {
  const double rise[3] = {x * x * (3 - 2 * x), 6 * x * (1 - x) / length,
                          (6 - 12 * x) / (length * length)};
  return (Cubics){{{{1 - rise[0], -rise[1], -rise[2]},
                    {length * x * (1 - x) * (1 - x), (1 - x) * (1 - 3 * x), (6 * x - 4) / length}},
                   {{rise[0], rise[1], rise[2]},
                    {length * x * x * (x - 1), x * (3 * x - 2), (6 * x - 2) / length}}}};
}

static double element_size(const Plate *plate, int axis) {
  return plate->size[axis] / plate->elements[axis];
}

// The place is given as shares of the element's sides.
static Shapes local_shapes(const Plate *plate, double x, double y) {
  const Cubics along_x = cubics_at(x, element_size(plate, 0));
  const Cubics along_y = cubics_at(y, element_size(plate, 1));
  Shapes shapes = {0};
  for (int local = 0; local < ELEMENT_DOFS; local++) {
    const int corner = local / NODE_DOFS;
    const int kind = local % NODE_DOFS;
    const double *f = along_x.of[corner % 2][kind % 2];
    const double *g = along_y.of[corner / 2][kind / 2];
    shapes.value[local] = f[0] * g[0];
    shapes.slope[0][local] = f[1] * g[0];
    shapes.slope[1][local] = f[0] * g[1];
    shapes.curvature[0][local] = f[2] * g[0];
    shapes.curvature[1][local] = f[0] * g[2];
    shapes.curvature[2][local] = 2 * f[1] * g[1];
  }
  return shapes;
}

Shapes gauss_shapes(const Plate *plate, int point) {
  double weight[2];
  const double x = gauss_point(point % GAUSS_POINTS, weight);
  const double y = gauss_point(point / GAUSS_POINTS, weight + 1);
  Shapes shapes = local_shapes(plate, x, y);
  shapes.area = weight[0] * weight[1] * element_size(plate, 0) * element_size(plate, 1);
  return shapes;
}

int shapes_at(const Plate *plate, const double point[2], Shapes *shapes) {
  int index[2];
  double share[2];
  for (int axis = 0; axis < 2; axis++) {
    const double place = point[axis] / element_size(plate, axis);
    index[axis] = (int)fmax(0, fmin(plate->elements[axis] - 1, floor(place)));
    share[axis] = place - index[axis];
  }
  *shapes = local_shapes(plate, share[0], share[1]);
  return index[1] * plate->elements[0] + index[0];
}

int element_dof(const Plate *plate, int element, int local) {
  const int corner = local / NODE_DOFS;
  const int column = element % plate->elements[0] + corner % 2;
  const int row = element / plate->elements[0] + corner / 2;
  return NODE_DOFS * (row * (plate->elements[0] + 1) + column) + local % NODE_DOFS;
}

void weigh_strains(const Plate *plate, double area, double strain[STRAINS]) {
  const double poisson = plate->poisson;
  const double root = sqrt(plate->young * plate->thickness * area);
  strain[0] = root / sqrt(1 - poisson * poisson) * (strain[0] + poisson * strain[1]);
  strain[1] *= root;
  strain[2] *= root / sqrt(2 * (1 + poisson));
}
