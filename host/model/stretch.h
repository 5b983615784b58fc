// What bending does in the plane of a von Karman plate, as the tables of a membrane.
#ifndef SSW_HOST_MODEL_STRETCH_H
#define SSW_HOST_MODEL_STRETCH_H

#include "host/model/plate.h"
#include "host/model/reduce.h"

// As kernels/membrane/plan.h has them. The coordinates are some of the condensed model's modes.
typedef struct Stretch {
  int coordinates, sliders;
  int *mode;               // [coordinates]
  double *quartic, *drag;  // A and G
  double *edge;            // [2 sliders][2 sliders]: K
  ClampPlan *clamp;        // [the sweep's clamps], without their terms
} Stretch;

// After the modes are projected.
bool condense_stretch(Arena *arena, const Reduction *reduction, Richness richness);

// A plate in its plane. Each row is a free DOF of the motion along x or along y.
typedef struct {
  const Part *part;
  int rows, *row_of;  // [2][plate's DOFs]; -1 if it is held
  int first, end;     // its sliders, among those of all plates
  Vector *slider;     // [2 (end - first)]: the motion at each
  double spring;      // at every slider, which holds a plate that has no other support
  Sparse stiffness;   // with those springs
} Plane;

// An element's DOFs are those along x, and then those along y.
enum { PLANE_DOFS = 2 * ELEMENT_DOFS };
int plane_row(const Plane *plane, int element, int local);
// Each DOF's weighed strains at a Gauss point.
void plane_strains(const Plate *plate, const Shapes *shapes, double strain[PLANE_DOFS][STRAINS]);

// Numbers its clamps' sliders from `first` on.
bool make_plane(Arena *arena, const Reduction *reduction, const Part *part, int first,
                ClampPlan *clamps, Plane *plane);

#endif
