// The plane beam element, with consistent mass.
#ifndef SSW_HOST_MODEL_BEAM_H
#define SSW_HOST_MODEL_BEAM_H

typedef struct {
  double young, density, area, inertia;
  double shear_rigidity;  // k G A of a Timoshenko beam, which has rotary inertia too; 0 for
                          // Euler-Bernoulli
  double bending_share;   // of the stiffness, less than one where joints stand in for the rest
  double length, cosine, sine;
} Beam;

// For the DOFs x, y and r of one end, then of the other.
void beam_matrices(const Beam *beam, double stiffness[6][6], double mass[6][6]);

#endif
