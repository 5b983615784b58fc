// A sweep and its condensed model, arranged as the kernels want them.
#ifndef SSW_HOST_PLAN_PROBLEM_H
#define SSW_HOST_PLAN_PROBLEM_H

#include "host/design/design.h"
#include "host/model/condensed.h"

typedef struct {
  const char *name;
  const JointSpec *spec;
  int term, constant;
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
  int top_harmonic;  // of the loads
} Problem;

// `richness` multiplies the modes that the sweep asks for.
bool make_problem(Arena *arena, const Spec *spec, int richness, Problem *problem);

enum { REASON_BYTES = 200 };

// Fills constants[system.constants]. If the parameters are impossible, returns false and says why.
bool case_constants(const Problem *problem, const double *parameters, double *constants,
                    char reason[REASON_BYTES]);

// The natural frequencies in rad/s, rising: with the linear joints alone, and with every joint
// stuck. Both arrays are [modes]; `scratch` is [modes (modes + 3)].
bool case_frequencies(const Problem *problem, const double *constants, double *scratch,
                      double *sliding, double *stuck, Error *error);

#endif
