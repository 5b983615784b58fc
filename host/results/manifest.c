#include "host/results/manifest.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "host/base/file.h"
#include "host/results/progress.h"

enum { PIECE_BYTES = 1 << 16, CRC_LETTERS = 8 };

void extend_checksum(Checksum *sum, const void *data, size_t bytes) {
  if (bytes) sum->crc = (uint32_t)crc32_z(sum->crc, data, bytes);
  sum->bytes += (long long)bytes;
}

Checksum checksum_of(const Buffer *contents) {
  Checksum sum = {0};
  extend_checksum(&sum, contents->data, contents->size);
  return sum;
}

static long long count_lines(const char *text, size_t bytes) {
  long long lines = 0;
  for (const char *c = memchr(text, '\n', bytes); c;
       c = memchr(c + 1, '\n', (size_t)(text + bytes - c - 1))) {
    lines++;
  }
  return lines;
}

Checksum checksum_of_file(const char *path, long long most, long long *lines) {
  char piece[PIECE_BYTES];
  Checksum sum = {0};
  FILE *file = path ? fopen(path, "rbe") : NULL;
  if (lines) *lines = 0;
  if (!file) return sum;
  for (size_t got = 1; got > 0;) {
    got = fread(piece, 1, most - sum.bytes < PIECE_BYTES ? (size_t)(most - sum.bytes) : PIECE_BYTES,
                file);
    extend_checksum(&sum, piece, got);
    if (lines) *lines += count_lines(piece, got);
  }
  fclose(file);
  return sum;
}

static cJSON *checksum_entry(Checksum sum) {
  char crc[CRC_LETTERS + 1];
  cJSON *entry = cJSON_CreateObject();
  snprintf(crc, sizeof crc, "%08x", (unsigned)sum.crc);
  cJSON_AddNumberToObject(entry, "bytes", (double)sum.bytes);
  cJSON_AddStringToObject(entry, "crc32", crc);
  return entry;
}

void list_file(cJSON *record, const char *name, Checksum sum) {
  cJSON *entry = checksum_entry(sum);
  if (!member(record, "files")) cJSON_AddObjectToObject(record, "files");
  unlist_file(record, name);
  if (!cJSON_AddItemToObject(member(record, "files"), name, entry)) cJSON_Delete(entry);
}

void unlist_file(cJSON *record, const char *name) {
  cJSON_DeleteItemFromObjectCaseSensitive(member(record, "files"), name);
}

bool is_listed_file(const cJSON *record, const char *name) {
  return member(member(record, "files"), name);
}

bool lists_another(const cJSON *record, const char *name, Checksum sum) {
  cJSON *entry = checksum_entry(sum);
  const bool same = cJSON_Compare(entry, member(member(record, "files"), name), true);
  cJSON_Delete(entry);
  return is_listed_file(record, name) && !same;
}

bool is_changed(Arena *arena, const char *folder, const cJSON *record, const char *name) {
  if (!is_listed_file(record, name)) return false;
  return lists_another(record, name,
                       checksum_of_file(path_in(arena, folder, name), LLONG_MAX, NULL));
}

// Without a checksum, the record's counts tell at least whether a table was cut off.
static bool has_its_rows(const char *path, const cJSON *record, int table) {
  Progress progress;
  long long rows = 0;
  long long lines;
  progress_from_json(record, &progress);
  for (int s = 0; s < SSW_STATUSES; s++) rows += progress.statuses[table][s];
  checksum_of_file(path, LLONG_MAX, &lines);
  return lines == rows + 1;
}

bool check_tables(Arena *arena, const char *folder, const cJSON *record) {
  for (int i = 0; i < 2 * TABLES; i++) {
    const int table = i / 2;
    const char *name = arena_print(arena, "%s.%s", table_name(table), i % 2 ? "npy" : "csv");
    const char *path = name ? path_in(arena, folder, name) : NULL;
    TRY(path);
    if (!file_exists(path)) continue;
    const bool counted = !member(record, "files") && table <= TABLE_POINTS && i % 2 == 0;
    if (counted ? has_its_rows(path, record, table) : !is_changed(arena, folder, record, name)) {
      continue;
    }
    return REFUSE(arena->error,
                  "%s: is cut off, damaged or changed since slipsweep wrote it; restore it, or run "
                  "its sweep with --overwrite",
                  path);
  }
  return true;
}
