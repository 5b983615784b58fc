// Makes a window's cases ready for their analysis: their constants, and their static equilibrium.
#ifndef SSW_HOST_SCHEDULE_CASES_H
#define SSW_HOST_SCHEDULE_CASES_H

#include "host/schedule/batch.h"

// The cases at positions first to end - 1. `fill` sets a case's index and parameters, and may
// change its frequencies.
typedef struct {
  long long first, end;
  void (*fill)(const void *context, long long position, Case *own);
  const void *context;
} Source;

// Completes a case that has its parameters. It shares the equilibrium of `before`, which may be
// NULL, if only their dynamic loads differ.
bool prepare_case(Arena *arena, const Problem *problem, const Case *before, Case *own);

bool make_cases(Arena *arena, const Problem *problem, const Source *source, const atomic_bool *stop,
                Case **cases);

#endif
