#include "host/study/earlier.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/base/limits.h"
#include "host/base/number.h"

#define ASIDE "earlier.part"
enum { MOST_MATCHED_CASES = 50000000 /* each takes 24 bytes */, FILES = 2 * TABLES + 1 };

typedef struct {
  uint64_t key;
  long long position;
} Keyed;

// As the table has them.
static uint64_t key_of(const double *parameters, int count) {
  uint64_t key = HASH_START;
  for (int p = 0; p < count; p++) {
    char text[NUMBER_BYTES];
    key = hash_bytes(key, text, (size_t)(format_number(text, parameters[p]) - text));
  }
  return key;
}

static int compare_keyed(const void *a, const void *b) {
  const Keyed *x = a;
  const Keyed *y = b;
  if (x->key != y->key) return x->key > y->key ? 1 : -1;
  return (x->position > y->position) - (x->position < y->position);
}

// The first that has the key and no earlier case yet; -1 if there is none.
static long long free_position(const Keyed *keyed, long long count, const long long *index,
                               uint64_t key) {
  long long low = 0;
  for (long long high = count; low < high;) {
    const long long middle = low + (high - low) / 2;
    if (keyed[middle].key < key ||
        (keyed[middle].key == key && index[keyed[middle].position] >= 0)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low < count && keyed[low].key == key ? keyed[low].position : -1;
}

// Waveforms, contacts and paths go by a case's number, so a case that has one, or is to have one,
// is solved again if it moves.
static bool is_recorded(const OutputSpec *output, long long index) {
  return is_listed_case(output->waveforms, output->waveform_count, index) ||
         is_listed_case(output->contacts, output->contact_count, index) ||
         is_listed_case(output->paths, output->path_count, index);
}

static bool match_cases(Arena *scratch, Earlier *earlier, bool *covered) {
  const Spec *spec = &earlier->study->spec;
  const Design *design = &earlier->study->problem.design;
  const long long count = shard_size(earlier->shard, design->cases);
  TableReader *reader = earlier->stored.reader + TABLE_CASES;
  Keyed *keyed;
  NEW(scratch, keyed, (size_t)count);
  NEW(&earlier->study->arena, earlier->index, (size_t)count);
  for (long long position = 0; position < count; position++) {
    double parameters[MOST_PARAMETERS];
    design_case(design, shard_case(earlier->shard, position), parameters);
    keyed[position] = (Keyed){key_of(parameters, spec->parameters.count), position};
    earlier->index[position] = -1;
  }
  qsort(keyed, (size_t)count, sizeof *keyed, compare_keyed);

  for (;;) {
    TRY(read_row(reader));
    if (reader->ended) break;
    const long long position = free_position(keyed, count, earlier->index,
                                             key_of(reader->row + 1, spec->parameters.count));
    if (position < 0 || !(reader->row[0] >= 0 && reader->row[0] <= MOST_CASES)) return true;
    earlier->index[position] = (long long)reader->row[0];
  }
  *covered = true;
  for (long long position = 0; position < count; position++) {
    long long *before = earlier->index + position;
    const long long now = shard_case(earlier->shard, position);
    if (*before != now &&
        (is_recorded(&spec->output, *before) || is_recorded(&spec->output, now))) {
      *before = -1;
    }
    if (*before < 0) continue;
    earlier->kept++;
    earlier->end = position + 1;
  }
  return true;
}

// *covered is whether the folder is a finished run of this problem and this release, all of whose
// cases the design has.
static bool read_earlier(Earlier *earlier, const char *folder, const cJSON *wanted, bool *covered) {
  Study *study = earlier->study;
  Arena scratch = {.error = study->arena.error};
  bool fitting;
  *covered = false;
  earlier->record =
      (Json){.path = path_in(&study->arena, folder, "run.json"), .error = &(Error){0}};
  const cJSON *record =
      earlier->record.path && read_record(&earlier->record) ? earlier->record.root : NULL;
  earlier->record.error = NULL;
  if (!has_same_problem(record, wanted) || !is_same_shard(record, wanted) ||
      strcmp(text_member(record, "version", ""), SLIPSWEEP_VERSION) != 0) {
    return true;
  }
  if (study->spec.design.type == DESIGN_OPTIMISE ||
      shard_size(earlier->shard, study->problem.design.cases) > MOST_MATCHED_CASES) {
    return true;
  }
  FOR_EACH(file, member(record, "files")) {
    const char *path = path_in(&study->arena, folder, file->string ? file->string : "");
    for (int t = 0; path && t < TABLES; t++) {
      if (file->string && strncmp(file->string, table_name(t), strlen(table_name(t))) == 0 &&
          !file_exists(path)) {
        return true;
      }
    }
  }
  TRY(open_stored_rows(&study->arena, folder, study->solver.table, &earlier->stored, &fitting));
  if (!fitting) return true;
  TRY(check_tables(&study->arena, folder, record));
  const bool matched = match_cases(&scratch, earlier, covered);
  arena_release(&scratch);
  return matched;
}

bool would_extend(const Earlier *blank, const char *folder, const cJSON *found, const cJSON *wanted,
                  bool *extends) {
  Earlier earlier = *blank;
  *extends = false;
  const bool read =
      !has_same_problem(found, wanted) || read_earlier(&earlier, folder, wanted, extends);
  release_earlier(&earlier);
  return read;
}

// run.json is the last, so that it vouches for the rest.
static const char *file_in(Arena *arena, const char *folder, int file) {
  if (file == FILES - 1) return path_in(arena, folder, "run.json");
  return arena_print(arena, "%s/%s.%s", folder, table_name(file / 2), file % 2 ? "npy" : "csv");
}

bool discard_earlier(Arena *arena, const char *folder) {
  const char *aside = path_in(arena, folder, ASIDE);
  TRY(aside);
  for (int file = FILES - 1; file >= 0 && file_exists(aside); file--) {
    const char *path = file_in(arena, aside, file);
    TRY(path);
    unlink(path);
  }
  rmdir(aside);
  return true;
}

// With links, the folder stays whole until the new run takes it. Files that are open stay readable.
static bool set_aside(const Folder *folder, const char *aside) {
  Arena *arena = folder->arena;
  const Claim claim = claim_of(folder);
  TRY(check_outputs_of(&claim, OUTPUT_ALL));
  TRY(discard_earlier(arena, folder->path));
  TRY(make_folders(aside, arena->error));
  for (int file = 0; file < FILES; file++) {
    const char *from = file_in(arena, folder->path, file);
    const char *to = file_in(arena, aside, file);
    TRY(from && to);
    if (file_exists(from) && link(from, to) != 0 && rename(from, to) != 0) {
      return FAIL(arena->error, "%s: cannot be set aside: %s", from, strerror(errno));
    }
  }
  return true;
}

bool take_earlier(Earlier *earlier, Folder *folder) {
  const char *aside = path_in(folder->arena, folder->path, ASIDE);
  const char *aside_record = aside ? file_in(folder->arena, aside, FILES - 1) : NULL;
  bool covered;
  TRY(aside_record);
  if (folder->overwrite || folder->state == FOLDER_COMPLETE) return true;
  if (folder->state == FOLDER_FOREIGN && folder->found.path) {
    TRY(read_earlier(earlier, folder->path, folder->wanted, &folder->extending));
    return !folder->extending || set_aside(folder, aside);
  }
  if (!file_exists(aside_record)) return true;

  // An extension was stopped.
  TRY(read_earlier(earlier, aside, folder->wanted, &covered));
  folder->extending = folder->state != FOLDER_BEGUN;
  if (covered || !folder->extending) return true;
  return REFUSE(folder->arena->error,
                "%s: holds the results of another sweep; move them up into %s, or add --overwrite",
                aside, folder->path);
}

void release_earlier(Earlier *earlier) {
  close_stored_rows(&earlier->stored);
  cJSON_Delete(earlier->record.root);
}
