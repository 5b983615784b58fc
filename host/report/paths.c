// The paths to a probe at its peak, for a few cases.
#include "host/report/details.h"
#include "host/report/parts.h"

enum { MOST_CASES_SHOWN = 8, MOST_ROWS = 20000 };

static bool read_paths(const Survey *survey, TableReader *reader, Buffer *rows, cJSON *list) {
  const Table *table = &reader->table;
  const int at_peak = find_column(table, "at_peak");
  if (at_peak <= survey->parameters) {
    return REFUSE(reader->error, "%s: has no column \"at_peak\"", reader->path);
  }
  TRY(read_row(reader));
  while (!reader->ended && cJSON_GetArraySize(list) < MOST_CASES_SHOWN) {
    const double index = reader->row[0];
    rows->size = 0;
    while (!reader->ended && reader->row[0] == index) {
      if (reader->row[at_peak] > 0 && row_count(table, rows) < MOST_ROWS) {
        buffer_append(rows, reader->row, (size_t)table->columns * sizeof(double));
      }
      TRY(read_row(reader));
    }
    TRY(buffer_check(rows, reader->error));
    if (rows->size) add_case_rows(survey, table, rows, list);
  }
  return true;
}

bool add_peak_paths(const Survey *survey, cJSON *page) {
  return add_from_table(survey, "paths.csv", read_paths, cJSON_AddArrayToObject(page, "paths"));
}
