// The frequency responses and hysteresis loops of a few cases.
#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/words.h"
#include "host/report/parts.h"
#include "host/results/folder.h"

enum {
  MOST_POINTS = 1000 /* of a curve */,
  MOST_COLUMNS = 12,
  MOST_CASE_COLUMNS = 300,
  MOST_LOOPS = 4,
  MOST_ROWS_READ = 400000
};

// Adds the case's parameters, and the columns that `suffixes` or `names` lists, thinned out.
static void add_curve(const Survey *survey, const Table *table, const double *rows, size_t count,
                      const char *suffixes, const char *names, cJSON *list) {
  const size_t every = (count + MOST_POINTS - 1) / MOST_POINTS;
  const size_t width = (size_t)table->columns;
  if (count == 0) return;
  cJSON *item = cJSON_CreateObject();
  cJSON *columns = cJSON_AddObjectToObject(item, "columns");
  cJSON_AddItemToArray(list, item);
  cJSON_AddItemToObject(item, "key", cJSON_CreateDoubleArray(rows, survey->parameters + 1));
  for (int c = survey->parameters + 1; c < table->columns; c++) {
    const char *suffix = strrchr(table->names[c], '_');
    if (strstr(table->names[c], "_path_")) continue;
    if (word_index(names, table->names[c]) >= 0 || (suffix && word_index(suffixes, suffix) >= 0 &&
                                                    cJSON_GetArraySize(columns) < MOST_COLUMNS)) {
      add_short_numbers(columns, table->names[c], rows + c, (count + every - 1) / every,
                        every * width);
    }
  }
}

// Reads the rows from the present one on that share its case and, if `column` is not -1, that
// column too.
static bool read_run(TableReader *reader, int column, Buffer *rows) {
  const double index = reader->row[0];
  const double key = column < 0 ? 0 : reader->row[column];
  for (rows->size = 0;
       !reader->ended && reader->row[0] == index && (column < 0 || reader->row[column] == key);) {
    if (row_count(&reader->table, rows) < MOST_ROWS_READ) {
      buffer_append(rows, reader->row, (size_t)reader->table.columns * sizeof(double));
    }
    TRY(read_row(reader));
  }
  return buffer_check(rows, reader->error);
}

static bool add_responses(const Survey *survey, TableReader *reader, const double *cases, int count,
                          Buffer *rows, cJSON *list) {
  for (int i = 0; i < count; i++) {
    TRY(seek_case(reader, cases[i]));
    if (reader->ended || reader->row[0] != cases[i]) continue;
    TRY(read_run(reader, -1, rows));
    add_curve(survey, &reader->table, (const double *)rows->data, row_count(&reader->table, rows),
              "_amp _db _dba",
              "frequency_hz status between_folds amplitude zeta hardening joint_loss_factor", list);
  }
  return true;
}

// Their rows of the cases, which hold their peaks and their modes.
static bool add_case_results(const Survey *survey, const double *cases, int count, cJSON *page) {
  const char *path = path_in(survey->arena, survey->folder, "cases.csv");
  cJSON *list = cJSON_AddArrayToObject(page, "cases");
  TableReader reader = {0};
  bool read = path && open_table(survey->arena, path, &reader);
  for (int i = 0; read && i < count; i++) {
    read = seek_case(&reader, cases[i]);
    if (!read || reader.ended || reader.row[0] != cases[i]) continue;
    cJSON *row = cJSON_CreateObject();
    cJSON_AddItemToArray(list, row);
    for (int c = 0; c < reader.table.columns && c < MOST_CASE_COLUMNS; c++) {
      cJSON_AddNumberToObject(row, reader.table.names[c], reader.row[c]);
    }
  }
  close_table(&reader);
  return read;
}

// Of each case's frequencies, the one at which the first probe moves most.
static bool add_loops(const Survey *survey, TableReader *reader, Buffer *rows, Buffer *best,
                      cJSON *list) {
  const Table *table = &reader->table;
  const cJSON *probes = member(survey->study, "probes");
  const int frequency = find_column(table, "frequency_hz");
  const int probe = find_column(table, text_member(probes ? probes->child : NULL, "name", ""));
  TRY(read_row(reader));
  for (int loops = 0; probe >= 0 && loops < MOST_LOOPS && !reader->ended; loops++) {
    double widest = -1;
    for (const double index = reader->row[0]; !reader->ended && reader->row[0] == index;) {
      double width = 0;
      TRY(read_run(reader, frequency, rows));
      for (size_t r = 0; r < row_count(table, rows); r++) {
        width = fmax(
            width, fabs(((const double *)rows->data)[r * (size_t)table->columns + (size_t)probe]));
      }
      if (width > widest) {
        widest = width;
        best->size = 0;
        buffer_append(best, rows->data, rows->size);
      }
    }
    add_curve(survey, table, (const double *)best->data, row_count(table, best), "_motion _force",
              "frequency_hz", list);
  }
  return true;
}

bool add_curves(const Survey *survey, const double *cases, int count, cJSON *page) {
  Arena *arena = survey->arena;
  const char *csv = path_in(arena, survey->folder, "points.csv");
  const char *npy = path_in(arena, survey->folder, "points.npy");
  const char *waveforms = path_in(arena, survey->folder, "waveforms.csv");
  cJSON *responses = cJSON_AddArrayToObject(page, "responses");
  cJSON *loops = cJSON_AddArrayToObject(page, "loops");
  TableReader points = {0};
  TableReader waves = {0};
  Buffer rows = {0};
  Buffer best = {0};
  bool added = false;
  if (!csv || !npy || !waveforms || !responses || !loops) goto done;
  if (file_exists(csv) || file_exists(npy)) {
    if (!open_table(arena, file_exists(csv) ? csv : npy, &points)) goto done;
    if (!add_responses(survey, &points, cases, count, &rows, responses)) goto done;
  }
  if (file_exists(waveforms)) {
    if (!open_table(arena, waveforms, &waves)) goto done;
    if (!add_loops(survey, &waves, &rows, &best, loops)) goto done;
  }
  added = add_case_results(survey, cases, count, page);

done:
  close_table(&points);
  close_table(&waves);
  buffer_release(&rows);
  buffer_release(&best);
  return added;
}
