// The full model: its matrices, and the places in it.
#ifndef SSW_HOST_MODEL_STRUCTURE_H
#define SSW_HOST_MODEL_STRUCTURE_H

#include "host/model/sparse.h"
#include "host/model/turn.h"
#include "host/spec/spec.h"

typedef struct {
  double from[2], to[2];
  int dof[6];  // of its part: x, y and the rotation at each end
} FrameElement;

// One exported structure. A model is one unnamed part, or several named ones.
typedef struct {
  const char *name;
  int first, dofs;            // among the DOFs of all parts, as the files number them
  int outer_dofs;             // the first ones, which are not inside elements
  char **labels;              // [dofs], or NULL
  const struct Plate *plate;  // or NULL
  FrameElement *element;
  int elements;  // of a frame
} Part;

// A place that the model itself defines, such as a frame's hinge. It may be several joints.
typedef struct {
  const char *key, *name;
  Vector *vector;  // over the files' DOFs
  int count;
} NamedPlace;

typedef struct {
  const Json *json;
  Part *part;
  int parts, dofs;
  NamedPlace *named;
  int named_places;
  int *row_of;  // [dofs]: its row in the matrices, or -1 if it is fixed or empty
  Sparse mass, stiffness, damping;  // the last has size 0 if there is none
  Sparse *piece;                    // [the sweep's pieces], which are in the mass and the stiffness
  double *factor;                   // times these: the central case's
  Sparse mistuned;                  // of size 0 unless the sweep gives a matrix or a part
  // In a sector's places the next sector's DOFs follow its own, and so do their rows.
  bool cyclic;
  Turn turn;
  // Under a base load: row_of and the mass again, with the fixed DOFs as further rows.
  int *whole_row_of;
  Sparse whole_mass;
} Structure;

bool load_structure(Arena *arena, const Spec *spec, Structure *structure);
// The mass and stiffness of an object that is no part of the model, but is written like one.
bool load_lone_part(Arena *arena, const Spec *spec, const cJSON *node, Structure *structure);

// The number from 0, among all parts, of a DOF written as a row number or a label. `part` may be
// NULL.
bool find_dof(const Structure *structure, const Part *part, const cJSON *node, int *dof);

// The vectors, over the matrices' rows, of a place: an object with "at", "between" and so on, a DOF
// or a pair.
bool find_place(Arena *arena, const Structure *structure, const cJSON *node, Vector **vectors,
                int *count);

// 0, 1 or 2 for a name of the translation along x, y or z; else -1.
int translation_index(const char *direction);

// Unless *part is set, finds it: in a model of several, by the "part:" that it cuts off the text.
bool split_part(const Structure *structure, const cJSON *node, const char **text,
                const Part **part);

// A one at each DOF whose label ends in the direction. It is empty if there is none.
bool direction_vector(Arena *arena, const Structure *structure, const char *direction,
                      Vector *vector);

#endif
