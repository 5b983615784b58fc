#include "host/model/obtain.h"

#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/model/family.h"
#include "host/model/measured.h"
#include "host/model/stored.h"
#include "host/spec/inputs.h"

#define WORTH_CACHING_SECONDS 0.5

// What a family depends on beside its keys: the nodal diameters that are met, and the range of the
// matrices' factors.
static bool hash_family(Arena *arena, const Spec *spec, uint64_t *hash) {
  bool used[MOST_SECTORS] = {true};
  const bool kind[] = {spec->wheel.expanded, steps_wheel(spec)};
  double centre[MOST_PARAMETERS];
  RangeEnds ends;
  if (is_sector(spec)) TRY(list_nodal_diameters(arena, spec, used));
  TRY(list_range_ends(arena, spec, piece_parameters(spec), &ends));
  centre_parameters(spec, centre);
  *hash = hash_bytes(*hash, used, sizeof used);
  *hash = hash_bytes(*hash, kind, sizeof kind);
  for (int e = -1; e < ends.count; e++) {
    for (const PieceSpec *piece = spec->piece; piece < spec->piece + spec->pieces; piece++) {
      const double factor = piece_factor(piece, e < 0 ? centre : ends.parameters[e]);
      *hash = hash_bytes(*hash, &factor, sizeof factor);
    }
  }
  return true;
}

// Of all that condensation depends on. A sweep that leaves the modes to us has them chosen by its
// analysis.
static bool hash_model(Arena *arena, const Spec *spec, Richness richness,
                       const Condensed *condensed, uint64_t *hash) {
  const cJSON *root = spec->json.root;
  const cJSON *settings = member(root, "condense");
  const bool chosen = cJSON_IsNumber(member(settings, "modes")) || member(settings, "up_to_hz");
  const bool locked = strcmp(text_member(settings, "method", ""), "lock") == 0;
  cJSON *all = cJSON_CreateArray();
  cJSON_AddItemReferenceToArray(all, (cJSON *)settings);
  cJSON_AddItemReferenceToArray(
      all, chosen ? member(spec->analysis.node, "type") : (cJSON *)spec->analysis.node);
  for (const Port *port = condensed->port; all && port < condensed->port + condensed->ports;
       port++) {
    cJSON *place = place_of(port);
    cJSON_AddNumberToObject(place, port_kind_names[port->kind], locked ? port->stiffness : 0);
    cJSON_AddItemToArray(all, place);
  }
  if (!chosen && spec->analysis.band.uses) {
    cJSON_AddItemToArray(all,
                         cJSON_CreateDoubleArray(spec->analysis.hz, spec->analysis.frequencies));
  }
  Inputs inputs;
  uint64_t rest = 0;
  bool hashed = false;
  if (!all) goto done;
  if (!hash_inputs(arena, &spec->json, member(root, "model"), &inputs, hash)) goto done;
  if (!hash_inputs(arena, &spec->json, all, &inputs, &rest)) goto done;
  if (needs_family(spec) && !hash_family(arena, spec, hash)) goto done;
  hashed = true;

done:
  rest += 2 * (uint64_t)richness.doublings + richness.checking;
  *hash = hash_bytes(*hash ^ scramble(rest), SLIPSWEEP_VERSION, sizeof SLIPSWEEP_VERSION);
  cJSON_Delete(all);
  return hashed;
}

// NULL if there is to be none.
static const char *cache_folder(Arena *arena) {
  const char *own = getenv("SLIPSWEEP_CACHE");
  const char *shared = getenv("XDG_CACHE_HOME");
  const char *home = getenv("HOME");
  if (own) return *own ? own : NULL;
  if (shared && *shared) return arena_print(arena, "%s/slipsweep", shared);
  return home && *home ? arena_print(arena, "%s/.cache/slipsweep", home) : NULL;
}

// A cache that cannot be read or written only costs time.
static bool condense_through_cache(Arena *arena, const Spec *spec, Richness richness,
                                   Condensed *condensed) {
  const char *folder = cache_folder(arena);
  const char *path = NULL;
  const Condensed listed = *condensed;
  const Port *ports = arena_copy(arena, listed.port, (size_t)listed.ports, sizeof *ports);
  uint64_t hash = 0;
  Error ignored;
  TRY(ports);
  if (folder) {
    TRY(hash_model(arena, spec, richness, condensed, &hash));
    path = arena_print(arena, "%s/%016llx.json", folder, (unsigned long long)hash);
    TRY(path);
  }
  const bool family = needs_family(spec);
  if (path && file_exists(path) &&
      (family ? load_family : load_condensed)(arena, path, spec, condensed)) {
    condensed->cached = true;
    return true;
  }
  const double start = seconds_now();
  *condensed = listed;
  if (listed.ports) memcpy(condensed->port, ports, (size_t)listed.ports * sizeof *ports);
  TRY(condense(arena, spec, richness, condensed));
  const bool worthwhile = seconds_now() > start + WORTH_CACHING_SECONDS || spec->interfaces ||
                          getenv("SLIPSWEEP_CACHE");
  if (path && worthwhile && make_folders(folder, &ignored)) {
    (family ? write_family : write_condensed)(path, spec, condensed, &ignored);
  }
  return true;
}

// A model is of one kind, and each kind has its own keys.
static bool check_kind(const Json *json, const cJSON *model) {
  static const char *const kinds[][2] = {
      {"condensed", "condensed membrane"},
      {"frf", "frf couple fixed dependence membrane"},
      {"parts", "parts fixed damping cyclic speed_rpm membrane cavity"},
      {"frame", "frame fixed damping cyclic membrane cavity"},
      {"plate", "plate fixed damping membrane cavity"},
      {"stiffness", "mass stiffness dofs mesh fixed damping cyclic speed_rpm membrane cavity"}};
  int kind = 0;
  while (kind + 1 < COUNT_OF(kinds) && !member(model, kinds[kind][0])) kind++;
  FOR_EACH(item, model) {
    if (word_index(kinds[kind][1], item->string) < 0) {
      return REFUSE_AT(json, item, "does not go with \"%s\"", kinds[kind][0]);
    }
  }
  if (kind < 2 && member(json->root, "condense")) {
    return REFUSE_AT(json, member(json->root, "condense"), "does not go with the model's \"%s\"",
                     kinds[kind][0]);
  }
  const cJSON *matrix = member(member(model, "damping"), "matrix");
  if (matrix && kind + 1 < COUNT_OF(kinds)) {
    return REFUSE_AT(json, matrix,
                     "a matrix belongs to the part that has the others; in a frame or a plate, use "
                     "\"linear\" joints");
  }
  FOR_EACH(part, member(model, "parts")) TRY(check_kind(json, part));
  if (member(model, "parts") && !member(model, "parts")->child) {
    return REFUSE_AT(json, member(model, "parts"), "is empty");
  }
  return true;
}

bool check_model_keys(const Json *json) { return check_kind(json, member(json->root, "model")); }

bool obtain_model(Arena *arena, const Spec *spec, Richness richness, Condensed *condensed) {
  const cJSON *model = member(spec->json.root, "model");
  TRY(check_model_keys(&spec->json));
  if (member(model, "frf")) return load_measured(arena, spec, condensed);
  if (member(model, "condensed")) {
    return load_condensed(arena,
                          path_beside(arena, spec->json.path, text_member(model, "condensed", "")),
                          spec, condensed);
  }
  if (!is_storable(spec) || richness.sketching) return condense(arena, spec, richness, condensed);
  return condense_through_cache(arena, spec, richness, condensed);
}
