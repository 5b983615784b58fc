// A sweep and its condensed model, arranged as the kernels want them.
#ifndef SSW_HOST_PLAN_PROBLEM_H
#define SSW_HOST_PLAN_PROBLEM_H

#include "host/design/design.h"
#include "host/model/condensed.h"
#include "host/plan/pattern.h"
#include "host/plan/stuck.h"

// A joint as the tables have it. An interface's contacts follow each other, in terms and in
// constants, and on a whole wheel so do the sectors'.
typedef struct {
  const char *name;
  const JointSpec *spec;
  int term, constant;
  int count;  // of an interface's contacts, or else 1; times the sectors of a whole wheel
  const Contact *contact;  // [count], of an interface; else NULL
} Joint;

// Which of a family's shapes a port of the system has.
typedef struct {
  int vector, sector;
} PortSource;

// A whole wheel has every sector's probes, one sector's after another.
typedef struct Problem Problem;
struct Problem {
  const Spec *spec;
  Design design;
  Condensed model;
  System system;
  Joint *joint;  // in the order of the sweep file
  int joints;
  int *model_port;  // [system.ports]: for a model of FRFs, which of its ports each is
  int history_points;
  int top_harmonic;       // of the loads
  bool iterative;         // harmonic balance is by GMRES, and every term is a joint of the system
  Stuck *stuck;           // NULL unless that, a preload or a floating body needs it
  const double *central;  // the constants of the design's central case
  PortSource *column;     // [system.ports]
  Pattern pattern;        // of a mistuned case; else empty
  // Of a sector, whose own system is that of no nodal diameter; else NULL.
  Problem *diameter;         // [sectors / 2 + 1]; one that is never met has no modes
  const double *quadrature;  // at a nodal diameter: the imaginary parts of system.shape
  // Where a job carries its structure, among its constants; else NULL and 0.
  const int *table;  // for each class of harmonics
  int supported;
};

bool make_problem(Arena *arena, const Spec *spec, Richness richness, Problem *problem);

// The central problem with a case's own structure. Sets *why if that is impossible.
bool make_variant(Arena *arena, const Problem *central, const double *parameters, bool tuned,
                  Problem *variant, const char **why);

// What a wave meets. One that runs backwards has the conjugate shapes.
typedef struct {
  const Problem *problem;
  int sense;
} Travel;

static inline int joint_terms(const Joint *joint) { return joint->count * joint->spec->directions; }

// The model's dashpots are the last terms, and a cavity's modes are the first of those.
static inline int first_dashpot(const Problem *problem) {
  return problem->system.terms - problem->model.dashpots;
}

// A term's imaginary stiffness, among a case's constants.
static inline double term_loss(const System *system, const double *constants, ptrdiff_t term) {
  return system->term_loss ? constants[system->term_loss + term] : 0;
}

static inline int waves_of(const Problem *problem) {
  return problem->diameter ? problem->spec->wheel.sectors / 2 + 1 : 1;
}

// `order` is a harmonic times the engine order. Any other structure than a sector is met as it is.
static inline Travel travel_of(const Problem *problem, int order) {
  const int sectors = problem->spec->wheel.sectors;
  if (!problem->diameter) return (Travel){problem, 1};
  return (Travel){problem->diameter + folded(order, sectors),
                  2 * (order % sectors) > sectors ? -1 : 1};
}

static inline double complex travelling_shape(Travel wave, ptrdiff_t mode, ptrdiff_t port) {
  const ptrdiff_t entry = mode * wave.problem->system.ports + port;
  const double *quadrature = wave.problem->quadrature;
  return complex_of(wave.problem->system.shape[entry],
                    quadrature ? wave.sense * quadrature[entry] : 0);
}

#endif
