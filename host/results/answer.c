#include "host/results/answer.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/file.h"
#include "host/results/folder.h"
#include "host/results/reader.h"
#include "host/results/warnings.h"

enum { MOST_SHOWN = 20, FEWEST_INNER = 3 /* values, of which one can lie inside */ };
// How near its end a value is at the edge, as a share of the range.
#define GRID_EDGE 1e-6  // the table's rounding
#define OPTIMISED_EDGE 0.01
#define SAMPLED_EDGE 0.05

bool read_optimum(Arena *arena, const char *folder, Table *table, Buffer *rows) {
  const char *path = path_in(arena, folder, "optimum.csv");
  TableReader reader = {0};
  *table = (Table){0};
  TRY(path);
  if (!file_exists(path)) return true;
  bool read = open_table(arena, path, &reader);
  while (read && !reader.ended) {
    read = read_row(&reader);
    if (read && !reader.ended) {
      buffer_append(rows, reader.row, (size_t)reader.table.columns * sizeof(double));
    }
  }
  *table = reader.table;
  close_table(&reader);
  return read && buffer_check(rows, arena->error);
}

// -1 at the lower edge, 1 at the upper, and else 0.
static int edge_of(const cJSON *parameter, double value) {
  const double low = number_member(parameter, "low", NAN);
  const double high = number_member(parameter, "high", NAN);
  const double count =
      number_member(parameter, member(parameter, "choices") ? "choices" : "count", 0);
  if (count > 0 && count < FEWEST_INNER) return 0;
  const bool logarithmic = cJSON_IsTrue(member(parameter, "log")) && low > 0;
  const double share =
      logarithmic ? log(value / low) / log(high / low) : (value - low) / (high - low);
  const double edge = count != 0                       ? GRID_EDGE
                      : member(parameter, "optimised") ? OPTIMISED_EDGE
                                                       : SAMPLED_EDGE;
  return (share >= 1 - edge) - (share <= edge);
}

static void warn_of_edges(const Table *table, const Buffer *rows, cJSON *record) {
  Buffer edges = {0};
  FOR_EACH(parameter, member(member(record, "study"), "parameters")) {
    const char *name = text_member(parameter, "name", "");
    const int column = find_column(table, name);
    int edge = 0;
    for (size_t r = 0; column >= 0 && is_chosen(parameter) && !edge && r < row_count(table, rows);
         r++) {
      edge = edge_of(parameter,
                     ((const double *)rows->data)[r * (size_t)table->columns + (size_t)column]);
    }
    if (!edge) continue;
    buffer_print(&edges, "%s%s at its %s, %.6g", edges.size ? "; " : "", name,
                 edge > 0 ? "greatest" : "least",
                 number_member(parameter, edge > 0 ? "high" : "low", NAN));
  }
  if (edges.size) {
    warn(record, "edge",
         "the best setting lies at the edge of its range (%s), so a better one may lie beyond.",
         edges.data);
  }
  buffer_release(&edges);
}

// A Pareto set reaches the edges as a matter of course.
bool judge_answer(Arena *arena, const char *folder, cJSON *record) {
  Table table;
  Buffer rows = {0};
  if (cJSON_GetArraySize(member(member(record, "study"), "objectives")) > 1) return true;
  const bool read = read_optimum(arena, folder, &table, &rows);
  if (read) warn_of_edges(&table, &rows, record);
  buffer_release(&rows);
  return read;
}

static void show_column(const Table *table, const char *name, int *columns, int *count) {
  const int column = name ? find_column(table, name) : -1;
  for (int i = 0; i < *count; i++) {
    if (columns[i] == column) return;
  }
  if (column >= 0) columns[(*count)++] = column;
}

static void show_columns(const Table *table, const Columns *shown, int *columns, int *count) {
  for (int i = 0; i < shown->count; i++) {
    show_column(table, table->names[shown->column[i]], columns, count);
  }
}

static void describe_heading(Arena *arena, const Table *table, const Roles *roles, int objectives,
                             Buffer *summary) {
  const char *for_each = roles->loads.count ? " for each load" : "";
  const char *scattered = list_columns(arena, table, &roles->scattered);
  if (objectives) {
    buffer_print(summary, "%s%s%s:\n", objectives > 1 ? "Pareto set" : "Optimum",
                 *scattered ? ", under the scatter of " : "", scattered);
  } else if (roles->chosen.count) {
    buffer_print(summary, "Best setting%s (%s %s%s%s):\n", for_each,
                 roles->sign > 0 ? "least" : "greatest", table->names[roles->objective],
                 *scattered ? ", at its worst over " : "", scattered);
  } else {
    buffer_print(summary, "%s%s%s:\n", *scattered ? "Worst case over " : "Result", scattered,
                 for_each);
  }
}

// It shows the loads, what can be chosen, and what was judged.
static bool describe(Arena *arena, const Table *table, const Buffer *rows, const cJSON *study,
                     Buffer *summary) {
  const Roles roles = find_roles(arena, study, table);
  const cJSON *objectives = member(study, "objectives");
  const size_t found = row_count(table, rows);
  int *columns;
  int count = 0;
  if (objectives && found == 0) {
    buffer_print(summary, "No candidate is both ok and within the constraints.\n");
  }
  if (roles.objective < 0 || found == 0) return true;
  const char *objective = table->names[roles.objective];
  NEW(arena, columns, (size_t)table->columns);
  show_columns(table, &roles.loads, columns, &count);
  show_columns(table, roles.chosen.count ? &roles.chosen : &roles.scattered, columns, &count);
  FOR_EACH(item, objectives) {
    show_column(table, text_member(item, "name", ""), columns, &count);
    show_column(table, arena_print(arena, "robust_%s", text_member(item, "name", "")), columns,
                &count);
  }
  show_column(table, objective, columns, &count);
  show_column(table, arena_print(arena, "%s_hz", objective), columns, &count);
  show_column(table, arena_print(arena, "%s_zeta", objective), columns, &count);
  show_column(table, "case", columns, &count);

  // The table and its remarks.
  const double *first = (const double *)rows->data;
  const char *resolved_name = arena_print(arena, "%s_resolved", objective);
  const int resolved = resolved_name ? find_column(table, resolved_name) : -1;
  int unresolved = 0;
  for (size_t r = 0; resolved >= 0 && r < found; r++) {
    unresolved += first[r * (size_t)table->columns + (size_t)resolved] == 0;
  }
  describe_heading(arena, table, &roles, cJSON_GetArraySize(objectives), summary);
  format_aligned(table, first, found < MOST_SHOWN ? found : MOST_SHOWN, columns, count, summary);
  if (found > MOST_SHOWN) {
    buffer_print(summary, "  and %zu more in optimum.csv\n", found - MOST_SHOWN);
  }
  if (unresolved) {
    buffer_print(summary,
                 "  %d of these have %s = 0: the true peak may be higher, or outside the band.\n",
                 unresolved, resolved_name);
  }
  return true;
}

static void describe_first_modes(const Table *table, const double *row, Buffer *summary) {
  char name[32];
  buffer_print(summary, "Modes of case %.0f:\n  %10s  %12s  %12s\n", row[0], "mode", "Hz",
               "damping, %");
  for (int m = 1;; m++) {
    snprintf(name, sizeof name, "mode%d_hz", m);
    const int column = find_column(table, name);
    if (column < 0 || column + 2 >= table->columns || isnan(row[column])) return;
    if (m > MOST_SHOWN) return buffer_print(summary, "  and more in cases.csv\n");
    buffer_print(summary, "  %10d  %12.6g  %12.4g\n", m, row[column], 100 * row[column + 2]);
  }
}

// Those of the first case that is ok.
static bool describe_modes(Arena *arena, const char *folder, Buffer *summary) {
  const char *path = path_in(arena, folder, "cases.csv");
  TableReader reader = {0};
  bool read = path && open_table(arena, path, &reader) && read_row(&reader);
  while (read && !reader.ended && reader.row[reader.table.status_column] != SSW_STATUS_OK) {
    read = read_row(&reader);
  }
  if (read && !reader.ended) describe_first_modes(&reader.table, reader.row, summary);
  close_table(&reader);
  return read;
}

bool describe_answer(Arena *arena, const char *folder, const cJSON *study, Buffer *summary) {
  Table table;
  Buffer rows = {0};
  if (strcmp(text_member(study, "analysis", ""), "modes") == 0) {
    TRY(describe_modes(arena, folder, summary));
  }
  bool described = read_optimum(arena, folder, &table, &rows);
  if (described && table.columns) described = describe(arena, &table, &rows, study, summary);
  buffer_release(&rows);
  return described;
}
