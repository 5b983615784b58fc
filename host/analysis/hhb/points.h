// The solutions at the listed frequencies.
#ifndef SSW_HOST_ANALYSIS_HHB_POINTS_H
#define SSW_HOST_ANALYSIS_HHB_POINTS_H

#include "host/analysis/hhb/branch.h"

enum { DETAIL_HARMONICS, DETAIL_SAMPLES, DETAIL_BETWEEN_FOLDS, DETAIL_MULTIPLIER, DETAIL_STABLE };

typedef struct {
  Point point;
  double at;         // on the branch
  int level, tried;  // of point.node; the highest that has been asked for
  Receipt receipt;
  bool pending, shared;  // shared: there are other solutions at its frequency
  const double *guess;   // the solution that the branch suggests, at the branch's level; or NULL
  double change;         // from the level before; NaN at first
  double reach;          // how far from that guess its own may lie
} Listed;

typedef struct {
  const Branch *branch;
  Listed *listed;
  int count, pending;
} Points;

bool begin_points(Batch *batch, const Case *own, const Branch *branch, Points *points);
bool continue_points(Batch *batch, const Case *own, Points *points);

// Adds the multiplier to a finished point. One that cannot be found makes the point inaccurate.
bool judge_stability(const Batch *batch, const Case *own, Point *point);
// As largest_multiplier.
bool find_multiplier(const Batch *batch, const Case *own, const Point *point, bool brief,
                     double *multiplier);

#endif
