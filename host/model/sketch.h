// A few hundred points of a model that has a geometry, by which its modes are drawn.
#ifndef SSW_HOST_MODEL_SKETCH_H
#define SSW_HOST_MODEL_SKETCH_H

#include "host/model/reduce.h"

typedef struct {
  double at[3];
  double joined;   // 1 if a line leads to it from the point before
  double *motion;  // [3][modes], without a cavity's coordinates
} SketchPoint;

typedef struct Sketch {
  SketchPoint *point;
  int points;
} Sketch;

// Of the parts that are frames or plates, or have a mesh. It goes to the condensed model.
bool make_sketch(Arena *arena, Arena *scratch, const Reduction *reduction);

#endif
