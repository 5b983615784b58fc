// The condensed model: uncoupled modes of unit mass, and the shape of each place that the sweep
// uses.
#ifndef SSW_HOST_MODEL_CONDENSED_H
#define SSW_HOST_MODEL_CONDENSED_H

#include <stdint.h>

#include "host/spec/spec.h"

typedef enum { PORT_JOINT, PORT_LOAD, PORT_PROBE, PORT_INITIAL } PortKind;

// One pair of nodes of an interface. It is all doubles, and is stored so.
typedef struct {
  double area, gap, preload;  // the last is a pressure
  double node[2];             // their numbers; NaN for a name, and 0 for the ground
  double position[3];         // NaN if it is not known
} Contact;

// For an initial condition the shape is the modal state that gives its place the value one.
typedef struct {
  PortKind kind;
  const cJSON *node;
  double stiffness;  // of a joint at the centre of the design, for lock modes
  int count;         // of shapes: a hinge may be several joints, and an interface has its contacts'
  bool interface;
  int direction;           // of an interface: 0 is the normal
  const Contact *contact;  // [count], of an interface's normal
  double *shape;           // [count][modes]
} Port;

typedef struct {
  int dofs, removed;         // of the full model: that move, and that are fixed or empty
  double mass[3];            // along x, y and z, where labels allow; else 0
  int modes, rigid, normal;  // in all; rigid-body; those that are not residual vectors
  int massless;              // the last modes, which were given a mass
  bool cached;
  bool doubtful;                       // its lowest elastic mode may be the rounding of a rigid one
  double covered_hz;                   // the highest normal mode; infinite if every mode is kept
  double *stiffness, *damping, *loss;  // [modes]
  int dashpots;  // that stand for the part of a damping matrix that the modes do not diagonalise
  double *dashpot, *dashpot_shape;  // [dashpots], [dashpots][modes]
  // A model of FRFs has lines, and no modes.
  int lines, dependent;                  // the latter counts couplings that added nothing
  double *line_frequency, *line_weight;  // as in BalancePlan
  double *rough_weight;  // from one line fewer, to estimate the error of the interpolation
  double *line_value;    // [lines][ports][ports][2]
  Port *port;  // each direction of each joint, the loads, the probes, the initial conditions
  int ports;
} Condensed;

// Lists the ports, without their shapes.
bool list_ports(Arena *arena, const Spec *spec, Condensed *condensed);

// How a basis is made richer than the sweep asks for.
typedef struct {
  int doublings;  // of the modes
  bool checking;  // it has residual vectors, whatever the sweep says
} Richness;

// Reads the matrices and condenses them.
bool condense(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed);

#endif
