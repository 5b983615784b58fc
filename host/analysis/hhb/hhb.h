// The `hhb` analysis. A case first traces its branch across the band (branch.c). The listed points
// are then taken from it and refined (points.c), and so is each probe's peak (peaks.c).
#ifndef SSW_HOST_ANALYSIS_HHB_HHB_H
#define SSW_HOST_ANALYSIS_HHB_HHB_H

#include "host/analysis/response.h"
#include "host/analysis/summit.h"

enum { MOST_LEVELS = 8, RECORDED_POINT = BALANCE_ARC + 1, RUNGS_A_LEVEL };

// The sets of harmonics. Each level's orders begin with those of the level below. With fixed
// harmonics there is one.
typedef struct {
  int count;
  const int *order;
  int solved[MOST_LEVELS], harmonics[MOST_LEVELS], samples[MOST_LEVELS];
} Levels;

// A solved node of the branch. Its place is its frequency in rad/s or, where there may be folds,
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
  double heading;       // of an arc: 1 if it set out towards higher frequencies, else -1
  double turned_at;     // of an arc: the frequency at which it last had reason to go on
} Piece;

typedef struct {
  int level;
  double low, high;  // the band, rad/s
  double *stop;      // frequencies that the branch must pass through, rising
  int stops;
  Piece *piece;
  int pieces, attempts;
  bool traced, broken;  // broken: some of the band has no solution on it
  PathNode *path;
  int nodes;
} Branch;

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
  int probe, level;
  Summit summit;
  Receipt receipt[SUMMIT_ROUND + 1];
  double asked[SUMMIT_ROUND + 1];
  int asked_count;
  double *offset;  // from the branch to this level's solution: the unknowns, then the frequency
  double change;   // of the top, from the level before; NaN at first
  double below;    // the top at the level before, or 0
  double edge[2];  // the frequencies at the ends of the summit's range
  bool done;
  Peak peak;
} Climb;

typedef struct {
  Branch branch;
  Listed *listed;
  int listed_count, points_pending;
  Climb **climb;
  int climbs;
  bool refining, rechecked, finished;
  Peak *peak;
} Hhb;

static inline const Levels *levels_of(const Batch *batch) { return batch->solver->settings; }
static inline bool may_fold(const Batch *batch) {
  return batch->solver->problem->spec->traits & LAW_FOLDS;
}

static inline int unknowns_at(const Batch *batch, int level) {
  return 2 * levels_of(batch)->solved[level] * batch->solver->problem->system.nonlinear_terms;
}

// From the last two changes between levels and the estimate of what is left out. No one of them is
// safe alone: the estimate knows nothing of the sampling, and two levels can agree by chance.
// `before` is NaN at the first change, which together with the estimate has been seen to fall short
// of the error by a factor of four.
static inline double truncation_error(double change, double before, double left_out) {
  return isnan(before) ? 6 * (change + left_out) : fmax(change, before / 4) + left_out;
}

// hhb.c
// Submits a job of a kind, which is a BalanceTask or RECORDED_POINT. Returns its fields, or NULL.
double *submit_balance(Batch *batch, const Case *own, int level, int kind, double frequency,
                       Receipt *receipt);
// Adds factor * a solution of one level to one of the same or a higher level.
void add_solution(const Batch *batch, double *to, int to_level, const double *from, int from_level,
                  double factor);
// The weighted distance between two solutions of a level; `other` may be NULL for zero.
double solution_distance(Batch *batch, int level, const double *solution, const double *other);
// A lasting copy of a point job's node, or NULL in *node if it found none.
bool keep_node(Batch *batch, Receipt receipt, const double **node);
// The relative error that Ren 4.76 estimates for a probe, or for the worst of them if `probe` is
// -1.
double left_out(const System *system, const double *node, int probe);

// branch.c
bool begin_branch(Batch *batch, const Case *own, Branch *branch, int level);
bool continue_branch(Batch *batch, const Case *own, Branch *branch);
// The node at or before a place; never the last, if there are two.
const PathNode *segment_at(const Branch *branch, double at);
// Adds the branch's solution at a place to `solution`, of the given level, and returns the
// frequency there.
double interpolate_branch(const Batch *batch, const Branch *branch, double at, double *solution,
                          int level);

// points.c
bool begin_points(Batch *batch, const Case *own, Hhb *hhb);
bool continue_points(Batch *batch, const Case *own, Hhb *hhb);

// Adds the multiplier to a finished point. One that cannot be found makes the point inaccurate.
bool judge_stability(const Batch *batch, const Case *own, Listed *listed);

// floquet.c
#define STABLE_MULTIPLIER 1.0001  // an undamped or rigid-body motion has exactly one
// NaN if it does not converge.
bool largest_multiplier(const Batch *batch, const Case *own, const double *node, int level,
                        double *multiplier);

// peaks.c

bool begin_peaks(Batch *batch, const Case *own, Hhb *hhb);
bool continue_peaks(Batch *batch, const Case *own, Hhb *hhb);
// Climbs from any listed point that has ended up higher than its probe's peak.
bool recheck_peaks(Batch *batch, const Case *own, Hhb *hhb);
Peak highest_peak(const Hhb *hhb, int probe);

#endif
