// The peak of each probe along a branch.
#ifndef SSW_HOST_ANALYSIS_HHB_PEAKS_H
#define SSW_HOST_ANALYSIS_HHB_PEAKS_H

#include "host/analysis/hhb/points.h"
#include "host/analysis/peak_search.h"

typedef struct {
  int probe, level;
  PeakSearch search;
  Receipt receipt[SAMPLES_A_ROUND + 1];
  double asked[SAMPLES_A_ROUND + 1];
  int asked_count;
  double *offset;  // from the branch to this level's solution: the unknowns, then the frequency
  double change;   // of the top, from the level before; NaN at first
  double below;    // the top at the level before, or 0
  double edge[2];  // the frequencies at the ends of the search's range
  bool done;
  Peak peak;
} LocalPeak;

typedef struct {
  const Problem *problem;
  const Branch *branch;
  const Points *points;
  LocalPeak **local;
  int count;
} Peaks;

bool begin_peaks(Batch *batch, const Case *own, const Points *points, Peaks *peaks);
bool continue_peaks(Batch *batch, const Case *own, Peaks *peaks);
// Searches from any listed point that has ended up higher than its probe's peak.
bool recheck_peaks(Batch *batch, const Case *own, Peaks *peaks);
Peak highest_peak(const Problem *problem, const Peaks *peaks, int probe);

#endif
