#include "host/study/optimise.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/folder.h"
#include "host/results/warnings.h"
#include "host/surface/survey.h"

// The fresh scenarios of an optimum: at least so many, and so many times the search's. Each member
// of a Pareto set gets a quarter.
enum { LEAST_FRESH_SCENARIOS = 400, FRESH_MULTIPLE = 4, PARETO_DIVISOR = 4 };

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

static void place_candidate(const Design *design, const Candidate *candidate, long long scenario,
                            Case *own) {
  const Spec *spec = design->spec;
  const double *share = candidate->position;
  design_case(design, scenario, own->parameters);
  for (int p = 0; p < spec->parameters.count; p++) {
    if (spec->axis[p].role == AXIS_OPTIMISED) {
      own->parameters[p] = axis_between(spec->axis + p, *share++);
    }
  }
}

static void fill_candidate(const void *context, long long position, Case *own) {
  const Optimiser *optimiser = context;
  const Design *design = &optimiser->study->problem.design;
  own->index = position;
  place_candidate(design, candidate_of(optimiser, position), position % design->scenarios, own);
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
static double judged_value(const Optimiser *optimiser, size_t count, int goal) {
  const DesignSpec *design = &optimiser->study->spec.design;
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
    const double value =
        judged_value(optimiser, (size_t)optimiser->study->problem.design.scenarios, g);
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

// The search has favoured the candidates that its own scenarios happen to suit, so only fresh ones
// judge them fairly.
typedef struct {
  Spec spec;
  Design design;
  Optimiser judge;  // for its rows
  const Candidate *candidate;
} Retrial;

static bool begin_retrial(Study *study, const Optimiser *optimiser, Retrial *retrial) {
  DesignSpec *design = &retrial->spec.design;
  *retrial = (Retrial){.spec = study->spec, .judge = *optimiser};
  design->samples =
      (long long)fmax(LEAST_FRESH_SCENARIOS, FRESH_MULTIPLE * (double)design->samples);
  if (design->objectives > 1) design->samples /= PARETO_DIVISOR;
  design->type = DESIGN_LHS;
  design->seed++;
  TRY(make_design(&study->arena, &retrial->spec, &retrial->design));
  const size_t scenarios = (size_t)retrial->design.scenarios;
  NEW(&study->arena, retrial->judge.rows,
      scenarios * (size_t)study->solver.table[TABLE_CASES].columns);
  NEW(&study->arena, retrial->judge.sorted, scenarios);
  return true;
}

static void fill_fresh(const void *context, long long position, Case *own) {
  const Retrial *retrial = context;
  own->index = -1 - position;
  place_candidate(&retrial->design, retrial->candidate, position, own);
}

static bool keep_fresh(void *context, const Chunk *chunk, Error *error) {
  const Retrial *retrial = context;
  const Buffer *rows = chunk->rows + TABLE_CASES;
  (void)error;
  memcpy(
      retrial->judge.rows + chunk->first * retrial->judge.study->solver.table[TABLE_CASES].columns,
      rows->data, rows->size);
  return true;
}

// Replaces the objectives, which are without their signs. The worst of all the scenarios is that of
// either set.
static bool retry_candidate(Retrial *retrial, const Schedule *schedule, double *objective,
                            cJSON *record) {
  const DesignSpec *design = &retrial->spec.design;
  const Study *study = retrial->judge.study;
  const Table *table = study->solver.table + TABLE_CASES;
  const long long scenarios = retrial->design.scenarios;
  long long flagged = 0;
  TRY(run_schedule(schedule, &(Source){0, scenarios, fill_fresh, retrial},
                   &(Sink){.commit = keep_fresh, .context = retrial}, study->arena.error));
  for (long long s = 0; s < scenarios; s++) {
    double *row = retrial->judge.rows + s * table->columns;
    if (row[table->status_column] == SSW_STATUS_OK) {
      memmove(row - flagged * table->columns, row, (size_t)table->columns * sizeof *row);
    } else {
      flagged++;
    }
  }
  if (flagged) {
    warn(record, "fresh_flagged",
         "the optimum is flagged in %lld of %lld fresh scenarios, which its statistic leaves out.",
         flagged, scenarios);
  }
  for (int g = 0; g < design->goals && flagged < scenarios; g++) {
    const Goal *goal = design->goal + g;
    const double value = judged_value(&retrial->judge, (size_t)(scenarios - flagged), g);
    if (g < design->objectives) {
      objective[g] =
          goal->sign * (design->percentile == 100 ? fmax(value, goal->sign * objective[g]) : value);
    } else if (value > goal->sign * goal->bound) {
      warn(record, "fresh_constraint",
           "in fresh scenarios the optimum has %s = %.6g, beyond its bound of %.6g. Raise the "
           "\"count\" of \"robust\", or leave a margin.",
           goal->node->valuestring, goal->sign * value, goal->bound);
    }
  }
  return true;
}

static bool draws_scenarios(const Spec *spec) {
  bool drawn = false;
  for (int p = 0; p < spec->parameters.count; p++) {
    drawn = drawn || spec->axis[p].role == AXIS_SCATTERED;
  }
  return drawn;
}

// With several scenarios, the objectives' statistics follow the row as robust_NAME. Where those are
// from fresh scenarios, the search's own follow as searched_NAME.
static bool name_optimum_columns(Study *study, const Optimiser *optimiser, Table *table) {
  const int objectives = study->spec.design.objectives;
  const int groups = study->problem.design.scenarios > 1 ? 1 + draws_scenarios(&study->spec) : 0;
  const char **names;
  *table = study->solver.table[TABLE_CASES];
  NEW(&study->arena, names, (size_t)table->columns + 2 * (size_t)MOST_GOALS);
  memcpy(names, table->names, (size_t)table->columns * sizeof *names);
  table->names = names;
  for (int i = 0; i < groups * objectives; i++) {
    const char *name = arena_print(&study->arena, "%s_%s", i < objectives ? "robust" : "searched",
                                   names[optimiser->column[i % objectives]]);
    TRY(name);
    names[table->columns++] = name;
  }
  return true;
}

bool write_optimum(Study *study, const Optimiser *optimiser, const Schedule *schedule,
                   const char *folder, cJSON *record) {
  const DesignSpec *design = &study->spec.design;
  const Population *population = &optimiser->population;
  const int own = study->solver.table[TABLE_CASES].columns;
  const char *path = path_in(&study->arena, folder, "optimum.csv");
  const bool retries = draws_scenarios(&study->spec) && study->problem.design.scenarios > 1;
  Retrial retrial;
  Table table;
  double *row;
  NEW(&study->arena, row, (size_t)own + 2 * (size_t)MOST_GOALS);
  TRY(name_optimum_columns(study, optimiser, &table));
  if (retries) TRY(begin_retrial(study, optimiser, &retrial));

  // A row for each distinct candidate of the first front.
  Buffer text = {0};
  bool written = false;
  format_csv_header(&table, &text);
  for (const Candidate *best = population->parent;
       best < population->child && best->front == 0 && best->violation == 0; best++) {
    if (best > population->parent && memcmp(best->objective, best[-1].objective,
                                            (size_t)design->objectives * sizeof(double)) == 0) {
      continue;
    }
    memcpy(row, best->record, (size_t)own * sizeof *row);
    for (int i = 0; i < 2 * design->objectives; i++) {
      const int g = i % design->objectives;
      row[own + i] = design->goal[g].sign * best->objective[g];
    }
    retrial.candidate = best;
    if (retries && !retry_candidate(&retrial, schedule, row + own, record)) goto done;
    format_csv_rows(&table, row, 1, &text);
  }
  if (!path) goto done;
  if (!buffer_check(&text, study->arena.error)) goto done;
  if (!write_file(path, text.data, text.size, study->arena.error)) goto done;
  written = true;

done:
  buffer_release(&text);
  return written;
}
