#include "host/model/beam.h"

#include <string.h>

// Adds factor w w', for weights on the local DOFs: along, across and rotation, at each end.
static void add_product(const Beam *beam, double matrix[6][6], const double local[6],
                        double factor) {
  double global[6];
  for (int end = 0; end < 6; end += 3) {
    global[end] = beam->cosine * local[end] - beam->sine * local[end + 1];
    global[end + 1] = beam->sine * local[end] + beam->cosine * local[end + 1];
    global[end + 2] = local[end + 2];
  }
  for (int i = 0; i < 36; i++) matrix[i / 6][i % 6] += factor * global[i / 6] * global[i % 6];
}

// The stiffness is the sum of three springs: stretch, shear with its bending, and pure bending. The
// mass is integrated exactly, by four Gauss points, over the static shapes of a beam with shear
// flexibility phi.
void beam_matrices(const Beam *beam, double stiffness[6][6], double mass[6][6]) {
  static const double point[4] = {0.06943184420297371, 0.33000947820757187, 0.6699905217924281,
                                  0.9305681557970263};
  static const double weight[4] = {0.17392742256872692, 0.3260725774312731, 0.3260725774312731,
                                   0.17392742256872692};
  const double length = beam->length;
  const double rigidity = beam->young * beam->inertia;
  const double phi =
      beam->shear_rigidity > 0 ? 12 * rigidity / (beam->shear_rigidity * length * length) : 0;
  memset(stiffness, 0, sizeof(double[6][6]));
  memset(mass, 0, sizeof(double[6][6]));
  add_product(beam, stiffness, (double[]){1, 0, 0, -1, 0, 0}, beam->young * beam->area / length);
  add_product(beam, stiffness, (double[]){0, 1, length / 2, 0, -1, length / 2},
              beam->bending_share * 12 * rigidity / (length * length * length * (1 + phi)));
  add_product(beam, stiffness, (double[]){0, 0, 1, 0, 0, -1},
              beam->bending_share * rigidity / length);
  for (int g = 0; g < 4; g++) {
    const double s = point[g];
    const double bulge = s * (1 - s);
    const double share = beam->density * length * weight[g];
    const double sway = bulge * (1 - 2 * s) / (1 + phi);
    const double tilt = 3 * bulge / (1 + phi);
    add_product(beam, mass, (double[]){1 - s, 0, 0, s, 0, 0}, share * beam->area);
    add_product(beam, mass,
                (double[]){0, 1 - s + sway, length * (sway + bulge) / 2, 0, s - sway,
                           length * (sway - bulge) / 2},
                share * beam->area);
    if (phi > 0) {
      add_product(beam, mass,
                  (double[]){0, -2 * tilt / length, 1 - s - tilt, 0, 2 * tilt / length, s - tilt},
                  share * beam->inertia);
    }
  }
}
