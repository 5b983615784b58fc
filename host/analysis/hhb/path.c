// A traced branch as one path, and the solutions along it.
#include "host/analysis/hhb/branch.h"

enum {
  FREQUENCY_WEIGHT = 5,  // of a relative change of frequency in arc length, against one of motion
};

#define NEAR_AMPLITUDE 1.1  // as a ratio: what a straight line between two nodes may miss by

bool lies_between(const System *system, const double *node, const double *first,
                  const double *second) {
  const double frequency = node[NODE_FREQUENCY];
  bool between = (first[NODE_FREQUENCY] - frequency) * (second[NODE_FREQUENCY] - frequency) <= 0;
  for (int p = 0; between && p < system->probes; p++) {
    const double own = probe_scale(system, node, p);
    const double ends[] = {probe_scale(system, first, p), probe_scale(system, second, p)};
    between = own * NEAR_AMPLITUDE >= fmin(ends[0], ends[1]) &&
              own <= NEAR_AMPLITUDE * fmax(ends[0], ends[1]);
  }
  return between;
}

bool lies_on(const System *system, const double *node, const Branch *branch) {
  for (int i = 1; i < branch->nodes; i++) {
    if (lies_between(system, node, branch->path[i - 1].node, branch->path[i].node)) return true;
  }
  return false;
}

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

// A loop is cut where it is lowest, and runs upwards in frequency where it is highest. Its last
// node lies just beyond its first.
static void open_loop(Batch *batch, Branch *branch, const Piece *piece) {
  const int count = piece->nodes - 1;
  int lowest = 0;
  int highest = 0;
  for (int i = 0; i < count; i++) {
    const double amplitude = amplitude_of(piece->node[i], 0);
    if (amplitude < amplitude_of(piece->node[lowest], 0)) lowest = i;
    if (amplitude > amplitude_of(piece->node[highest], 0)) highest = i;
  }
  const bool rises = piece->node[highest + 1][NODE_FREQUENCY] >
                     piece->node[(highest + count - 1) % count][NODE_FREQUENCY];
  for (int i = 0; i <= count; i++) {
    add_to_path(batch, branch, piece->node[(lowest + (rises ? i : count - i)) % count]);
  }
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
  if (branch->closed) {
    open_loop(batch, branch, branch->piece + 1);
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
