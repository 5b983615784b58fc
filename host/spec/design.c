// The "design" of the sweep file, which gives each parameter its role.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/formats/csv.h"
#include "host/spec/spec.h"

// The optimiser's defaults, which reach the optima of the test problems. Each variable adds to
// them.
enum {
  ROBUST_SAMPLES = 16,
  MOST_CHOICES = 100000,
  LONGEST_STEM = 64,  // of a column's name, for a comparison
  PARETO_POPULATION = 64,
  LEAST_POPULATION = 16,
  POPULATION_A_VARIABLE = 8,
  LEAST_GENERATIONS = 15,
  GENERATIONS_A_VARIABLE = 10,
};

bool parse_statistic(const Json *json, const cJSON *node, double *percentile) {
  static const double named[] = {100, 0, NAN};
  int index = 0;
  if (!cJSON_IsString(node)) return json_number(json, node, 0, 100, percentile);
  TRY(json_choice(json, node, "worst best mean", &index));
  *percentile = named[index];
  return true;
}

int find_parameter(const Spec *spec, const char *name) {
  for (int p = 0; p < spec->parameters.count; p++) {
    if (strcmp(spec->parameters.names[p], name) == 0) return p;
  }
  return -1;
}

// Looks for a parameter that has no column, beside a column with nearly its name that no parameter
// has.
static void note_misspelling(Spec *spec, const Csv *csv, int declared) {
  for (int p = 0; p < declared; p++) {
    const char *name = spec->parameters.names[p];
    for (int column = 0; spec->axis[p].role != AXIS_TABLED && column < csv->columns; column++) {
      const char *heading = csv->names[column];

      char stem[LONGEST_STEM];
      Suggestion nearest = {.word = name};
      const int own = find_parameter(spec, heading);
      snprintf(stem, sizeof stem, "%.*s", (int)strcspn(heading, "(["), heading);
      suggest(&nearest, trim(stem));
      if (!is_near(&nearest) || (own >= 0 && own < declared)) continue;
      spec->design.stray_column = heading;
      spec->design.missed_parameter = name;
    }
  }
}

// A column stands in for the parameter of its name. One that names none adds a parameter, if it is
// all numbers.
static bool read_cases(Arena *arena, Spec *spec) {
  const cJSON *file = member(spec->design.node, "file");
  const char *path = path_beside(arena, spec->json.path, file->valuestring);
  const int declared = spec->parameters.count;
  Csv csv;
  TRY(path);
  TRY(read_csv(arena, path, &csv));
  if (!csv.names) {
    return REFUSE(arena->error, "%s:1: needs a header row that names the parameters", path);
  }
  spec->design.samples = csv.rows;

  // Each column that holds a parameter becomes its axis.
  bool used = false;
  for (int p = 0; p < declared; p++) {
    TRY(csv_look_up(arena, &csv, spec->parameters.names[p], &(int){0}));
  }
  for (int column = 0; column < csv.columns; column++) {
    int p = 0;
    double *values;
    while (p < declared && csv_find(&csv, spec->parameters.names[p]) != column) p++;
    if (p < declared) TRY(csv_numbers(arena, &csv, column, &values));
    if (p == declared) {
      const char *name = csv.names[column];
      if (!is_free_name(name) || strcmp(name, "case") == 0 ||
          spec->parameters.count == MOST_PARAMETERS || !csv_numbers(arena, &csv, column, &values)) {
        continue;
      }
      p = spec->parameters.count;
      ((const char **)spec->parameters.names)[p] = name;
      spec->parameters.count++;
    }
    spec->axis[p] = (Axis){.node = file,
                           .count = csv.rows,
                           .values = values,
                           .logarithmic = spec->axis[p].logarithmic,
                           .role = AXIS_TABLED};
    used = true;
  }
  if (!used) return REFUSE(arena->error, "%s: no column holds a parameter", path);
  note_misspelling(spec, &csv, declared);
  return true;
}

static bool add_goal(Arena *arena, Spec *spec, const cJSON *name, double sign, const cJSON *bound) {
  DesignSpec *design = &spec->design;
  if (!cJSON_IsString(name)) return REFUSE_AT(&spec->json, name, "must be the name of a column");
  if (design->goals == MOST_GOALS) {
    return REFUSE_AT(&spec->json, name, "more than the limit of %d objectives and constraints",
                     MOST_GOALS);
  }
  GROW(arena, design->goal, (size_t)design->goals);
  Goal *goal = design->goal + design->goals;
  *goal = (Goal){name, sign, 0};
  design->goals++;
  return json_number(&spec->json, bound, -INFINITY, INFINITY, &goal->bound);
}

static bool parse_goals(Arena *arena, Spec *spec) {
  DesignSpec *design = &spec->design;
  const cJSON *minimise = member(design->node, "minimise");
  const cJSON *maximise = member(design->node, "maximise");
  FOR_EACH_OR_ONE(name, minimise) TRY(add_goal(arena, spec, name, 1, NULL));
  FOR_EACH_OR_ONE(name, maximise) TRY(add_goal(arena, spec, name, -1, NULL));
  design->objectives = design->goals;
  FOR_EACH(item, member(design->node, "constraints")) {
    if (!member(item, "min") && !member(item, "max")) {
      return REFUSE_AT(&spec->json, item, "needs \"result\", and \"min\" or \"max\"");
    }
    if (member(item, "max")) {
      TRY(add_goal(arena, spec, member(item, "result"), 1, member(item, "max")));
    }
    if (member(item, "min")) {
      TRY(add_goal(arena, spec, member(item, "result"), -1, member(item, "min")));
    }
  }
  if (design->type != DESIGN_OPTIMISE && design->objectives > 1) {
    return REFUSE_AT(&spec->json, design->goal[1].node,
                     "only the design \"optimise\" takes several objectives");
  }
  if (design->type == DESIGN_OPTIMISE && design->objectives <= 0) {
    return REFUSE_AT(&spec->json, design->node, "needs \"minimise\" or \"maximise\"");
  }
  return true;
}

static bool parse_choices(Spec *spec) {
  FOR_EACH(name, member(spec->design.node, "choose")) {
    const int p = cJSON_IsString(name) ? find_parameter(spec, name->valuestring) : -1;
    if (p < 0) return REFUSE_AT(&spec->json, name, "is not a parameter");
    if (spec->axis[p].distribution != DISTRIBUTION_UNIFORM) {
      return REFUSE_AT(&spec->json, name, "is drawn from a distribution, so it cannot be chosen");
    }
    spec->axis[p].chosen = true;
  }
  return true;
}

// An optimisation picks from a chosen list, or from the values of a chosen range with a count.
static bool vary_choices(Arena *arena, Spec *spec, int *variables) {
  for (Axis *axis = spec->axis; axis < spec->axis + spec->parameters.count; axis++) {
    if (!axis->chosen || axis->count == 1) continue;
    if (axis->scatters) {
      return REFUSE_AT(&spec->json, axis->node, "cannot both be chosen and scatter");
    }
    if (axis->count > MOST_CHOICES) {
      return REFUSE_AT(&spec->json, axis->node,
                       "has more than the limit of %d choices; leave out \"count\"", MOST_CHOICES);
    }
    if (axis->count) {
      double *values;
      NEW(arena, values, (size_t)axis->count);
      for (long long i = 0; i < axis->count; i++) values[i] = axis_value(axis, i);
      axis->values = values;
    }
    axis->role = AXIS_OPTIMISED;
    ++*variables;
  }
  return true;
}

// The variables are what is chosen and the ranges without a count or, if there are none, every
// range.
static bool parse_optimisation(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  DesignSpec *design = &spec->design;
  const cJSON *robust = member(design->node, "robust");
  int variables = 0;
  bool scatters = false;
  FOR_EACH(name, member(robust, "over")) {
    const int p = cJSON_IsString(name) ? find_parameter(spec, name->valuestring) : -1;
    if (p < 0) return REFUSE_AT(json, name, "is not a parameter");
    spec->axis[p].scatters = true;
    if (spec->axis[p].count == 0) spec->axis[p].role = AXIS_SCATTERED;
  }
  TRY(parse_choices(spec));
  TRY(vary_choices(arena, spec, &variables));
  for (int counted = 0; counted < 2 && (counted == 0 || variables == 0); counted++) {
    for (Axis *axis = spec->axis; axis < spec->axis + spec->parameters.count; axis++) {
      if (axis->distribution != DISTRIBUTION_UNIFORM) axis->role = AXIS_SCATTERED;
      if (axis->role == AXIS_GRID && !axis->values && !!axis->count == counted) {
        axis->role = AXIS_OPTIMISED;
        variables++;
      }
      scatters = scatters || axis->role == AXIS_SCATTERED;
    }
  }
  if (variables == 0) {
    return REFUSE_AT(
        json, design->node,
        "there is nothing to optimise: no parameter is a range, and \"choose\" names no list");
  }
  TRY(parse_goals(arena, spec));
  design->samples = scatters ? ROBUST_SAMPLES : 1;
  design->percentile = 100;
  design->population = design->objectives > 1
                           ? PARETO_POPULATION
                           : LEAST_POPULATION + POPULATION_A_VARIABLE * variables;
  design->generations = LEAST_GENERATIONS + GENERATIONS_A_VARIABLE * variables;
  TRY(json_whole(json, scatters ? member(robust, "count") : NULL, 1, 100000, &design->samples));
  TRY(parse_statistic(json, member(robust, "statistic"), &design->percentile));
  TRY(json_int(json, member(design->node, "population"), 4, 2000, &design->population));
  return json_int(json, member(design->node, "generations"), 1, 100000, &design->generations);
}

bool parse_design(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  DesignSpec *design = &spec->design;
  int type = DESIGN_GRID;
  int scattered = 0;
  *design = (DesignSpec){.node = member(json->root, "design"), .samples = 1};
  TRY(json_choice(json, member(design->node, "type"), "grid table lhs sobol random optimise",
                  &type));
  TRY(json_whole(json, member(design->node, "seed"), 0, 1LL << 53, &design->seed));
  TRY(json_whole(json, member(design->node, "count"), 1, 1LL << 32, &design->samples));
  design->type = (DesignType)type;
  if (type == DESIGN_OPTIMISE) return parse_optimisation(arena, spec);
  if (type == DESIGN_TABLE) TRY(read_cases(arena, spec));
  TRY(parse_choices(spec));
  TRY(parse_goals(arena, spec));
  for (Axis *axis = spec->axis; axis < spec->axis + spec->parameters.count; axis++) {
    if (axis->count) continue;
    if (type == DESIGN_TABLE) {
      return REFUSE_AT(json, axis->node,
                       "is no column of the table, and has no \"count\" for a grid");
    }
    if (type == DESIGN_GRID) {
      return REFUSE_AT(json, axis->node,
                       axis->distribution ? "a distribution needs the design lhs, sobol or random"
                                          : "\"count\" is missing; a grid needs it");
    }
    axis->role = AXIS_SCATTERED;
    scattered++;
  }
  if (!scattered && type > DESIGN_TABLE) {
    return REFUSE_AT(json, design->node,
                     "nothing scatters: give a distribution, or a range without \"count\"");
  }
  return true;
}
