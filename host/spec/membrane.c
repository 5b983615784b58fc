// What makes a structure stiffen as it moves: plates that stretch, or the model's own "membrane" of
// quadratic and cubic stiffnesses.
#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/formats/csv.h"
#include "host/spec/spec.h"

// Of the largest force of a degree. Stiffnesses that were fitted to static solutions are about this
// far from having an energy.
#define MOST_ASYMMETRY 0.02
enum { MOST_INDICES = 4 };

// The entries of one degree: each is a force's coordinate, those of its factors, and a value.
typedef struct {
  const cJSON *node;
  int indices, coordinates;
  double *given;  // by the force's coordinate, and then the others in rising order
} Polynomial;

static void sort_indices(int *index, int count) {
  for (int i = 1; i < count; i++) {
    for (int j = i; j > 0 && index[j - 1] > index[j]; j--) {
      const int larger = index[j - 1];
      index[j - 1] = index[j];
      index[j] = larger;
    }
  }
}

static double *given_entry(const Polynomial *own, const int *index) {
  int sorted[MOST_INDICES];
  ptrdiff_t place = 0;
  memcpy(sorted, index, (size_t)own->indices * sizeof *index);
  sort_indices(sorted + 1, own->indices - 1);
  for (int i = 0; i < own->indices; i++) place = place * own->coordinates + sorted[i];
  return own->given + place;
}

// Returns whether its indices are coordinates' numbers.
static bool add_row(const Polynomial *own, const double *row) {
  int index[MOST_INDICES];
  for (int i = 0; i < own->indices; i++) {
    TRY(row[i] >= 1 && row[i] <= own->coordinates && row[i] == floor(row[i]));
    index[i] = (int)row[i] - 1;
  }
  *given_entry(own, index) += row[own->indices];
  return true;
}

static bool read_table(Arena *arena, const Json *json, const Polynomial *own) {
  static const char *const names[MOST_INDICES] = {"i", "j", "k", "l"};
  const char *path = path_beside(arena, json->path, own->node->valuestring);
  double *column[MOST_INDICES + 1];
  Csv csv;
  TRY(path);
  TRY(read_csv(arena, path, &csv));
  for (int c = 0; c <= own->indices; c++) {
    TRY(csv_column(arena, &csv, c < own->indices ? names[c] : "value", c, own->indices + 1,
                   column + c));
  }
  for (long long r = 0; r < csv.rows; r++) {
    double row[MOST_INDICES + 1];
    for (int c = 0; c <= own->indices; c++) row[c] = column[c][r];
    if (add_row(own, row)) continue;
    return REFUSE(arena->error, "%s:%lld: the indices must be whole numbers from 1 to %d", path,
                  csv.lines[r], own->coordinates);
  }
  return true;
}

static bool read_rows(Arena *arena, const Json *json, const Polynomial *own) {
  if (own->node && cJSON_IsString(own->node)) return read_table(arena, json, own);
  FOR_EACH(item, own->node) {
    double *row;
    if (cJSON_GetArraySize(item) != own->indices + 1 || !cJSON_IsArray(item)) {
      return REFUSE_AT(json, item, "must be %d indices and a value", own->indices);
    }
    TRY(parse_numbers(arena, json, item, -INFINITY, &row));
    if (add_row(own, row)) continue;
    return REFUSE_AT(json, item, "the indices must be whole numbers from 1 to %d",
                     own->coordinates);
  }
  return true;
}

// Sets the indices of a place among the given. Returns whether they all rise.
static bool is_monomial(const Polynomial *own, ptrdiff_t place, int *index) {
  bool rising = true;
  for (int i = own->indices - 1; i >= 0; i--, place /= own->coordinates) {
    index[i] = (int)(place % own->coordinates);
    rising = rising && (i + 1 == own->indices || index[i] <= index[i + 1]);
  }
  return rising;
}

// A monomial's factor in the energy, as the force on its coordinate number `which` has it.
static double factor_by_force(const Polynomial *own, const int *index, int which) {
  int turned[MOST_INDICES];
  int power = 0;
  for (int i = 0; i < own->indices; i++) {
    turned[i] = index[(which + i) % own->indices];
    power += index[i] == index[which];
  }
  return *given_entry(own, turned) / power;
}

static void add_monomial(const int *index, int indices, double factor, MembraneSpec *membrane) {
  const ptrdiff_t products = PRODUCTS(membrane->coordinates);
  const ptrdiff_t first = PRODUCT_OF(index[0], index[1]);
  if (indices < MOST_INDICES) {
    membrane->cubic[index[2] * products + first] += factor;
    return;
  }
  const ptrdiff_t second = PRODUCT_OF(index[2], index[3]);
  membrane->quartic[first * products + second] += factor;
  membrane->quartic[second * products + first] += factor;
}

static bool refuse_asymmetry(const Json *json, const Polynomial *own, const int *index) {
  Buffer monomial = {0};
  for (int i = 0; i < own->indices; i++) buffer_print(&monomial, " x%d", index[i] + 1);
  set_json_error(json, own->node,
                 "its forces are not the slopes of one energy, so they would create some: they "
                 "disagree on the factor of%s",
                 monomial.data ? monomial.data : "");
  buffer_release(&monomial);
  return false;
}

// The energy takes the mean of what the forces say of each monomial.
static bool add_polynomial(Arena *arena, const Json *json, const char *key, int indices,
                           MembraneSpec *membrane) {
  Polynomial own = {member(membrane->node, key), indices, membrane->coordinates, NULL};
  const ptrdiff_t places = lround(pow(own.coordinates, indices));
  double largest = 0;
  NEW(arena, own.given, (size_t)places);
  TRY(read_rows(arena, json, &own));
  for (ptrdiff_t place = 0; place < places; place++) {
    largest = fmax(largest, fabs(own.given[place]));
  }
  for (ptrdiff_t place = 0; place < places; place++) {
    int index[MOST_INDICES];
    double mean = 0;
    if (!is_monomial(&own, place, index)) continue;
    for (int i = 0; i < indices; i++) mean += factor_by_force(&own, index, i) / indices;
    for (int i = 0; i < indices; i++) {
      const double excess = fabs(factor_by_force(&own, index, i) - mean);
      const bool absent = factor_by_force(&own, index, i) == 0;
      if (excess > MOST_ASYMMETRY * (absent ? largest * MOST_ASYMMETRY : largest)) {
        return refuse_asymmetry(json, &own, index);
      }
    }
    add_monomial(index, indices, mean, membrane);
  }
  return true;
}

static bool parse_stiffnesses(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  MembraneSpec *membrane = &spec->membrane;
  const cJSON *coordinates = member(membrane->node, "coordinates");
  const bool quadratic = member(membrane->node, "quadratic");
  membrane->coordinates = cJSON_GetArraySize(coordinates);
  if (membrane->coordinates < 1 || membrane->coordinates > MOST_COORDINATES) {
    return REFUSE_AT(json, coordinates, "must list 1 to %d places", MOST_COORDINATES);
  }
  if (!quadratic && !member(membrane->node, "cubic")) {
    return REFUSE_AT(json, membrane->node, "needs \"quadratic\" or \"cubic\"");
  }
  const size_t products = PRODUCTS((size_t)membrane->coordinates);
  NEW(arena, membrane->quartic, products * products);
  TRY(add_polynomial(arena, json, "cubic", MOST_INDICES, membrane));
  if (!quadratic) return true;
  NEW(arena, membrane->cubic, (size_t)membrane->coordinates * products);
  spec->traits |= LAW_ASYMMETRIC;
  return add_polynomial(arena, json, "quadratic", MOST_INDICES - 1, membrane);
}

static void note_plate(const cJSON *part, MembraneSpec *membrane) {
  const cJSON *plate = member(part, "plate");
  membrane->has_plates = membrane->has_plates || plate;
  if (plate && plate_stretches(plate) && !membrane->stretching) membrane->stretching = plate;
}

bool parse_membrane(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *model = member(json->root, "model");
  const cJSON *stretched = member(member(json->root, "condense"), "stretched");
  MembraneSpec *membrane = &spec->membrane;
  membrane->node = member(model, "membrane");
  note_plate(model, membrane);
  FOR_EACH(part, member(model, "parts")) note_plate(part, membrane);
  if (!membrane->stretching && (membrane->clamps || stretched)) {
    return REFUSE_AT(json, stretched ? stretched : membrane->clamp->node,
                     "needs a \"plate\" that stretches");
  }
  if (!has_membrane(spec)) return true;
  if (membrane->stretching && (membrane->node || member(model, "cyclic"))) {
    return REFUSE_AT(json, membrane->stretching,
                     "cannot stretch in a model with \"%s\"; give it \"stretches\": false",
                     membrane->node ? "membrane" : "cyclic");
  }
  if (member(model, "cyclic")) {
    return REFUSE_AT(json, membrane->node, "a cyclic model cannot take this");
  }
  spec->traits |= LAW_FOLDS | LAW_MEMBRANE;
  TRY(compile_expression(arena, json, member(membrane->node, "factor"), spec->parameters, 1,
                         &membrane->factor));
  return !membrane->node || parse_stiffnesses(arena, spec);
}

uint64_t membrane_parameters(const Spec *spec) {
  const MembraneSpec *membrane = &spec->membrane;
  uint64_t used = membrane->factor.uses;
  for (const ClampSpec *clamp = membrane->clamp; clamp < membrane->clamp + membrane->clamps;
       clamp++) {
    used |= clamp->stiffness.uses | clamp->slip_force.uses;
    for (int i = 0; i < clamp->pressures; i++) used |= clamp->pressure[i].uses;
  }
  return used;
}
