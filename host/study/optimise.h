// The design "optimise": each generation's candidates, under every scenario, are one batch on the
// real solver.
#ifndef SSW_HOST_STUDY_OPTIMISE_H
#define SSW_HOST_STUDY_OPTIMISE_H

#include "host/base/limits.h"
#include "host/design/evolve.h"
#include "host/study/study.h"

typedef struct {
  const Study *study;
  Population population;
  int column[MOST_GOALS];  // of each goal
  long long taken;         // cases so far
  double *rows;            // [scenarios] of the present candidate
  double *sorted;          // [scenarios]
} Optimiser;

// With the study's arena.
bool begin_optimiser(Study *study, Optimiser *optimiser);

// The cases of the present generation that have not been taken yet.
Source generation_source(const Optimiser *optimiser);

// Takes the rows of cases.csv in order, whether just solved or read back to resume. It is a visitor
// of visit_rows.
bool take_case(void *optimiser, const double *row);

// Writes optimum.csv: the best feasible candidate, or the Pareto set. Where scenarios are drawn, it
// first solves those candidates in fresh ones, and warns in `record` if they fail there.
bool write_optimum(Study *study, const Optimiser *optimiser, const Schedule *schedule,
                   const char *folder, cJSON *record);

#endif
