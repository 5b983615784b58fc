#include "host/results/best.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/results/folder.h"
#include "host/results/reader.h"
#include "host/results/warnings.h"

// A later case must be better by this share. Settings that the result does not depend on, such as
// the slip force of a joint that never slips, differ only by rounding, and the first of them wins.
#define LEAST_IMPROVEMENT 1e-9
// Two settings tie within the first share. The second is what a peak's search leaves open, and two
// neighbours may come so near by chance, but not three.
#define EXACT_TIE 1e-7
#define NEAR_TIE 1e-4

enum { MOST_SETTINGS = 1 << 19 };  // that are judged over their scatter; each takes 64 bytes

// The cases that share their loads and their chosen parameters.
typedef struct {
  uint64_t key;
  double worst, worst_case;
  bool used, flagged;
} Setting;

typedef struct {
  uint64_t key;
  int row;  // from 1, among the best rows; 0 while the slot is free
  long long exact_ties, near_ties;
} LoadSet;

typedef struct {
  Arena *arena;
  TableReader reader;
  Roles roles;
  Setting *setting;  // [setting_slots]; NULL if each case stands for itself
  size_t setting_slots, settings;
  LoadSet *set;  // [2 MOST_LOAD_SETS]
  int sets;
  Buffer best;  // a row for each set, in the order of their first `ok` cases
} Search;

static uint64_t key_of(uint64_t key, const Columns *columns, const double *row) {
  for (int i = 0; i < columns->count; i++) {
    key = hash_bytes(key, row + columns->column[i], sizeof *row);
  }
  return key;
}

static bool is_usable(const Search *search, const double *row) {
  return row[search->reader.table.status_column] == SSW_STATUS_OK &&
         !isnan(row[search->roles.objective]);
}

static Setting *setting_of(const Search *search, const double *row) {
  const uint64_t key =
      key_of(key_of(HASH_START, &search->roles.loads, row), &search->roles.chosen, row);
  size_t slot = key % search->setting_slots;
  while (search->setting[slot].used && search->setting[slot].key != key) {
    slot = (slot + 1) % search->setting_slots;
  }
  search->setting[slot].key = key;
  return search->setting + slot;
}

// Reads the table through, and opens it again.
static bool gather_settings(Search *search, double cases) {
  TableReader *reader = &search->reader;
  const char *path = reader->path;
  search->setting_slots = 2 * (size_t)fmax(1, fmin(MOST_SETTINGS, cases)) + 1;
  NEW(search->arena, search->setting, search->setting_slots);
  while (2 * search->settings < search->setting_slots) {
    TRY(read_row(reader));
    if (reader->ended) break;
    Setting *setting = setting_of(search, reader->row);
    const double value = search->roles.sign * reader->row[search->roles.objective];
    if (!setting->used || value > setting->worst) {
      setting->worst = value;
      setting->worst_case = reader->row[0];
    }
    search->settings += !setting->used;
    setting->used = true;
    setting->flagged = setting->flagged || !is_usable(search, reader->row);
  }
  if (!reader->ended || (long long)search->settings == reader->rows) search->setting = NULL;
  close_table(reader);
  return open_table(search->arena, path, reader);
}

static bool stands_for_its_setting(const Search *search, const double *row) {
  if (!search->setting) return is_usable(search, row);
  const Setting *setting = setting_of(search, row);
  return !setting->flagged && setting->worst_case == row[0];
}

static void consider(Search *search, const double *row) {
  const Roles *roles = &search->roles;
  const size_t row_bytes = (size_t)search->reader.table.columns * sizeof *row;
  const uint64_t key = key_of(HASH_START, &roles->loads, row);
  size_t slot = key % (2 * (size_t)MOST_LOAD_SETS);
  while (search->set[slot].row && search->set[slot].key != key) {
    slot = (slot + 1) % (2 * (size_t)MOST_LOAD_SETS);
  }
  LoadSet *set = search->set + slot;
  if (!set->row) {
    if (search->sets == MOST_LOAD_SETS) return;
    search->sets++;
    *set = (LoadSet){key, search->sets, 0, 0};
    return buffer_append(&search->best, row, row_bytes);
  }

  double *kept = (double *)(search->best.data + (size_t)(set->row - 1) * row_bytes);
  const double size = fabs(kept[roles->objective]);
  const double gain = roles->sign * (kept[roles->objective] - row[roles->objective]);
  const bool other_setting = key_of(0, &roles->chosen, row) != key_of(0, &roles->chosen, kept);
  if (gain > EXACT_TIE * size) set->exact_ties = 0;
  if (gain > NEAR_TIE * size) set->near_ties = 0;
  set->exact_ties += other_setting && fabs(gain) <= EXACT_TIE * size;
  set->near_ties += other_setting && fabs(gain) <= NEAR_TIE * size;
  if (gain > LEAST_IMPROVEMENT * size) memcpy(kept, row, row_bytes);
}

static bool find_best(Search *search, const cJSON *study) {
  TableReader *reader = &search->reader;
  if (search->roles.scattered.count) TRY(gather_settings(search, number_member(study, "cases", 1)));
  NEW(search->arena, search->set, 2 * (size_t)MOST_LOAD_SETS);
  for (;;) {
    TRY(read_row(reader));
    TRY(buffer_check(&search->best, search->arena->error));
    if (reader->ended) return true;
    if (stands_for_its_setting(search, reader->row)) consider(search, reader->row);
  }
}

static void warn_of_doubts(const Search *search, cJSON *record) {
  const Table *table = &search->reader.table;
  const Roles *roles = &search->roles;
  const LoadSet *first = NULL;
  for (const LoadSet *set = search->set; set < search->set + 2 * (size_t)MOST_LOAD_SETS; set++) {
    if ((set->exact_ties > 0 || set->near_ties > 1) && (!first || set->row < first->row)) {
      first = set;
    }
  }
  if (first) {
    warn(record, "tie",
         "the best setting is a tie: %lld other%s the same %s as case %.0f, so this study cannot "
         "choose between them.",
         first->near_ties, first->near_ties > 1 ? "s give" : " gives",
         table->names[roles->objective],
         ((const double *)search->best.data)[(ptrdiff_t)(first->row - 1) * table->columns]);
  }
  const bool lucky = roles->scattered.count &&
                     (!search->setting || (roles->chosen.sampled && roles->scattered.sampled));
  if (lucky && roles->chosen.count && search->sets) {
    warn(record, "luck",
         "each setting was solved with its own values of %s, so the best one may only be lucky. "
         "Put the chosen parameters on a grid, or optimise with \"robust\".",
         list_columns(search->arena, table, &roles->scattered));
  }
}

bool write_best_cases(Arena *arena, const char *folder, cJSON *record) {
  const cJSON *study = member(record, "study");
  const char *from = path_in(arena, folder, "cases.csv");
  const char *to = path_in(arena, folder, "optimum.csv");
  Search search = {.arena = arena};
  const Table *table = &search.reader.table;
  Buffer text = {0};
  bool written = false;
  if (!from || !to || !open_table(arena, from, &search.reader)) goto done;
  search.roles = find_roles(arena, study, table);
  if (search.roles.objective >= 0 && table->status_column >= 0) {
    if (!find_best(&search, study)) goto done;
    warn_of_doubts(&search, record);
    format_csv_header(table, &text);
    format_csv_rows(table, (const double *)search.best.data, row_count(table, &search.best), &text);
    if (!buffer_check(&text, arena->error)) goto done;
    if (!write_file(to, text.data, text.size, arena->error)) goto done;
  }
  written = true;

done:
  close_table(&search.reader);
  buffer_release(&search.best);
  buffer_release(&text);
  return written;
}
