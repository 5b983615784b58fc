// A case's branch of solutions across the band.
#ifndef SSW_HOST_ANALYSIS_HHB_BRANCH_H
#define SSW_HOST_ANALYSIS_HHB_BRANCH_H

#include "host/analysis/hhb/levels.h"

// A solved node of the branch. Its place is its frequency in rad/s or, along an arc,
// its arc length.
typedef struct {
  double at;
  const double *node;
} PathNode;

// A stretch of the branch that one lane traces, in as many jobs as it needs.
typedef struct {
  Receipt receipt;
  bool pending;
  const double **node;
  int nodes;
  int stop, last_stop;  // of a march: the next to reach, and its last
  double fold;          // of a march: the frequency at which an arc has taken over from it; else 0
  bool leapt;           // it has started again just beyond a corner that the arc could not pass
  const double
      *brink;        // of a march: its node before the first fold that it did not follow; or NULL
  int marched;       // its nodes up to there
  double heading;    // of an arc: 1 if it set out towards higher frequencies, else -1
  double turned_at;  // of an arc: the frequency at which it last had reason to go on
} Piece;

static inline const double *last_node(const Piece *piece) {
  return piece->nodes ? piece->node[piece->nodes - 1] : NULL;
}

typedef struct Branch {
  int level;
  const struct Branch *known;  // of an isolated branch: the main one, at which it ends; else NULL
  bool closed;                 // it has come round to where it began
  bool by_arc;  // places are arc lengths: it was traced by arcs, or a march needed one
  bool marched;
  bool jumped;       // such a leap has landed on another part of the branch
  double low, high;  // the band, rad/s
  double *stop;      // frequencies that the branch must pass through, rising
  int stops;
  Piece *piece;
  int pieces, attempts;
  bool traced, broken;  // broken: some of the band has no solution on it
  PathNode *path;
  int nodes;
} Branch;

bool begin_branch(Batch *batch, const Case *own, Branch *branch, int level, bool by_arc);
// From a solution at the main branch's level, that does not lie on it.
bool begin_isolated_branch(Batch *batch, const Case *own, Branch *branch, const Branch *known,
                           const double *seed);
bool continue_branch(Batch *batch, const Case *own, Branch *branch);

// stops.c
// Sets the band, and the stops in it.
bool list_stops(Batch *batch, const Case *own, Branch *branch);

// path.c
bool join_pieces(Batch *batch, Branch *branch);
// Whether a solution is at a frequency between two others, with about their amplitudes.
bool lies_between(const System *system, const double *node, const double *first,
                  const double *second);
bool lies_on(const System *system, const double *node, const Branch *branch);
// The node at or before a place; never the last, if there are two.
const PathNode *segment_at(const Branch *branch, double at);
// Adds the branch's solution at a place to `solution`, of the given level, and returns the
// frequency there.
double interpolate_branch(const Batch *batch, const Branch *branch, double at, double *solution,
                          int level);

#endif
