// What is checked of a case's finished points and peaks: the interpolation of measured FRFs, their
// stability, and whether history matters.
#ifndef SSW_HOST_ANALYSIS_HHB_REVIEW_H
#define SSW_HOST_ANALYSIS_HHB_REVIEW_H

#include "host/analysis/hhb/points.h"

typedef struct {
  Point **point;  // the listed ones, then each probe's peak
  int listed, count;
  Receipt *receipt;  // [count], while they are being solved again; else NULL
  bool finished;
} Review;

// Whether the sweep has anything to check.
bool needs_review(const Problem *problem);
// Call it in each round until it is finished.
bool review_points(Batch *batch, Case *own, Review *review);

#endif
