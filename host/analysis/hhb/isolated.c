#include "host/analysis/hhb/isolated.h"

#include <string.h>

#include "host/analysis/linear.h"

typedef enum { SPRINGS_SLIDING, SPRINGS_STUCK, SPRINGS_HALF_OPEN, SPRING_SETS } Springs;
enum { MOST_SEEDS = 32 };
#define LEFT_BY_FRICTION \
  0.1                    // of a sliding resonance, where the load barely overcomes the friction
#define BAND_MARGIN 1.2  // the factor on the band's edges within which a branch may reach into it
#define SAME_SEED 1e-6   // relative, in frequency
#define OTHER_SOLUTION 0.1  // the least difference of the probes
#define SAME_POINT 3        // times the tolerance

static bool looks_for_isolated(const Batch *batch) {
  const Problem *problem = batch->solver->problem;
  return may_fold(batch) && problem->spec->analysis.tolerance && !problem->iterative &&
         !problem->model.lines;
}

// In a motion far larger than its gap or its preload allows for, a contact or a stop is closed for
// half the time.
static void set_springs(const Problem *problem, const Case *own, Springs set, double *spring) {
  const System *system = &problem->system;
  springs_at_rest(problem, own, spring, spring + system->terms);
  for (const JointPlan *joint = system->joint;
       set != SPRINGS_STUCK && joint < system->joint + system->joints; joint++) {
    if (joint->traits & LAW_MEMBRANE) continue;
    const bool opens = joint->traits & LAW_ASYMMETRIC;
    for (int d = opens; d < joint->directions && !(joint->traits & LAW_CONSERVATIVE); d++) {
      spring[joint->term + d] = 0;
    }
    if (opens && set == SPRINGS_HALF_OPEN) spring[joint->term] = own->constants[joint->term] / 2;
  }
}

// From that share of the linear motion.
static bool add_seed(Batch *batch, const Case *own, const Branch *main, const double *spring,
                     double frequency, double share, Isolated *isolated) {
  const System *system = &batch->solver->problem->system;
  const Levels *levels = levels_of(batch);
  double complex *motion;
  if (isolated->seeds == MOST_SEEDS) return true;
  for (int i = 0; i < isolated->seeds; i++) {
    if (isolated->seed[i].share == share &&
        fabs(isolated->seed[i].frequency - frequency) < SAME_SEED * frequency) {
      return true;
    }
  }
  TRY(respond_linearly(&batch->arena, wave_of(own, 1), own, spring, frequency, &motion));
  motion += (ptrdiff_t)system->terms * system->terms;
  if (!isfinite(cabs(*motion))) return true;

  Seed *seed = isolated->seed + isolated->seeds;
  isolated->seeds++;
  seed->frequency = frequency;
  seed->share = share;
  TRY(submit_balance(batch, own, main->level, BALANCE_POINT, frequency, &seed->plain));
  double *job = submit_balance(batch, own, main->level, BALANCE_POINT, frequency, &seed->resonant);
  TRY(job);
  job[JOB_GUESSED] = 1;
  double *first_harmonic = job + BALANCE_JOB_FIELDS + (levels->order[0] == 0 ? 2 : 0);
  for (ptrdiff_t t = 0; t < system->nonlinear_terms; t++) {
    motion[t] *= share;
    memcpy(first_harmonic + 2 * t * levels->solved[main->level], motion + t, sizeof *motion);
  }
  return true;
}

static bool submit_seeds(Batch *batch, const Case *own, const Branch *main, Isolated *isolated) {
  const Problem *problem = batch->solver->problem;
  const System *system = &problem->system;
  const size_t modes = (size_t)system->modes;
  Arena scratch = {.error = batch->arena.error};
  NEW(&batch->arena, isolated->seed, MOST_SEEDS);
  double *spring =
      arena_take(&scratch, 2 * (size_t)system->terms + modes * (modes + 4), sizeof *spring);
  bool sound = spring;
  for (Springs set = 0; sound && set < SPRING_SETS; set++) {
    double *frequency = spring + 2 * (ptrdiff_t)system->terms;
    const Stiffened model = with_springs(wave_of(own, 1).problem, spring);
    set_springs(problem, own, set, spring);
    sound = stiffened_frequencies(&model, frequency + modes, frequency, scratch.error);
    for (size_t i = 0; sound && i < modes && isolated->seeds < MOST_SEEDS; i++) {
      if (frequency[i] < main->low / BAND_MARGIN || frequency[i] > main->high * BAND_MARGIN) {
        continue;
      }
      sound = add_seed(batch, own, main, spring, frequency[i], 1, isolated);
      if (sound && set == SPRINGS_SLIDING) {
        sound = add_seed(batch, own, main, spring, frequency[i], LEFT_BY_FRICTION, isolated);
      }
    }
  }
  arena_release(&scratch);
  return sound;
}

// Where the main branch has not been traced throughout, the solution from rest stands in for it.
static bool collect_seeds(Batch *batch, const Branch *main, Isolated *isolated) {
  const System *system = &batch->solver->problem->system;
  for (Seed *seed = isolated->seed; seed < isolated->seed + isolated->seeds; seed++) {
    const double *plain;
    TRY(keep_node(batch, seed->plain, &plain));
    TRY(keep_node(batch, seed->resonant, &seed->node));
    const bool traced =
        !main->marched && seed->frequency >= main->low && seed->frequency <= main->high;
    if (traced || !seed->node) continue;
    if (!plain || probe_difference(system, seed->node, plain) < OTHER_SOLUTION) seed->node = NULL;
  }
  return true;
}

static bool is_new(const System *system, const double *node, const Trace *main,
                   const Isolated *isolated) {
  bool known = !node || lies_on(system, node, &main->branch);
  for (int i = 0; !known && i < isolated->count; i++) {
    known = lies_on(system, node, &isolated->trace[i]->branch);
  }
  return !known;
}

static bool is_listed(const Problem *problem, const Point *point, const Points *points) {
  for (const Listed *other = points->listed; other < points->listed + points->count; other++) {
    if (other->point.hz != point->hz || !other->point.node) continue;
    if (probe_difference(&problem->system, point->node, other->point.node) <
        SAME_POINT * problem->spec->analysis.tolerance) {
      return true;
    }
  }
  return false;
}

// Drops the points that have no solution, or one that another branch has.
static void keep_new_points(const Problem *problem, const Trace *main, const Isolated *isolated) {
  Points *points = &isolated->trace[isolated->count - 1]->points;
  int kept = 0;
  for (int i = 0; i < points->count; i++) {
    const Point *point = &points->listed[i].point;
    bool known = !point->node || is_listed(problem, point, &main->points);
    for (int other = 0; !known && other + 1 < isolated->count; other++) {
      known = is_listed(problem, point, &isolated->trace[other]->points);
    }
    if (!known) points->listed[kept++] = points->listed[i];
  }
  points->count = kept;
}

bool search_isolated(Batch *batch, Case *own, const Trace *main, Isolated *isolated) {
  const Problem *problem = batch->solver->problem;
  if (!isolated->begun) {
    isolated->begun = true;
    if (looks_for_isolated(batch) && !main->branch.broken) {
      TRY(submit_seeds(batch, own, &main->branch, isolated));
    }
    isolated->finished = isolated->seeds == 0;
    return true;
  }
  if (!isolated->collected) {
    isolated->collected = true;
    TRY(collect_seeds(batch, &main->branch, isolated));
  } else {
    Trace *latest = isolated->trace[isolated->count - 1];
    TRY(continue_trace(batch, own, latest));
    if (!latest->finished) return true;
    keep_new_points(problem, main, isolated);
  }

  // Trace the next seed that lies on no branch so far.
  while (isolated->next < isolated->seeds && isolated->count < MOST_ISOLATED) {
    const double *node = isolated->seed[isolated->next++].node;
    if (!is_new(&problem->system, node, main, isolated)) continue;
    Trace *trace;
    NEW(&batch->arena, trace, 1);
    isolated->trace[isolated->count++] = trace;
    return begin_isolated_branch(batch, own, &trace->branch, &main->branch, node);
  }
  isolated->finished = true;
  return true;
}
