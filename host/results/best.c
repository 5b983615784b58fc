#include "host/results/best.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/results/folder.h"

// A later case must be better by this share. Settings that the result does not depend on, such as
// the slip force of a joint that never slips, differ only by rounding, and the first of them wins.
#define LEAST_IMPROVEMENT 1e-9

enum { MOST_LOAD_SETS = 4096, SLOTS = 2 * MOST_LOAD_SETS, MOST_SHOWN = 20 };

const char *main_result(Arena *arena, const cJSON *study, const Table *cases) {
  static const char *const suffixes[] = {"peak", "max"};
  const cJSON *probes = member(study, "probes");
  const cJSON *objectives = member(study, "objectives");
  if (cJSON_GetArraySize(objectives)) return text_member(objectives->child, "name", NULL);
  for (int i = 0; i < COUNT_OF(suffixes) && cJSON_GetArraySize(probes); i++) {
    const char *name =
        arena_print(arena, "%s_%s", text_member(probes->child, "name", ""), suffixes[i]);
    if (name && find_column(cases, name) >= 0) return name;
  }
  return NULL;
}

// The columns of the load parameters that take a few listed values.
static int load_columns(const cJSON *study, const Table *table, int *columns) {
  int count = 0;
  double sets = 1;
  FOR_EACH(parameter, member(study, "parameters")) {
    const int column = find_column(table, text_member(parameter, "name", ""));
    if (!cJSON_IsTrue(member(parameter, "load")) || number_member(parameter, "count", 0) < 2 ||
        column < 0 || count == MOST_PARAMETERS) {
      continue;
    }
    columns[count++] = column;
    sets *= number_member(parameter, "count", 0);
  }
  return sets <= MOST_LOAD_SETS ? count : 0;
}

// Fills `best` with a row for each set, in the order of their first `ok` cases.
static bool find_best(Arena *arena, TableReader *reader, const cJSON *study, int objective,
                      Buffer *best) {
  const size_t row_bytes = (size_t)reader->table.columns * sizeof(double);
  int columns[MOST_PARAMETERS];
  int *slot_row;
  int sets = 0;
  uint64_t *slot_key;
  const int count = load_columns(study, &reader->table, columns);
  NEW(arena, slot_row, SLOTS);
  NEW(arena, slot_key, SLOTS);
  for (;;) {
    TRY(read_row(reader));
    TRY(buffer_check(best, arena->error));
    const double *row = reader->row;
    if (reader->ended) return true;
    if (row[reader->table.status_column] != SSW_STATUS_OK || isnan(row[objective])) continue;
    uint64_t key = HASH_START;
    for (int i = 0; i < count; i++) key = hash_bytes(key, row + columns[i], sizeof *row);
    size_t slot = key % SLOTS;
    while (slot_row[slot] && slot_key[slot] != key) slot = (slot + 1) % SLOTS;
    double *kept =
        slot_row[slot] ? (double *)(best->data + (size_t)(slot_row[slot] - 1) * row_bytes) : NULL;
    if (kept && row[objective] < kept[objective] - LEAST_IMPROVEMENT * fabs(kept[objective])) {
      memcpy(kept, row, row_bytes);
    }
    if (!kept && sets < MOST_LOAD_SETS) {
      sets++;
      slot_row[slot] = sets;
      slot_key[slot] = key;
      buffer_append(best, row, row_bytes);
    }
  }
}

bool write_best_cases(Arena *arena, const char *folder, const cJSON *study) {
  const char *from = path_in(arena, folder, "cases.csv");
  const char *to = path_in(arena, folder, "optimum.csv");
  TableReader reader = {0};
  Buffer best = {0};
  Buffer text = {0};
  const char *objective = NULL;
  bool written = false;
  if (!from || !to || !open_table(arena, from, &reader)) goto done;
  if (reader.table.status_column >= 0) objective = main_result(arena, study, &reader.table);
  if (objective) {
    if (!find_best(arena, &reader, study, find_column(&reader.table, objective), &best)) goto done;
    format_csv_header(&reader.table, &text);
    format_csv_rows(&reader.table, (const double *)best.data, row_count(&reader.table, &best),
                    &text);
    if (!buffer_check(&text, arena->error)) goto done;
    if (!write_file(to, text.data, text.size, arena->error)) goto done;
  }
  written = true;

done:
  close_table(&reader);
  buffer_release(&best);
  buffer_release(&text);
  return written;
}

static void show_column(const Table *table, const char *name, int *columns, int *count) {
  const int column = name ? find_column(table, name) : -1;
  for (int i = 0; i < *count; i++) {
    if (columns[i] == column) return;
  }
  if (column >= 0) columns[(*count)++] = column;
}

static bool describe(Arena *arena, TableReader *reader, const cJSON *study, Buffer *rows,
                     Buffer *summary) {
  const Table *table = &reader->table;
  const char *objective = main_result(arena, study, table);
  int *columns;
  NEW(arena, columns, (size_t)table->columns + MOST_PARAMETERS);
  const cJSON *objectives = member(study, "objectives");
  const int loads = objectives ? 0 : load_columns(study, table, columns);
  const int resolved =
      objective ? find_column(table, arena_print(arena, "%s_resolved", objective)) : -1;
  int count = loads;
  int unresolved = 0;

  // Keep the first rows, and count the peaks that are not resolved.
  for (;;) {
    TRY(read_row(reader));
    if (reader->ended) break;
    if (reader->rows <= MOST_SHOWN) {
      buffer_append(rows, reader->row, (size_t)table->columns * sizeof(double));
    }
    unresolved += resolved >= 0 && reader->row[resolved] == 0;
  }
  if (objectives && reader->rows == 0) {
    buffer_print(summary, "No candidate is both ok and within the constraints.\n");
  }
  if (!objective || reader->rows == 0) return true;

  // Show the parameters that vary, and what was judged.
  FOR_EACH(parameter, member(study, "parameters")) {
    if (number_member(parameter, "count", 0) != 1) {
      show_column(table, text_member(parameter, "name", ""), columns, &count);
    }
  }
  FOR_EACH(item, objectives) {
    show_column(table, text_member(item, "name", ""), columns, &count);
    show_column(table, arena_print(arena, "robust_%s", text_member(item, "name", "")), columns,
                &count);
  }
  show_column(table, objective, columns, &count);
  show_column(table, arena_print(arena, "%s_hz", objective), columns, &count);
  show_column(table, arena_print(arena, "%s_zeta", objective), columns, &count);
  show_column(table, "case", columns, &count);

  // The heading, the table and its remarks.
  if (objectives) {
    buffer_print(summary, cJSON_GetArraySize(objectives) > 1 ? "Pareto set:\n" : "Optimum:\n");
  } else {
    buffer_print(summary, "Best setting%s (least %s):\n", loads ? " for each load" : "", objective);
  }
  format_aligned(table, (const double *)rows->data, row_count(table, rows), columns, count,
                 summary);
  if (reader->rows > MOST_SHOWN) {
    buffer_print(summary, "  and %lld more in optimum.csv\n", reader->rows - MOST_SHOWN);
  }
  if (unresolved) {
    buffer_print(
        summary,
        "  %d of these have %s_resolved = 0: the true peak may be higher, or outside the band.\n",
        unresolved, objective);
  }
  return buffer_check(rows, arena->error);
}

bool describe_best_cases(Arena *arena, const char *folder, const cJSON *study, Buffer *summary) {
  const char *path = path_in(arena, folder, "optimum.csv");
  TableReader reader = {0};
  Buffer rows = {0};
  bool succeeded = false;
  if (!path) goto done;
  if (file_exists(path)) {
    if (!open_table(arena, path, &reader)) goto done;
    if (!describe(arena, &reader, study, &rows, summary)) goto done;
  }
  succeeded = true;

done:
  close_table(&reader);
  buffer_release(&rows);
  return succeeded;
}
