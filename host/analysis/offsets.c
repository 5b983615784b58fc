#include "host/analysis/offsets.h"

#include "host/analysis/cautions.h"
#include "host/analysis/linear.h"
#include "kernels/laws/table.h"

enum { MOST_JUDGED_TERMS = 48 };  // an interface always has stuck contacts beside slipping ones
#define EARLIER_MOTION 4    // times the present one: a start from rest overshoots about twofold
#define NEARLY_STATIC 1e-3  // of the frequency, which keeps a rigid body's flexibility finite

typedef struct {
  const System *system;
  const double *constants;
  const Point *point;
} Motions;

static double amplitude_at(const Motions *motions, int term) {
  return node_term(motions->system, motions->point->node, term)[NODE_TERM_AMPLITUDE];
}

static double least_pressing(const Motions *motions, const JointPlan *joint) {
  return contact_pressing((const cell *)motions->constants + joint->constant,
                          lowest_motion(motions->system, motions->point, joint->term));
}

// The force that the stuck sliders could have been left with, along a tangent or a joint's one
// direction.
static double held_force(const Motions *motions, const JointPlan *joint, int term) {
  const double *constant = motions->constants + joint->constant;
  const double amplitude = amplitude_at(motions, term);
  if (joint->traits & LAW_MASING) {
    const Response now = first_loading(joint, (const cell *)constant, amplitude);
    const Response then = first_loading(joint, (const cell *)constant, EARLIER_MOTION * amplitude);
    const Response sliding =
        first_loading(joint, (const cell *)constant, amplitude / NEARLY_STATIC);
    return then.force - now.force - sliding.slope * (EARLIER_MOTION - 1) * amplitude;
  }
  if (joint->law != LAW_contact || term == joint->term) return 0;
  const double pressing = least_pressing(motions, joint);
  double stretch = 0;
  for (int i = CONTACT_SLIDERS; i < joint->constants; i++) {
    stretch += fmax(0, fmin(constant[i] * pressing, EARLIER_MOTION * amplitude) - amplitude);
  }
  return constant[CONTACT_SLIDER_STIFFNESS] * stretch;
}

// The relative change of the motion, if the joint's first term were shifted.
static double effect_of_shift(const Motions *motions, const JointPlan *joint, double shift) {
  const double *constant = motions->constants + joint->constant;
  const double amplitude = amplitude_at(motions, joint->term);
  if (joint->law == LAW_cubic) {
    const double stiffening = 3 * constant[0] * shift * shift;
    return stiffening * amplitude * amplitude * (TWO_PI / 2) / motions->point->node[NODE_WORK];
  }
  if (joint->law == LAW_gap) {
    const double highest =
        lowest_motion(motions->system, motions->point, joint->term) + 2 * amplitude;
    return highest + shift > constant[GAP_WIDTH] ? shift / amplitude : 0;
  }
  if (joint->law != LAW_contact) return 0;

  // A contact matters by its share of the dissipation, and wholly once it opens.
  const double stiffness = constant[CONTACT_NORMAL_STIFFNESS];
  const double least = least_pressing(motions, joint);
  const double most = least + 2 * stiffness * amplitude;
  if (most + stiffness * shift <= 0) return 0;
  if (least < stiffness * shift) return shift / amplitude;
  double energy = 0;
  for (int d = 1; d < joint->directions; d++) {
    energy += node_term(motions->system, motions->point->node, joint->term + d)[NODE_TERM_ENERGY];
  }
  return stiffness * shift / ((least + most) / 2) * energy / motions->point->node[NODE_WORK];
}

// A slider that never slips may have been drawn in further by an earlier motion. The plate then has
// that share of its tension less, and so of its stiffening. Each coordinate is taken at its
// amplitude alone.
static double effect_on_membrane(const Motions *motions) {
  const MembranePlan *plan = &motions->system->membrane;
  const double *slider = motions->constants + plan->constant + MEMBRANE_SLIDERS;
  const double *transfer = slider + SLIDER_CONSTANTS * plan->sliders;
  double square[MOST_COORDINATES];
  double stiffening = 0;  // times the square of the motion
  double tension = TINY;
  double held = 0;
  for (int i = 0; i < plan->coordinates; i++) {
    square[i] = pow(amplitude_at(motions, plan->term + i), 2);
    stiffening += 2 * plan->quartic[SQUARE_OF(i) * (plan->products + 1)] * square[i] * square[i];
  }
  for (ptrdiff_t s = 0; s < plan->sliders; s++, slider += SLIDER_CONSTANTS) {
    double pull = 0;
    for (int i = 0; i < plan->coordinates; i++) {
      pull += transfer[2 * s * plan->products + SQUARE_OF(i)] * square[i];
    }
    const double limit = slider[SLIDER_LIMIT];
    const double drawn_in = fmin(limit, EARLIER_MOTION * fabs(pull) - limit);
    held += fmax(0, drawn_in - fmax(0, fabs(pull) - limit));
    tension += fabs(pull);
  }
  return held / tension * stiffening * (TWO_PI / 2) / motions->point->node[NODE_WORK];
}

static bool find_flexibility(Batch *batch, const Case *own, const Point *point, Offsets *offsets) {
  const Problem *problem = batch->solver->problem;
  const size_t terms = (size_t)problem->system.terms;
  double *spring;
  NEW(&batch->arena, spring, 2 * terms);
  springs_at_rest(problem, own, spring, spring + terms);
  return respond_linearly(&batch->arena, wave_of(own, 0), own, spring,
                          NEARLY_STATIC * TWO_PI * point->hz, &offsets->flexibility);
}

bool judge_offsets(Batch *batch, Case *own, const Point *point, Offsets *offsets) {
  const Problem *problem = batch->solver->problem;
  const System *system = &problem->system;
  const double tolerance = problem->spec->analysis.tolerance;
  const Motions motions = {system, own->constants, point};
  const JointPlan *end = system->joint + system->joints;
  if (!tolerance || !(problem->spec->traits & LAW_FOLDS) || problem->model.lines ||
      system->terms > MOST_JUDGED_TERMS) {
    return true;
  }
  if (!offsets->flexibility) TRY(find_flexibility(batch, own, point, offsets));

  double shift[MOST_JUDGED_TERMS] = {0};
  for (const JointPlan *joint = system->joint; joint < end; joint++) {
    for (int term = joint->term; term < joint->term + joint->directions; term++) {
      const double force = fmax(0, held_force(&motions, joint, term));
      for (int t = 0; t < system->terms; t++) {
        shift[t] += force * cabs(offsets->flexibility[term * system->terms + t]);
      }
    }
  }
  double effect = system->membrane.sliders ? effect_on_membrane(&motions) : 0;
  for (const JointPlan *joint = system->joint; joint < end; joint++) {
    if (shift[joint->term] > 0) {
      effect = fmax(effect, effect_of_shift(&motions, joint, shift[joint->term]));
    }
  }
  if (!(effect > tolerance)) return true;
  return add_caution(batch, own, (Caution){CAUTION_OFFSET, point->hz, fmin(1, effect)});
}
