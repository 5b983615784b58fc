// The static equilibrium of one case under its constant loads and interferences. Every joint is
// loaded straight from nothing, as harmonic balance loads its sliders.
#ifndef SSW_HOST_PLAN_EQUILIBRIUM_H
#define SSW_HOST_PLAN_EQUILIBRIUM_H

#include "host/plan/problem.h"

typedef enum {
  EQUILIBRIUM_FOUND,
  EQUILIBRIUM_UNSUPPORTED,  // the loads do not balance, and nothing holds the assembly
  EQUILIBRIUM_NOT_FOUND
} EquilibriumOutcome;

typedef struct {
  EquilibriumOutcome outcome;
  double *motion, *force;  // [terms]
  double *memory;          // [memory_size]: the joints' there
  double *tangent;         // [coordinates][coordinates]: a membrane's, with its sliders stuck
  double *modal;           // [modes]: the position; only for time stepping, and else NULL
} Equilibrium;

// The problem must be preloaded, which system.rest says.
bool solve_equilibrium(Arena *arena, const Problem *problem, const double *constants,
                       Equilibrium *equilibrium);

#endif
