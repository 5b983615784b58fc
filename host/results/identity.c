#include "host/results/identity.h"

#include <stdio.h>
#include <string.h>

#include "host/base/number.h"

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

bool has_identity(const cJSON *record, const char *identity) {
  const Identity stored = split_identity(text_member(record, "identity", ""));
  const Identity wanted = split_identity(identity);
  return strcmp(stored.hash, wanted.hash) == 0 && strcmp(stored.shard, wanted.shard) == 0;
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
