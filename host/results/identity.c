#include "host/results/identity.h"

#include <stdio.h>
#include <string.h>

#include "host/base/number.h"
#include "host/base/words.h"
#include "host/spec/inputs.h"

#define FIRST_RELEASE "0.1.0"
enum { WORD_BYTES = 64 };

typedef struct {
  char hash[WORD_BYTES], version[WORD_BYTES], shard[WORD_BYTES];
} Identity;

static Identity split_identity(const char *text) {
  Identity parts = {0};
  const int words = sscanf(text, "%63s %63s %63s", parts.hash, parts.version, parts.shard);
  if (words == 2) {
    memcpy(parts.shard, parts.version, sizeof parts.shard);
    parts.version[0] = 0;
  }
  return parts;
}

const char *record_identity(Arena *arena, const cJSON *record) {
  const cJSON *shard = member(record, "shard");
  return arena_print(arena, "%s %.0f/%.0f", text_member(record, "sweep_hash", ""),
                     number_member(shard, "index", 0), number_member(shard, "count", 1));
}

static void add_hash(cJSON *object, const char *key, uint64_t hash) {
  char text[WORD_BYTES];
  snprintf(text, sizeof text, "%016llx", (unsigned long long)hash);
  cJSON_AddStringToObject(object, key, text);
}

static bool changes_tables(const cJSON *section, const cJSON *item) {
  const char *type = text_member(section, "type", "grid");
  if (strcmp(section->string, "output") == 0) {
    return word_index("pivots surface report", item->string) < 0;
  }
  if (strcmp(type, "optimise") == 0) return true;
  return word_index("minimise maximise choose", item->string) < 0 &&
         !(strcmp(item->string, "type") == 0 && strcmp(type, "grid") == 0);
}

static uint64_t hash_without_labels(const cJSON *section) {
  cJSON *copy = cJSON_Duplicate(section, true);
  if (!copy) return hash_node(section);
  for (cJSON *item = copy->child; item; item = item->next) {
    if (!cJSON_IsObject(item)) continue;
    cJSON_DeleteItemFromObjectCaseSensitive(item, "label");
    cJSON_DeleteItemFromObjectCaseSensitive(item, "unit");
  }
  const uint64_t hash = hash_node(copy);
  cJSON_Delete(copy);
  return hash;
}

// Of what the tables depend on. It is 0 if they depend on nothing in it, as if it were left out.
static uint64_t hash_section(const cJSON *section) {
  uint64_t hash = 0;
  if (word_index("title $schema", section->string) >= 0) return 0;
  if (word_index("parameters probes", section->string) >= 0) return hash_without_labels(section);
  if (word_index("output design", section->string) < 0) return hash_node(section);
  FOR_EACH(item, section) hash += changes_tables(section, item) ? hash_node(item) : 0;
  return hash;
}

bool record_hashes(Arena *arena, const Json *sweep, cJSON *record) {
  const char *design_file = text_member(member(sweep->root, "design"), "file", "");
  Inputs inputs;
  uint64_t whole;
  uint64_t problem = 0;
  uint64_t design = 0;
  TRY(hash_inputs(arena, sweep, sweep->root, &inputs, &whole));
  cJSON *files = cJSON_AddObjectToObject(record, "inputs");
  for (int i = 0; i < inputs.count; i++) {
    const char *name = inputs.file[i].name;
    add_hash(files, name, inputs.file[i].hash);
    *(strcmp(name, design_file) == 0 ? &design : &problem) +=
        hash_bytes(inputs.file[i].hash, name, strlen(name));
  }
  add_hash(record, "sweep_hash", whole);

  cJSON *sections = cJSON_AddObjectToObject(record, "sections");
  FOR_EACH(section, sweep->root) {
    const uint64_t hash = hash_section(section);
    if (hash) add_hash(sections, section->string, hash);
    *(word_index("parameters design", section->string) >= 0 ? &design : &problem) += hash;
  }
  add_hash(record, "problem_hash", problem);
  add_hash(record, "tables_hash", scramble(problem) ^ design);
  return true;
}

static bool share_text(const cJSON *a, const cJSON *b, const char *key) {
  return member(a, key) && strcmp(text_member(a, key, ""), text_member(b, key, "")) == 0;
}

bool is_same_sweep(const cJSON *found, const cJSON *wanted) {
  const Identity stored = split_identity(text_member(found, "identity", ""));
  return strcmp(stored.hash, text_member(wanted, "sweep_hash", "")) == 0;
}

bool has_same_tables(const cJSON *found, const cJSON *wanted) {
  return is_same_sweep(found, wanted) || share_text(found, wanted, "tables_hash");
}

bool has_same_problem(const cJSON *found, const cJSON *wanted) {
  return share_text(found, wanted, "problem_hash");
}

bool is_same_shard(const cJSON *found, const cJSON *wanted) {
  const Identity stored = split_identity(text_member(found, "identity", ""));
  const cJSON *shard = member(wanted, "shard");
  char text[WORD_BYTES];
  snprintf(text, sizeof text, "%.0f/%.0f", number_member(shard, "index", 0),
           number_member(shard, "count", 1));
  return strcmp(stored.shard, text) == 0;
}

const char *name_difference(Arena *arena, const cJSON *found, const cJSON *wanted) {
  const cJSON *sections[2] = {member(found, "sections"), member(wanted, "sections")};
  if (has_same_tables(found, wanted)) {
    const Identity stored = split_identity(text_member(found, "identity", ""));
    return arena_print(arena, "it is shard %s", stored.shard);
  }
  FOR_EACH(file, member(wanted, "inputs")) {
    if (!member(member(found, "inputs"), file->string) ||
        share_text(member(found, "inputs"), member(wanted, "inputs"), file->string)) {
      continue;
    }
    return arena_print(arena, "the file %s has changed", file->string);
  }
  for (int i = 0; i < 2 && sections[0] && sections[1]; i++) {
    FOR_EACH(section, cJSON_IsObject(sections[i]) ? sections[i] : NULL) {
      if (!share_text(sections[0], sections[1], section->string)) {
        return arena_print(arena, "they differ in \"%s\"", section->string);
      }
    }
  }
  return "its sweep file or inputs differ";
}

unsigned folder_tag(const char *identity) {
  const Identity parts = split_identity(identity);
  char text[3 * WORD_BYTES];
  snprintf(text, sizeof text, "%s " FIRST_RELEASE " %s", parts.hash, parts.shard);
  return (unsigned)hash_bytes(HASH_START, text, strlen(text));
}

// A stretch that continues the last one lengthens it.
static void add_stretch(cJSON *list, const char *version, const char *shard, double first,
                        double count) {
  if (!list || !(count > 0)) return;
  cJSON *last = cJSON_GetArrayItem(list, cJSON_GetArraySize(list) - 1);
  const double before = number_member(last, "cases", 0);
  if (last && strcmp(text_member(last, "version", ""), version) == 0 &&
      strcmp(text_member(last, "shard", ""), shard) == 0 &&
      number_member(last, "first", 0) + before == first) {
    cJSON_SetNumberValue(member(last, "cases"), before + count);
    return;
  }
  cJSON *stretch = cJSON_CreateObject();
  cJSON_AddStringToObject(stretch, "version", version);
  cJSON_AddStringToObject(stretch, "shard", shard);
  cJSON_AddNumberToObject(stretch, "first", first);
  cJSON_AddNumberToObject(stretch, "cases", count);
  cJSON_AddItemToArray(list, stretch);
}

// A record of release 0.1 has no list: the version in its identity solved all that it counts.
void copy_solved_by(const cJSON *record, cJSON *list) {
  const cJSON *stretches = member(record, "solved_by");
  FOR_EACH(stretch, stretches) {
    add_stretch(list, text_member(stretch, "version", ""), text_member(stretch, "shard", ""),
                number_member(stretch, "first", 0), number_member(stretch, "cases", 0));
  }
  if (stretches) return;
  const Identity parts = split_identity(text_member(record, "identity", ""));
  add_stretch(list, parts.version, parts.shard, 0, number_member(record, "cases", 0));
}

void add_solved_by(cJSON *list, const char *identity, long long first, long long count) {
  const Identity parts = split_identity(identity);
  add_stretch(list, SLIPSWEEP_VERSION, parts.shard, (double)first, (double)count);
}

void describe_solved_by(const cJSON *list, Buffer *text) {
  double others = 0;
  const char *other = NULL;
  bool several = false;
  FOR_EACH(stretch, list) {
    const char *version = text_member(stretch, "version", "");
    if (strcmp(version, SLIPSWEEP_VERSION) == 0) continue;
    others += number_member(stretch, "cases", 0);
    several = several || (other && strcmp(version, other) != 0);
    other = version;
  }
  if (!other) return;
  buffer_print(text,
               "Note: %.0f of the cases were solved by slipsweep %.20s%s; this is %s. run.json "
               "says which.\n",
               others, other, several ? " and others" : "", SLIPSWEEP_VERSION);
}
