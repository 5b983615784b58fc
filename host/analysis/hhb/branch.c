// Traces a case's branch across the band.
// A march goes upwards through the listed frequencies, and calls on an arc only to get round a
// fold. Otherwise an arc runs each way from a first solution, beyond the band for as long as the
// branch might still come back.
#include "host/analysis/hhb/branch.h"

#include <string.h>

enum {
  MOST_ARC_NODES = 6000,      // of a piece; more is a branch that runs in circles
  MOST_DETOUR_NODES = 400,    // round one fold of a march
  MOST_ISOLATED_NODES = 600,  // of a piece of an isolated branch
  MOST_STARTS = 4,            // of an arc, each at half the frequency of the last
};
#define LEAP 1.0005     // the factor on the frequency: past a corner, and well within a resonance
#define FAR_APART 1.05  // as a ratio: a march between two such points costs more than a fresh start
#define TURNED_BACK 0.999  // likewise: an arc that is so far below its start has met no mere corner
#define MOST_LEAP 0.25     // of the probes' motion, on one part of the branch
#define FOLDING_GROWTH 0.25  // of the motion, per relative change of frequency
#define FARTHEST 8.0         // the factor on the band's edge at which an arc stops
#define BEYOND 1.1  // and the factor on its frequency over which it must have been dying down

static void set_guess(const Batch *batch, const Branch *branch, double *job, const double *node) {
  job[JOB_GUESSED] = 1;
  add_solution(batch, job + BALANCE_JOB_FIELDS, branch->level,
               node_solution(&batch->solver->problem->system, node), branch->level, 1);
}

// Goes on from the piece's last node, or leaps from it, or starts afresh at its next stop.
static bool submit_march(Batch *batch, const Case *own, const Branch *branch, Piece *piece,
                         const double *from, double step) {
  double frequency = branch->stop[piece->stop];
  if (from) {
    frequency = piece->leapt ? fmin(frequency, LEAP * from[NODE_FREQUENCY]) : from[NODE_FREQUENCY];
  }
  double *job =
      submit_balance(batch, own, branch->level, BALANCE_MARCH, frequency, &piece->receipt);
  TRY(job);
  if (from) set_guess(batch, branch, job, from);
  job[JOB_STEP] = step;
  job[JOB_STOPS] = fmin(MOST_STOPS, piece->last_stop - piece->stop + 1);
  memcpy(job + BALANCE_JOB_FIELDS + unknowns_at(batch, branch->level), branch->stop + piece->stop,
         (size_t)job[JOB_STOPS] * sizeof *job);
  piece->pending = true;
  return true;
}

// Goes on from `from`, away from `before`; without `before`, in the piece's heading; without
// `from`, afresh.
static bool submit_arc(Batch *batch, const Case *own, const Branch *branch, Piece *piece,
                       const double *from, const double *before, double step) {
  const System *system = &batch->solver->problem->system;
  const int unknowns = unknowns_at(batch, branch->level);
  const double frequency = from ? from[NODE_FREQUENCY] : branch->low / (1 << branch->attempts);
  double *job = submit_balance(batch, own, branch->level, BALANCE_ARC, frequency, &piece->receipt);
  TRY(job);
  double *direction = job + BALANCE_JOB_FIELDS + unknowns;
  if (from) set_guess(batch, branch, job, from);
  for (int i = 0; before && i < unknowns; i++) {
    direction[i] = node_solution(system, from)[i] - node_solution(system, before)[i];
  }
  direction[unknowns] = before ? frequency - before[NODE_FREQUENCY] : piece->heading;
  int first = 0;
  while (first + MOST_STOPS < branch->stops && branch->stop[first + MOST_STOPS / 2] < frequency) {
    first++;
  }
  job[JOB_STEP] = step;
  job[JOB_STOPS] = fmin(MOST_STOPS, branch->stops - first);
  if (branch->stops) {
    memcpy(direction + unknowns + 1, branch->stop + first, (size_t)job[JOB_STOPS] * sizeof *job);
  }
  piece->pending = true;
  return true;
}

// Neighbouring pieces share a stop, so that the steps are watched all the way.
static bool begin_shared_marches(Batch *batch, const Case *own, Branch *branch) {
  const int gaps = branch->stops - 1;
  branch->pieces =
      (int)fmax(fmax(1, ceil(gaps / (MOST_STOPS - 1.))), fmin((double)batch->jobs_per_case, gaps));
  NEW(&batch->arena, branch->piece, (size_t)branch->pieces);
  for (long long i = 0; i < branch->pieces; i++) {
    Piece *piece = branch->piece + i;
    piece->stop = (int)(i * gaps / branch->pieces);
    piece->last_stop = (int)((i + 1) * gaps / branch->pieces);
    TRY(submit_march(batch, own, branch, piece, NULL, 0));
  }
  return true;
}

// Between folds two pieces might find different solutions at a shared stop, so a march is cut only
// where single points are far apart. Nothing between those is solved.
static bool begin_separate_marches(Batch *batch, const Case *own, Branch *branch) {
  const bool whole = batch->solver->problem->spec->analysis.refine_peak;
  for (int i = 0; i < branch->stops; i++) {
    if (i == 0 || (!whole && branch->stop[i] > FAR_APART * branch->stop[i - 1])) {
      GROW(&batch->arena, branch->piece, (size_t)branch->pieces);
      branch->piece[branch->pieces++] = (Piece){.stop = i};
    }
    branch->piece[branch->pieces - 1].last_stop = i;
  }
  for (int i = 0; i < branch->pieces; i++) {
    TRY(submit_march(batch, own, branch, branch->piece + i, NULL, 0));
  }
  return true;
}

bool begin_branch(Batch *batch, const Case *own, Branch *branch, int level, bool by_arc) {
  *branch = (Branch){.level = level, .by_arc = by_arc, .marched = !by_arc};
  TRY(list_stops(batch, own, branch));

  if (!by_arc) {
    if (may_fold(batch)) return begin_separate_marches(batch, own, branch);
    return begin_shared_marches(batch, own, branch);
  }
  branch->pieces = 2;
  NEW(&batch->arena, branch->piece, 2);
  branch->piece[0].heading = -1;
  branch->piece[1].heading = 1;
  return submit_arc(batch, own, branch, branch->piece + 1, NULL, NULL, 0);
}

bool begin_isolated_branch(Batch *batch, const Case *own, Branch *branch, const Branch *known,
                           const double *seed) {
  *branch = (Branch){.level = known->level, .known = known, .by_arc = true, .pieces = 2};
  TRY(list_stops(batch, own, branch));
  NEW(&batch->arena, branch->piece, 2);
  branch->piece[0].heading = -1;
  branch->piece[1].heading = 1;
  return submit_arc(batch, own, branch, branch->piece + 1, seed, NULL, 0);
}

// A job that goes on from a node begins by repeating it.
static bool keep_nodes(Batch *batch, Piece *piece, const double *result) {
  const size_t size = (size_t)batch->rung[piece->receipt.rung]->plan.balance.node_size;
  const size_t count = (size_t)result[RESULT_NODES];
  const double *nodes = result + BALANCE_RESULT_FIELDS;
  piece->pending = false;
  const bool arc = piece->receipt.rung % RUNGS_A_LEVEL == BALANCE_ARC;
  const bool repeats =
      piece->nodes && count && (arc || nodes[NODE_FREQUENCY] == last_node(piece)[NODE_FREQUENCY]);
  for (size_t i = repeats; i < count; i++) {
    GROW(&batch->arena, piece->node, (size_t)piece->nodes);
    piece->node[piece->nodes++] = nodes + i * size;
  }
  return true;
}

static void pass_stops(const Branch *branch, Piece *piece) {
  const double *last = last_node(piece);
  while (last && piece->stop <= piece->last_stop &&
         branch->stop[piece->stop] <= last[NODE_FREQUENCY]) {
    piece->stop++;
  }
}

static bool submit_detour(Batch *batch, const Case *own, const Branch *branch, Piece *piece,
                          double step) {
  const double *before = piece->nodes > 1 ? piece->node[piece->nodes - 2] : NULL;
  piece->heading = 1;
  return submit_arc(batch, own, branch, piece, last_node(piece),
                    before && before[NODE_SOLVED] > 0 ? before : NULL, step);
}

// The way round an interface's fold takes thousands of Newton steps, and only its peak needs that.
static bool follows_folds(const Batch *batch) {
  const Spec *spec = batch->solver->problem->spec;
  return !spec->interfaces || spec->analysis.refine_peak;
}

// The march starts afresh at its next stop, as the structure would jump in a slow run-up.
static bool leave_fold(Batch *batch, const Case *own, const Branch *branch, Piece *piece) {
  piece->nodes = piece->marched;
  piece->fold = 0;
  if (!piece->brink) piece->brink = last_node(piece);
  return submit_march(batch, own, branch, piece, NULL, 0);
}

// An arc takes a march round a fold, and hands back when it has passed that frequency and heads
// upwards. If it is lost, the march leaps on from the highest frequency that was reached.
static bool continue_detour(Batch *batch, const Case *own, Branch *branch, Piece *piece) {
  const double *result = collect_for_good(batch, piece->receipt);
  const int known = piece->nodes;
  TRY(keep_nodes(batch, piece, result));
  for (int i = known; i < piece->nodes && piece->node[i][NODE_SOLVED] > 0; i++) {
    if (piece->node[i][NODE_FREQUENCY] <= fmax(piece->fold, piece->node[i - 1][NODE_FREQUENCY])) {
      continue;
    }
    piece->nodes = i + 1;
    piece->fold = 0;
    pass_stops(branch, piece);
    if (piece->stop > piece->last_stop) return true;
    return submit_march(batch, own, branch, piece, last_node(piece), 0);
  }
  const bool moved = piece->nodes > known && last_node(piece)[NODE_SOLVED] > 0;
  const double reached = last_node(piece)[NODE_FREQUENCY];
  const bool turned =
      moved && reached < TURNED_BACK * piece->node[piece->marched - 1][NODE_FREQUENCY];
  if (turned && !follows_folds(batch)) return leave_fold(batch, own, branch, piece);
  const bool near =
      reached > branch->low / FARTHEST && piece->nodes < piece->marched + MOST_DETOUR_NODES;
  if (moved && near && result[RESULT_OUTCOME] == BRANCH_GOES_ON) {
    return submit_detour(batch, own, branch, piece, result[RESULT_STEP]);
  }
  int highest = piece->marched - 1;
  for (int i = highest; i < piece->nodes && piece->node[i][NODE_SOLVED] > 0; i++) {
    if (piece->node[i][NODE_FREQUENCY] > piece->node[highest][NODE_FREQUENCY]) highest = i;
  }
  piece->nodes = highest + 1;
  piece->fold = 0;
  piece->leapt = true;
  pass_stops(branch, piece);
  if (piece->stop > piece->last_stop) return true;
  return submit_march(batch, own, branch, piece, last_node(piece), 0);
}

static void judge_leap(const Batch *batch, Branch *branch, Piece *piece, const double *result) {
  const double *landed = result + BALANCE_RESULT_FIELDS;
  piece->leapt = false;
  if (result[RESULT_NODES] == 0 || landed[NODE_SOLVED] == 0) return;
  if (probe_difference(&batch->solver->problem->system, landed, last_node(piece)) > MOST_LEAP) {
    branch->jumped = true;
  }
}

static bool continue_march(Batch *batch, const Case *own, Branch *branch, Piece *piece) {
  if (piece->fold > 0) return continue_detour(batch, own, branch, piece);
  const double *result = collect_for_good(batch, piece->receipt);
  if (piece->leapt) judge_leap(batch, branch, piece, result);
  TRY(keep_nodes(batch, piece, result));
  const double *last = last_node(piece);
  pass_stops(branch, piece);

  if (result[RESULT_OUTCOME] == BRANCH_FOLDS && piece->nodes <= MOST_ARC_NODES) {
    piece->fold = fmin(branch->stop[piece->stop], last[NODE_FREQUENCY] + result[RESULT_STEP]);
    piece->marched = piece->nodes;
    return submit_detour(batch, own, branch, piece, 0);
  }
  const bool lost = result[RESULT_OUTCOME] == BRANCH_LOST || piece->nodes > MOST_ARC_NODES;
  branch->broken = branch->broken || lost;

  if (lost) piece->stop += result[RESULT_NODES] == 0 || piece->nodes > MOST_ARC_NODES;
  const bool goes_on = !lost && last && last[NODE_SOLVED] > 0;
  if (piece->stop > piece->last_stop) return true;
  return submit_march(batch, own, branch, piece, goes_on ? last : NULL,
                      goes_on ? result[RESULT_STEP] : 0);
}

// Outside the band an arc has reason to go on while it heads back, or while the joints' motion
// grows towards a fold.
static bool has_left(Batch *batch, const Branch *branch, Piece *piece, int index) {
  const System *system = &batch->solver->problem->system;
  const double *node = piece->node[index];
  const double *before = piece->node[index - 1];
  const double frequency = node[NODE_FREQUENCY];
  const int side = (frequency > branch->high) - (frequency < branch->low);
  const double outward = log(frequency / before[NODE_FREQUENCY]) * side;
  const double growth =
      log(solution_distance(batch, branch->level, node_solution(system, node), NULL) /
          solution_distance(batch, branch->level, node_solution(system, before), NULL));
  if (outward <= 0 || growth > FOLDING_GROWTH * outward || index == 1) piece->turned_at = frequency;
  if (outward <= 0) return false;
  return fabs(log(frequency / piece->turned_at)) > log(BEYOND) ||
         frequency > FARTHEST * branch->high || frequency < branch->low / FARTHEST;
}

// An isolated branch ends where it passes its first node again, or meets the main one after all.
static bool has_ended(const Batch *batch, Branch *branch, const Piece *piece, int index) {
  const System *system = &batch->solver->problem->system;
  const double *node = piece->node[index];
  const double *before = piece->node[index - 1];
  if (!branch->known) return false;
  branch->closed = piece->heading > 0 && index > 2 &&
                   node[NODE_FREQUENCY] > before[NODE_FREQUENCY] &&
                   lies_between(system, piece->node[0], before, node);
  return branch->closed || index >= MOST_ISOLATED_NODES || lies_on(system, node, branch->known);
}

static bool continue_arc(Batch *batch, const Case *own, Branch *branch, Piece *piece) {
  const double *result = collect_for_good(batch, piece->receipt);
  const int known = piece->nodes;
  TRY(keep_nodes(batch, piece, result));
  for (int i = known; i < piece->nodes; i++) {
    if (piece->node[i][NODE_SOLVED] == 0) piece->nodes = i;
    if (i > 0 && i < piece->nodes &&
        (has_ended(batch, branch, piece, i) || has_left(batch, branch, piece, i))) {
      piece->nodes = i + 1;
      return true;
    }
  }
  const double *last = last_node(piece);

  // Between two folds a first solution can be hard to come by; lower down the response is nearer to
  // static.
  if (!last && piece->heading > 0 && !branch->known) {
    branch->attempts++;
    if (branch->attempts < MOST_STARTS) return submit_arc(batch, own, branch, piece, NULL, NULL, 0);
  }
  if (result[RESULT_OUTCOME] == BRANCH_GOES_ON && piece->nodes > known + 1 &&
      piece->nodes < MOST_ARC_NODES) {
    return submit_arc(batch, own, branch, piece, last, piece->node[piece->nodes - 2],
                      result[RESULT_STEP]);
  }
  const bool beyond = last && (last[NODE_FREQUENCY] > branch->high ||
                               (last[NODE_FREQUENCY] <= branch->low && piece->heading < 0));
  branch->broken = branch->broken || (last ? !beyond : piece->heading > 0);
  return true;
}

bool continue_branch(Batch *batch, const Case *own, Branch *branch) {
  const bool unstarted = branch->by_arc && branch->piece[1].nodes == 0;
  const bool going_up = branch->known && branch->piece[1].pending;
  bool pending = false;
  for (Piece *piece = branch->piece; piece < branch->piece + branch->pieces; piece++) {
    if (piece->pending) {
      if (branch->by_arc) {
        TRY(continue_arc(batch, own, branch, piece));
      } else {
        TRY(continue_march(batch, own, branch, piece));
      }
    }
    pending = pending || piece->pending;
  }

  // The arc downwards sets out as soon as there is a first node; on an isolated branch, only if the
  // other has not come round.
  const bool sets_out = branch->known ? going_up && !pending && !branch->closed : unstarted;
  if (sets_out && branch->piece[1].nodes && branch->attempts == 0) {
    return submit_arc(batch, own, branch, branch->piece, branch->piece[1].node[0], NULL, 0);
  }
  if (pending) return true;
  return join_pieces(batch, branch);
}
