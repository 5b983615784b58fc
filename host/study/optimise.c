#include "host/study/optimise.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/folder.h"
#include "host/surface/survey.h"

// Keeps violations in order when the relative one saturates, as it does against a bound of zero.
#define TIE_WEIGHT 1e-9
#define RANK_ROUNDING 1e-9  // so that 95 % of 20 is rank 19, whichever way the product rounds
#define UNSOLVED 1e9        // the violation of a flagged case, beyond any constraint's

bool begin_optimiser(Study *study, Optimiser *optimiser) {
  const Spec *spec = &study->spec;
  const Table *table = study->solver.table + TABLE_CASES;
  const size_t scenarios = (size_t)study->problem.design.scenarios;
  int variables = 0;
  *optimiser = (Optimiser){.study = study};
  for (int g = 0; g < spec->design.goals; g++) {
    TRY(find_named_column(&spec->json, spec->design.goal[g].node, table, optimiser->column + g));
  }
  for (int p = 0; p < spec->parameters.count; p++) {
    variables += spec->axis[p].role == AXIS_OPTIMISED;
  }
  NEW(&study->arena, optimiser->rows, scenarios * (size_t)table->columns);
  NEW(&study->arena, optimiser->sorted, scenarios);
  return begin_population(&study->arena, variables, spec->design.objectives,
                          spec->design.population, (size_t)table->columns,
                          (uint64_t)spec->design.seed, &optimiser->population);
}

static Candidate *candidate_of(const Optimiser *optimiser, long long index) {
  return optimiser->population.child +
         index / optimiser->study->problem.design.scenarios % optimiser->population.size;
}

static void fill_candidate(const void *context, long long position, Case *own) {
  const Optimiser *optimiser = context;
  const Spec *spec = &optimiser->study->spec;
  const double *share = candidate_of(optimiser, position)->position;
  const Design *design = &optimiser->study->problem.design;
  own->index = position;
  design_case(design, position % design->scenarios, own->parameters);
  for (int p = 0; p < spec->parameters.count; p++) {
    if (spec->axis[p].role == AXIS_OPTIMISED) {
      own->parameters[p] = axis_between(spec->axis + p, *share++);
    }
  }
}

Source generation_source(const Optimiser *optimiser) {
  const Population *population = &optimiser->population;
  return (Source){optimiser->taken,
                  (population->generation + 1LL) * population->size *
                      optimiser->study->problem.design.scenarios,
                  fill_candidate, optimiser};
}

// A goal's statistic over the scenarios, with its sign. A percentile is the nearest rank, and so a
// solved value.
static double judged_value(const Optimiser *optimiser, int goal) {
  const DesignSpec *design = &optimiser->study->spec.design;
  const size_t count = (size_t)optimiser->study->problem.design.scenarios;
  const size_t width = (size_t)optimiser->study->solver.table[TABLE_CASES].columns;
  double mean = 0;
  for (size_t s = 0; s < count; s++) {
    const double value = optimiser->rows[s * width + (size_t)optimiser->column[goal]];
    optimiser->sorted[s] = design->goal[goal].sign * value;
    mean += optimiser->sorted[s] / (double)count;
  }
  if (isnan(design->percentile) || isnan(mean)) return mean;
  qsort(optimiser->sorted, count, sizeof(double), compare_doubles);
  const double rank = fmax(1, ceil(design->percentile / 100 * (double)count - RANK_ROUNDING));
  return optimiser->sorted[(size_t)rank - 1];
}

// The candidate keeps the row of the scenario that comes nearest to its first objective.
static void score(const Optimiser *optimiser, Candidate *candidate) {
  const DesignSpec *design = &optimiser->study->spec.design;
  const Table *table = optimiser->study->solver.table + TABLE_CASES;
  double nearest = INFINITY;
  candidate->violation = 0;
  for (int g = 0; g < design->goals; g++) {
    const double value = judged_value(optimiser, g);
    const double bound = design->goal[g].sign * design->goal[g].bound;
    if (g < design->objectives) candidate->objective[g] = isnan(value) ? 0 : value;
    if (isnan(value)) {
      candidate->violation += UNSOLVED;
    } else if (g >= design->objectives && value > bound) {
      const double excess = value - bound;
      candidate->violation += excess / (fabs(value) + fabs(bound)) + excess * TIE_WEIGHT;
    }
  }
  for (const double *row = optimiser->rows;
       row < optimiser->rows + optimiser->study->problem.design.scenarios * table->columns;
       row += table->columns) {
    const double distance =
        fabs(design->goal->sign * row[optimiser->column[0]] - *candidate->objective);
    if (row[table->status_column] != SSW_STATUS_OK) candidate->violation += UNSOLVED;
    if (distance < nearest) {
      nearest = distance;
      memcpy(candidate->record, row, (size_t)table->columns * sizeof *row);
    }
  }
}

// Numbers are rounded as the table has them, so that a run that is resumed from the table goes the
// same way.
bool take_case(void *context, const double *row) {
  Optimiser *optimiser = context;
  const long long scenarios = optimiser->study->problem.design.scenarios;
  const long long scenario = optimiser->taken % scenarios;
  const int columns = optimiser->study->solver.table[TABLE_CASES].columns;
  for (int c = 0; c < columns; c++) {
    char text[NUMBER_BYTES + 1];
    *format_number(text, row[c]) = 0;
    optimiser->rows[scenario * columns + c] = NAN;
    parse_number(text, optimiser->rows + scenario * columns + c);
  }
  if (scenario + 1 == scenarios) score(optimiser, candidate_of(optimiser, optimiser->taken));
  optimiser->taken++;
  if (optimiser->taken % (scenarios * optimiser->population.size) == 0) {
    evolve(&optimiser->population);
  }
  return true;
}

// With several scenarios, the objectives' statistics follow the row as robust_NAME.
bool write_optimum(Study *study, const Optimiser *optimiser, const char *folder) {
  const DesignSpec *design = &study->spec.design;
  const Population *population = &optimiser->population;
  Table table = study->solver.table[TABLE_CASES];
  const int own = table.columns;
  const char *path = path_in(&study->arena, folder, "optimum.csv");
  const char **names;
  double *row;
  NEW(&study->arena, names, (size_t)own + MOST_GOALS);
  NEW(&study->arena, row, (size_t)own + MOST_GOALS);
  memcpy(names, table.names, (size_t)own * sizeof *names);
  table.names = names;
  for (int g = 0; study->problem.design.scenarios > 1 && g < design->objectives; g++) {
    const char *name = arena_print(&study->arena, "robust_%s", names[optimiser->column[g]]);
    TRY(name);
    names[table.columns++] = name;
  }

  // A row for each distinct candidate of the first front.
  Buffer text = {0};
  format_csv_header(&table, &text);
  for (const Candidate *best = population->parent;
       best < population->child && best->front == 0 && best->violation == 0; best++) {
    if (best > population->parent && memcmp(best->objective, best[-1].objective,
                                            (size_t)design->objectives * sizeof(double)) == 0) {
      continue;
    }
    memcpy(row, best->record, (size_t)own * sizeof *row);
    for (int g = 0; g < design->objectives; g++) {
      row[own + g] = design->goal[g].sign * best->objective[g];
    }
    format_csv_rows(&table, row, 1, &text);
  }
  bool written = false;
  if (!path) goto done;
  if (!buffer_check(&text, study->arena.error)) goto done;
  if (!write_file(path, text.data, text.size, study->arena.error)) goto done;
  written = true;

done:
  buffer_release(&text);
  return written;
}
