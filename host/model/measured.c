#include "host/model/measured.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"
#include "host/model/frf_records.h"
#include "host/model/structure.h"

enum { MOST_MEASURED_DOFS = 1024, LEAST_LINES = 12 /* for the interpolation's window */ };
#define SAME_LINE 1e-5  // relative: files give frequencies to about six digits
#define DEFAULT_DEPENDENCE 1e-6

typedef struct {
  Arena *arena;
  const Json *json;
  Structure structure;
  const char **path;      // [parts]
  Functions *functions;   // [parts]
  const Function *first;  // whose lines all must share
  int skipped;            // a line at 0 Hz, at which only a receptance says anything
  const Function **pair;  // [dofs][dofs], by response and reference
} Survey;

static bool index_label(Arena *arena, Part *part, const char *label, int *index) {
  for (*index = 0; *index < part->dofs; ++*index) {
    if (strcmp(part->labels[*index], label) == 0) return true;
  }
  GROW(arena, part->labels, (size_t)part->dofs);
  part->labels[part->dofs++] = (char *)label;
  return true;
}

static bool check_lines(Survey *survey, const char *path, const Function *function) {
  if (!survey->first) survey->first = function;
  const Function *first = survey->first;
  bool alike = function->count == first->count;
  for (int i = 0; alike && i < function->count; i++) {
    if (function->x[i] < 0 || (i && function->x[i] <= function->x[i - 1])) {
      return REFUSE(survey->arena->error, "%s:%lld: its frequencies must rise from 0 or more", path,
                    function->line);
    }
    alike = fabs(function->x[i] - first->x[i]) <= SAME_LINE * first->x[i];
  }
  if (function->count < LEAST_LINES) {
    return REFUSE(survey->arena->error,
                  "%s:%lld: the FRF of \"%.40s\" / \"%.40s\" has %d lines, which is too short; it "
                  "needs %d, one after another",
                  path, function->line, function->response, function->reference, function->count,
                  LEAST_LINES);
  }
  survey->skipped |= function->x[0] == 0 && function->quantity != QUANTITY_RECEPTANCE;
  if (!alike) {
    return REFUSE(
        survey->arena->error,
        "%s:%lld: its %d frequencies are not those of the first FRF, which has %d from %g to %g Hz",
        path, function->line, function->count, first->count, first->x[0],
        first->x[first->count - 1]);
  }
  return true;
}

static bool read_part(Survey *survey, const cJSON *node) {
  Arena *arena = survey->arena;
  Structure *structure = &survey->structure;
  Part *part = structure->part + structure->parts;
  Functions *functions = survey->functions + structure->parts;
  int quantity = QUANTITY_UNKNOWN;
  int index;
  double scale = 0;
  if (!cJSON_IsString(node) && !cJSON_IsObject(node)) {
    return REFUSE_AT(survey->json, node, "must be a path, or an object with \"file\"");
  }
  const char *path =
      path_beside(arena, survey->json->path, text_member(node, "file", node->valuestring));
  survey->path[structure->parts++] = path;
  *part = (Part){.name = text_member(node, "name", NULL), .first = structure->dofs};
  if (!part->name != !structure->part->name || (structure->parts > 1 && !part->name)) {
    return REFUSE_AT(survey->json, node, "each of several substructures needs a \"name\"");
  }
  TRY(json_choice(survey->json, member(node, "quantity"), "receptance mobility accelerance",
                  &quantity));
  TRY(json_positive(survey->json, member(node, "scale"), &scale));
  TRY(path);
  TRY(read_functions(arena, path, functions));

  if (!cJSON_IsFalse(member(node, "components"))) TRY(name_components(arena, functions));
  TRY(unify_units(path, scale, functions, arena->error));

  // Check each FRF. The part's DOFs are the labels that they name.
  for (Function *function = functions->function; function < functions->function + functions->count;
       function++) {
    if (function->function != FUNCTION_FRF) continue;
    if (quantity != QUANTITY_UNKNOWN) function->quantity = (Quantity)quantity;
    if (function->quantity == QUANTITY_UNKNOWN) {
      return REFUSE_AT(survey->json, node,
                       "%s:%lld does not say what it measures; give \"quantity\": receptance, "
                       "mobility or accelerance",
                       path, function->line);
    }

    TRY(check_lines(survey, path, function));
    TRY(index_label(arena, part, function->response, &index));
    TRY(index_label(arena, part, function->reference, &index));
    if (part->first + part->dofs > MOST_MEASURED_DOFS) {
      return REFUSE(arena->error, "%s: more than the limit of %d DOFs", path, MOST_MEASURED_DOFS);
    }
  }
  structure->dofs += part->dofs;
  part->outer_dofs = part->dofs;
  if (part->dofs <= 0) {
    return REFUSE(arena->error, "%s: holds no frequency response function", path);
  }
  return true;
}

static bool read_survey(Survey *survey, const cJSON *frf) {
  Arena *arena = survey->arena;
  Structure *structure = &survey->structure;
  const size_t parts = (size_t)count_or_one(frf);
  if (parts == 0) return REFUSE_AT(survey->json, frf, "the list is empty");
  structure->json = survey->json;
  NEW(arena, structure->part, parts);
  NEW(arena, survey->path, parts);
  NEW(arena, survey->functions, parts);
  FOR_EACH_OR_ONE(node, frf) TRY(read_part(survey, node));
  if (!survey->first) return REFUSE_AT(survey->json, frf, "holds no frequency response function");
  NEW(arena, structure->row_of, (size_t)structure->dofs);
  NEW(arena, survey->pair, (size_t)structure->dofs * (size_t)structure->dofs);
  for (int i = 0; i < structure->dofs; i++) structure->row_of[i] = i;
  for (int p = 0; p < structure->parts; p++) {
    Part *part = structure->part + p;
    for (const Function *function = survey->functions[p].function;
         function < survey->functions[p].function + survey->functions[p].count; function++) {
      int row, column;
      if (function->function != FUNCTION_FRF) continue;
      TRY(index_label(arena, part, function->response, &row));
      TRY(index_label(arena, part, function->reference, &column));
      const Function **slot =
          survey->pair + (part->first + row) * structure->dofs + part->first + column;
      if (*slot) {
        return REFUSE(arena->error, "%s:%lld: a second FRF for %s / %s; the first is on line %lld",
                      survey->path[p], function->line, function->response, function->reference,
                      (*slot)->line);
      }
      *slot = function;
    }
  }
  return true;
}

static const Part *part_of(const Structure *structure, int dof) {
  const Part *part = structure->part;
  while (dof >= part->first + part->dofs) part++;
  return part;
}

// Adds the receptance between two vectors at every line. An FRF that is missing is taken from its
// reciprocal.
static bool add_receptance(const Survey *survey, const Vector *response, const Vector *reference,
                           const Receptances *to, double complex *value, size_t stride) {
  const Structure *structure = &survey->structure;
  for (int i = 0; i < response->count * reference->count; i++) {
    const int row = response->index[i / reference->count];
    const int column = reference->index[i % reference->count];
    const Part *part = part_of(structure, row);
    const Function *function = survey->pair[row * structure->dofs + column];
    if (!function) function = survey->pair[column * structure->dofs + row];
    if (part != part_of(structure, column)) continue;
    if (!function) {
      return REFUSE(survey->arena->error,
                    "%s: has no FRF between %s and %s, either way round; every pair of a joint's "
                    "DOF with another joint's, a load's or a probe's is needed",
                    survey->path[part - structure->part], part->labels[row - part->first],
                    part->labels[column - part->first]);
    }
    const double weight =
        response->weight[i / reference->count] * reference->weight[i % reference->count];
    const double *from = function->value + 2 * survey->skipped;
    for (int line = 0; line < to->lines; line++, from += 2) {
      const double omega = to->frequency[line];
      const double complex measured = weight * (from[0] + I * from[1]);
      value[line * stride] += function->quantity == QUANTITY_MOBILITY ? -I * measured / omega
                              : function->quantity == QUANTITY_ACCELERANCE
                                  ? measured / -(omega * omega)
                                  : measured;
    }
  }
  return true;
}

// Ren's generalised coupling, one pair at a time (5.6.4): H <- H - H b b' H / b' H b. A pair whose
// relative receptance the earlier pairs have already removed is dependent (5.8.3), and is passed
// over.
static bool couple(Arena *arena, Receptances *all, int size, double tolerance) {
  const size_t stride = (size_t)size * (size_t)size;
  double *before, *left;
  NEW(arena, before, (size_t)all->lines * (size_t)size);
  NEW(arena, left, (size_t)all->lines);
  for (int i = 0; i < all->lines * size; i++) {
    before[i] = cabs(all->value[i / size * stride + i % size * (size + 1)]);
  }
  for (int b = size - 1; b >= all->count; b--) {
    for (int line = 0; line < all->lines; line++) {
      left[line] =
          cabs(all->value[line * stride + b * (size + 1)]) / (before[line * size + b] + TINY);
    }
    qsort(left, (size_t)all->lines, sizeof *left, compare_doubles);
    const bool dependent = left[all->lines / 2] <= tolerance;
    all->dependent += dependent;
    for (double complex *h = all->value; !dependent && h < all->value + all->lines * stride;
         h += stride) {
      for (int r = 0; r < b; r++) {
        for (int c = 0; c < b; c++) {
          h[r * size + c] -= h[r * size + b] * h[b * size + c] / h[b * size + b];
        }
      }
    }
  }
  return true;
}

bool find_receptances_between(Arena *arena, const Json *json, const cJSON *model,
                              Receptances *all) {
  Survey survey = {.arena = arena, .json = json};
  const int count = all->count;
  const int size = count + cJSON_GetArraySize(member(model, "couple")) +
                   cJSON_GetArraySize(member(model, "fixed"));
  Vector **vector;
  double tolerance = DEFAULT_DEPENDENCE;
  int placed = 0;
  int vectors;
  TRY(read_survey(&survey, member(model, "frf")));
  TRY(json_number(json, member(model, "dependence"), 0, 1, &tolerance));
  if (size > MOST_MEASURED_DOFS) {
    return REFUSE_AT(json, model, "more than the limit of %d places and couplings",
                     MOST_MEASURED_DOFS);
  }

  // The wanted places come first, and then those that are to be held.
  NEW(arena, vector, (size_t)size);
  for (; placed < count; placed++) {
    TRY(find_place(arena, &survey.structure, all->place[placed], vector + placed, &vectors));
  }
  FOR_EACH(node, member(model, "couple")) {
    TRY(find_place(arena, &survey.structure, node, vector + placed++, &vectors));
  }
  FOR_EACH(node, member(model, "fixed")) {
    TRY(find_place(arena, &survey.structure, node, vector + placed++, &vectors));
  }

  // The receptances between all of them.
  all->lines = survey.first->count - survey.skipped;
  all->dofs = survey.structure.dofs;
  NEW(arena, all->frequency, (size_t)all->lines);
  NEW(arena, all->value, (size_t)all->lines * (size_t)size * (size_t)size);
  for (int line = 0; line < all->lines; line++) {
    all->frequency[line] = TWO_PI * survey.first->x[line + survey.skipped];
  }
  for (int i = 0; i < size * size; i++) {
    const bool unneeded = all->needed && i / size < count && i % size < count &&
                          !all->needed[i / size * count + i % size];
    if (!unneeded) {
      TRY(add_receptance(&survey, vector[i / size], vector[i % size], all, all->value + i,
                         (size_t)size * (size_t)size));
    }
  }

  // Hold the couplings, and pack what is left.
  TRY(couple(arena, all, size, tolerance));
  for (size_t i = 0; i < (size_t)all->lines * (size_t)count * (size_t)count; i++) {
    const size_t line = i / (size_t)(count * count);
    const size_t entry = i % (size_t)(count * count);
    const bool needed = !all->needed || all->needed[entry];
    all->value[i] = needed
                        ? all->value[(line * (size_t)size + entry / (size_t)count) * (size_t)size +
                                     entry % (size_t)count]
                        : 0;
    if (!isfinite(cabs(all->value[i]))) {
      return REFUSE_AT(json, model, "the coupled receptance at %g Hz is not finite",
                       all->frequency[line] / TWO_PI);
    }
  }
  return true;
}

static bool measure_ports(Arena *arena, Arena *scratch, const Spec *spec, Condensed *condensed) {
  const int ports = condensed->ports;
  const cJSON **place;
  bool *needed;
  NEW(scratch, place, (size_t)ports);
  NEW(scratch, needed, (size_t)ports * (size_t)ports);
  for (int p = 0; p < ports; p++) {
    if (member(condensed->port[p].node, "base")) {
      return REFUSE_AT(&spec->json, condensed->port[p].node,
                       "a model of FRFs has no mass for a base to shake");
    }
    if (condensed->port[p].interface) {
      return REFUSE_AT(&spec->json, condensed->port[p].node,
                       "an interface needs a model of matrices");
    }
    place[p] = condensed->port[p].node;
    condensed->port[p].count = 1;
  }
  for (int i = 0; i < ports * ports; i++) {
    needed[i] = condensed->port[i / ports].kind != PORT_LOAD &&
                condensed->port[i % ports].kind != PORT_PROBE;
  }
  Receptances all = {.place = place, .count = ports, .needed = needed};
  TRY(find_receptances_between(scratch, &spec->json, member(spec->json.root, "model"), &all));
  condensed->lines = all.lines;
  condensed->dofs = all.dofs;
  condensed->dependent = all.dependent;
  condensed->covered_hz = INFINITY;
  condensed->line_frequency = arena_copy(arena, all.frequency, (size_t)all.lines, sizeof(double));
  TRY(condensed->line_frequency);
  condensed->line_value =
      arena_copy(arena, all.value, (size_t)all.lines * (size_t)(ports * ports), sizeof *all.value);
  TRY(condensed->line_value);
  return fit_line_weights(arena, all.frequency, all.value, all.lines, ports * ports,
                          &condensed->line_weight, &condensed->rough_weight);
}

bool load_measured(Arena *arena, const Spec *spec, Condensed *condensed) {
  if (spec->analysis.type != ANALYSIS_HHB) {
    return REFUSE_AT(&spec->json, spec->analysis.node, "only \"hhb\" can take a model of FRFs");
  }
  Arena scratch = {.error = arena->error};
  const bool loaded = measure_ports(arena, &scratch, spec, condensed);
  arena_release(&scratch);
  return loaded;
}
