// From a case's parameters to the constants that begin its jobs.
#ifndef SSW_HOST_PLAN_CONSTANTS_H
#define SSW_HOST_PLAN_CONSTANTS_H

#include "host/plan/problem.h"

enum { REASON_BYTES = 200 };

// Fills constants[system.constants], but for the static equilibrium and a carried structure. If the
// parameters are impossible, returns false and says why.
bool case_constants(const Problem *problem, const double *parameters, double *constants,
                    char reason[REASON_BYTES]);

// What sets one of a joint's contacts or sectors apart. Either may be NULL.
typedef struct {
  const Contact *contact;
  const double *scale;  // [SCATTER_KINDS]
} JointPlace;

// For one joint, or one contact of an interface. `outputs` says where its results go.
bool prepare_joint(const JointSpec *joint, JointPlace place, const double *parameters,
                   const LawSetup *outputs, char *reason);

int law_constants(const JointSpec *joint);
int load_constants(const Spec *spec);

#endif
