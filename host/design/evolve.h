// Evolutionary search in the unit cube, a generation at a time: differential evolution for one
// objective, and NSGA-II (Huang, annex B) for several. It is seeded, so the same scores always lead
// to the same candidates.
#ifndef SSW_HOST_DESIGN_EVOLVE_H
#define SSW_HOST_DESIGN_EVOLVE_H

#include <stdint.h>

#include "host/base/arena.h"

typedef struct {
  double *position;   // [variables]
  double *objective;  // [objectives], all to be made small
  double violation;   // of the constraints; 0 if it is feasible
  double *record;     // the caller's; it stays with the candidate
  int front;          // 0 for those that no other dominates
  double crowding;
} Candidate;

typedef struct {
  int variables, objectives, size, generation;
  Candidate *parent, *child;  // [size] each, one after the other
  uint64_t random;
} Population;

// The first children are a Latin hypercube.
bool begin_population(Arena *arena, int variables, int objectives, int size, size_t record_size,
                      uint64_t seed, Population *population);

// Once the children are scored: chooses the parents among them and the old parents, and breeds new
// children. The parents are then sorted by front, and within one by the first objective.
void evolve(Population *population);

#endif
