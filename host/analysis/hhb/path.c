// A traced branch as one path, and the solutions along it.
#include "host/analysis/hhb/branch.h"

enum {
  FREQUENCY_WEIGHT = 5,  // of a relative change of frequency in arc length, against one of motion
};

static void add_to_path(Batch *batch, Branch *branch, const double *node) {
  const System *system = &batch->solver->problem->system;
  const PathNode *last = branch->nodes ? branch->path + branch->nodes - 1 : NULL;
  double at = node[NODE_FREQUENCY];
  if (branch->by_arc && last) {
    const double *solution = node_solution(system, node);
    const double size = solution_distance(batch, branch->level, solution, NULL) + TINY;
    const double moved =
        solution_distance(batch, branch->level, solution, node_solution(system, last->node));
    at = last->at + hypot(moved / size, FREQUENCY_WEIGHT * log(at / last->node[NODE_FREQUENCY]));
  } else if (branch->by_arc) {
    at = 0;
  }
  branch->broken = branch->broken || node[NODE_SOLVED] == 0;
  if (node[NODE_SOLVED] == 0 || (last && at <= last->at)) return;
  branch->path[branch->nodes++] = (PathNode){at, node};
}

// Two arcs are joined so that the path runs from its lower end to its higher.
bool join_pieces(Batch *batch, Branch *branch) {
  size_t nodes = 0;
  for (int i = 0; i < branch->pieces; i++) nodes += (size_t)branch->piece[i].nodes;
  NEW(&batch->arena, branch->path, nodes + 1);
  branch->traced = true;
  if (!branch->by_arc) {
    for (int i = 0; i < branch->pieces; i++) {
      branch->by_arc = branch->by_arc || branch->piece[i].marched > 0;
    }
    for (const Piece *piece = branch->piece; piece < branch->piece + branch->pieces; piece++) {
      for (int i = 0; i < piece->nodes; i++) add_to_path(batch, branch, piece->node[i]);
    }
    return true;
  }
  const Piece *first = branch->piece;
  const Piece *second = first + 1;
  if (first->nodes && last_node(first)[NODE_FREQUENCY] > last_node(second)[NODE_FREQUENCY]) {
    first = branch->piece + 1;
    second = branch->piece;
  }
  for (int i = first->nodes - 1; i > 0; i--) add_to_path(batch, branch, first->node[i]);
  for (int i = 0; i < second->nodes; i++) add_to_path(batch, branch, second->node[i]);
  return true;
}

const PathNode *segment_at(const Branch *branch, double at) {
  int low = 0;
  int high = branch->nodes - 1;
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    if (branch->path[middle].at <= at) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return branch->path + low;
}

double interpolate_branch(const Batch *batch, const Branch *branch, double at, double *solution,
                          int level) {
  const System *system = &batch->solver->problem->system;
  const PathNode *from = segment_at(branch, at);
  const PathNode *to = from + (branch->nodes > 1);
  const double share = to > from ? fmax(0, fmin(1, (at - from->at) / (to->at - from->at))) : 0;
  add_solution(batch, solution, level, node_solution(system, from->node), branch->level, 1 - share);
  add_solution(batch, solution, level, node_solution(system, to->node), branch->level, share);
  return branch->by_arc ? from->node[NODE_FREQUENCY] +
                              share * (to->node[NODE_FREQUENCY] - from->node[NODE_FREQUENCY])
                        : at;
}
