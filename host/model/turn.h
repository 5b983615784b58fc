// The rotation from a sector of a wheel to the next.
#ifndef SSW_HOST_MODEL_TURN_H
#define SSW_HOST_MODEL_TURN_H

#include "host/spec/spec.h"

// Without an axis nothing is turned: all the sectors' DOFs then have the same directions.
typedef struct {
  double axis[3], origin[3];
  double matrix[3][3];
} Turn;

bool read_turn(const Spec *spec, Turn *turn);

// Each turns it in place: forwards, or for the last backwards.
void turn_point(const Turn *turn, double at[3]);
void turn_direction(const Turn *turn, double direction[3]);
void turn_direction_back(const Turn *turn, double direction[3]);

// Completes a unit vector, axis[0], to a right-handed set.
void complete_axes(double axis[3][3]);

#endif
