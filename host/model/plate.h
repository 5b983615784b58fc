// A rectangular plate. Its deflection and both its motions in the plane are bicubic in each
// element, with the value, both slopes and the twist at each node (Bogner, Fox and Schmit). A
// simpler element in the plane could not follow the bending, and would stay in tension where the
// edge slips.
#ifndef SSW_HOST_MODEL_PLATE_H
#define SSW_HOST_MODEL_PLATE_H

#include "host/model/part.h"

enum { NODE_VALUE, NODE_SLOPE_X, NODE_SLOPE_Y, NODE_TWIST, NODE_DOFS };
enum {
  ELEMENT_DOFS = 4 * NODE_DOFS,
  GAUSS_POINTS = 4,
  ELEMENT_POINTS = GAUSS_POINTS * GAUSS_POINTS
};
enum { STRAINS = 3 };  // along x, along y, and the shear
typedef enum { SUPPORT_FREE, SUPPORT_PINNED, SUPPORT_CLAMPED } Support;

typedef struct Plate {
  const cJSON *node;
  double size[2], thickness, young, poisson, density;
  int elements[2];
} Plate;

// An element's functions at a point.
typedef struct {
  double value[ELEMENT_DOFS], slope[2][ELEMENT_DOFS], curvature[STRAINS][ELEMENT_DOFS];
  double area;  // of a Gauss point
} Shapes;

static inline int plate_dofs(const Plate *plate) {
  return NODE_DOFS * (plate->elements[0] + 1) * (plate->elements[1] + 1);
}

static inline int plate_elements(const Plate *plate) {
  return plate->elements[0] * plate->elements[1];
}

// Along which an edge runs.
static inline int edge_axis(int edge) { return edge < EDGE_BOTTOM; }

// Gauss's point of that number, from 0 to 1, and its weight.
double gauss_point(int number, double *weight);
Shapes gauss_shapes(const Plate *plate, int point);
// Returns the point's element.
int shapes_at(const Plate *plate, const double point[2], Shapes *shapes);
int element_dof(const Plate *plate, int element, int local);

// Turns strains into numbers whose squares add up to twice their energy, in that area of the plane.
void weigh_strains(const Plate *plate, double area, double strain[STRAINS]);

// From the "from" and "to" of an object; by default the whole edge.
bool read_span(const Json *json, const Plate *plate, int edge, const cJSON *node, double span[2]);

// Marks the DOFs of one field that the supports hold. In the plane a clamp is a pin, and the edges
// that are `released` are free.
bool mark_supports(const Json *json, const Plate *plate, const bool *released, bool *held);

bool load_plate(Arena *arena, Arena *scratch, const cJSON *node, Structure *structure,
                PartData *data);

// The part that an object names, or the only plate.
bool find_plate(const Structure *structure, const cJSON *node, const Part **part);

// Adds sign times the deflection at the "point" of an object, over the matrices' rows.
bool add_plate_point(Arena *arena, const Structure *structure, const cJSON *node, double sign,
                     Vector *vector);

#endif
