// A sweep and its condensed model, arranged as the kernels want them.
#ifndef SSW_HOST_PLAN_PROBLEM_H
#define SSW_HOST_PLAN_PROBLEM_H

#include "host/design/design.h"
#include "host/model/condensed.h"
#include "host/plan/stuck.h"

// A joint as the tables have it. An interface's contacts follow each other, in terms and in
// constants.
typedef struct {
  const char *name;
  const JointSpec *spec;
  int term, constant;
  int count;               // of an interface's contacts; else 1
  const Contact *contact;  // [count], of an interface; else NULL
} Joint;

typedef struct {
  const Spec *spec;
  Design design;
  Condensed model;
  System system;
  Joint *joint;  // in the order of the sweep file
  int joints;
  int *model_port;  // [system.ports]: for a model of FRFs, which of its ports each is
  int history_points;
  int top_harmonic;    // of the loads
  bool iterative;      // harmonic balance is by GMRES, and every term is a joint of the system
  const Stuck *stuck;  // NULL unless that, a preload or a floating body needs it
} Problem;

bool make_problem(Arena *arena, const Spec *spec, Richness richness, Problem *problem);

// In rad/s: of the band, or a bound on that of the nonlinear mode. The latter needs problem->stuck.
double highest_frequency(const Problem *problem);

#endif
