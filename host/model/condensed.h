// The condensed model: uncoupled modes of unit mass, and the shape of each place that the sweep
// uses.
#ifndef SSW_HOST_MODEL_CONDENSED_H
#define SSW_HOST_MODEL_CONDENSED_H

#include <stdint.h>
#include <string.h>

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

// A cavity's modes between rigid walls. Each is a spring of unit stiffness whose stretch is the
// mode's amplitude, and they are the first of the model's dashpots: see cavity.c.
typedef struct {
  int dofs, modes, normal;  // the last counts those that are not residual vectors
  int coordinates;          // that they add, before the structure's; they count as rigid modes
  double *frequency;        // [modes], rad/s
  double *pressure;         // [probes][modes]
} Cavity;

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
  double *rough_weight;           // from one line fewer, to estimate the error of the interpolation
  double *line_value;             // [lines][ports][ports][2]
  const struct Family *family;    // or NULL; with one, the modes and the shapes are there
  const struct Stretch *stretch;  // of the plates that stretch; or NULL
  Cavity cavity;
  const struct Sketch *sketch;  // if its richness asks for one; else NULL
  // Only where paths are traced: each mode then moves one part alone.
  int parts;
  const char **part_name;
  int *part_of;  // [modes, without the cavity's coordinates]
  Port *port;    // each direction of each joint, the places of the model's own membrane, the loads,
                 // the probes, the initial conditions
  int ports;
} Condensed;

// Whether its modes and its ports' shapes are all that a model needs of its matrices.
static inline bool is_storable(const Spec *spec) {
  return !spec->membrane.has_plates && !spec->cavity.node && !spec->analysis.paths;
}

// Lists the ports, without their shapes.
bool list_ports(Arena *arena, const Spec *spec, Condensed *condensed);

// How a basis is made richer than the sweep asks for.
typedef struct {
  int doublings;   // of the modes
  bool checking;   // it has residual vectors, whatever the sweep says
  bool sketching;  // its modes are to be drawn
} Richness;

// A case's damping beside that of a matrix.
typedef struct {
  const DampingSpec *spec;
  const double *parameters;
  double by_mass, by_stiffness, loss;
} CaseDamping;

// Returns why its numbers are impossible, or NULL.
const char *find_case_damping(const Spec *spec, const double *parameters, CaseDamping *damping);
// Of the mode that has so many below it.
double modal_ratio(const CaseDamping *damping, int rank);
double modal_damping(const CaseDamping *damping, double ratio, double stiffness, bool massless);

// The eigenvalue that a massless vector is given, above modes whose highest has this one.
double stand_in_eigenvalue(double highest);

// Turns the modal shape of an initial condition's place into the modal state that moves the place
// by one: in the mode that it names, or as under a force there. Returns why it cannot, or NULL.
const char *shape_initial_state(const cJSON *node, int modes, const double *stiffness,
                                double *shape);
static inline bool moves_alone(const cJSON *initial) {
  return !member(initial, "mode") && strcmp(text_member(initial, "shape", ""), "static") != 0;
}

// Reads the matrices and condenses them.
bool condense(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed);

#endif
