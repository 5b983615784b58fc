// The structures of a window's cases, where those differ.
//
// A job of the dense harmonic balance carries its structure, so all cases share the rungs. Time
// stepping and the iterative balance have the structure in their rungs, so each has a solver of its
// own, and only the cases that share it run in lockstep.
#ifndef SSW_HOST_SCHEDULE_VARIANTS_H
#define SSW_HOST_SCHEDULE_VARIANTS_H

#include "host/schedule/batch.h"

// A search for an equal among a window's goes back so far. A repeat only costs time.
enum { LOOK_BACK = 64 };

typedef struct Variant Variant;
struct Variant {
  double parameters[MOST_PARAMETERS];
  bool tuned;
  const char *why;  // it is impossible; or NULL
  Problem problem;
  const Solver *solver;
  Solver own_solver;
  struct RungStore store;
  Variant *next;  // the one that was made before it
};

// Finds the case's variant among those of the run or of the window, or makes it. *made begins the
// window's.
bool find_variant(Arena *arena, const Solver *solver, const Case *own, Variant **made,
                  const Variant **found);

// Releases what a list of them holds beyond its arena. `station` may be NULL.
void release_variants(Variant *first, const Station *station);

// An estimate of the memory that a case's own structure needs.
size_t variant_bytes(const Problem *problem);

bool agree_on(uint64_t used, int count, const double *parameters, const double *others);

#endif
