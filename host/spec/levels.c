// The levels of a frequency response: of each pressure probe, and of the sweep's "means".
#include <string.h>

#include "host/base/file.h"
#include "host/spec/keys.h"
#include "host/spec/spec.h"

bool find_probe(const Spec *spec, const cJSON *name, int *probe) {
  if (!cJSON_IsString(name)) return REFUSE_AT(&spec->json, name, "must be a probe's name");
  Suggestion nearest = {.word = name->valuestring};
  for (*probe = 0; *probe < spec->probes; ++*probe) {
    if (strcmp(spec->probe[*probe].name, name->valuestring) == 0) return true;
    suggest(&nearest, spec->probe[*probe].name);
  }
  return REFUSE_AT(&spec->json, name, "there is no such probe; did you mean \"%s\"?", nearest.best);
}

static bool parse_mean(Arena *arena, const Spec *spec, const cJSON *node, LevelSpec *level) {
  const Json *json = &spec->json;
  const cJSON *names = member(node, "probes");
  if (!cJSON_IsObject(node)) return REFUSE_AT(json, node, "must be an object");
  level->name = text_member(node, "name", "");
  TRY(check_name(json, node, level->name));
  if (cJSON_GetArraySize(names) == 0) return REFUSE_AT(json, names, "the list is empty");
  NEW(arena, level->probe, (size_t)cJSON_GetArraySize(names));
  FOR_EACH(name, names) {
    int *probe = level->probe + level->probes;
    level->probes++;
    TRY(find_probe(spec, name, probe));
    if (probe_kind(spec->probe + *probe) == probe_kind(spec->probe + *level->probe)) continue;
    return REFUSE_AT(json, name, "is another quantity than \"%s\"", names->child->valuestring);
  }
  level->pressure = spec->probe[*level->probe].pressure;
  return true;
}

bool parse_levels(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  const cJSON *means = member(json->root, "means");
  if (!is_periodic(spec)) {
    return !means || REFUSE_AT(json, means, "needs the analysis \"hhb\" or \"steady\"");
  }
  if (cJSON_GetArraySize(means) > MOST_PROBES) {
    return REFUSE_AT(json, means, "more than the limit of %d", MOST_PROBES);
  }
  NEW(arena, spec->level, (size_t)(spec->probes + cJSON_GetArraySize(means)));
  for (int p = 0; p < spec->probes; p++) {
    if (!spec->probe[p].pressure) continue;
    int *probe = arena_copy(arena, &p, 1, sizeof p);
    TRY(probe);
    spec->level[spec->levels++] = (LevelSpec){spec->probe[p].name, probe, 1, true, true};
  }
  FOR_EACH(node, means) {
    TRY(parse_mean(arena, spec, node, spec->level + spec->levels));
    spec->levels++;
  }
  return true;
}
