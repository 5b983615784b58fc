// The faces along which a sector is cut from its wheel.
#ifndef SSW_HOST_MODEL_CUT_H
#define SSW_HOST_MODEL_CUT_H

#include "host/model/interface.h"

// A row of the high face, as a sum of the next sector's rows. Any other row has a count of 0.
typedef struct {
  int count, row[3];
  double weight[3];
} Link;

typedef struct {
  int sectors;
  Link *link;         // [rows]
  int (*on_axis)[3];  // the rows of each translation or rotation that all the sectors share
  int axis_vectors;
} Cut;

bool find_cut(InterfaceFinder *finder, const Spec *spec, Cut *cut);

#endif
