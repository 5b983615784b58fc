// Makes a window's cases ready for their analysis: their structures, their constants, and their
// static equilibrium.
#ifndef SSW_HOST_SCHEDULE_CASES_H
#define SSW_HOST_SCHEDULE_CASES_H

#include "host/schedule/variants.h"

// The cases at positions first to end - 1. `fill` sets a case's index and parameters, and may
// change its frequencies.
typedef struct {
  long long first, end;
  void (*fill)(const void *context, long long position, Case *own);
  const void *context;
} Source;

// Starts as {.arena, .solver}. Release its variants before its arena.
typedef struct {
  Arena *arena;
  const Solver *solver;
  Case *cases;  // the source's, and then the tuned wheels that they are compared with
  size_t count;
  Variant *variants;
} Cases;

// Completes a case that has its parameters. It shares the equilibrium of `before`, which may be
// NULL, if only their dynamic loads differ.
bool prepare_case(Cases *all, const Case *before, Case *own);

bool make_cases(Cases *all, const Source *source, const atomic_bool *stop);

#endif
