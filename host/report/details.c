#include "host/report/details.h"

#include "host/base/file.h"
#include "host/report/numbers.h"

void add_case_rows(const Survey *survey, const Table *table, const Buffer *rows, cJSON *list) {
  const double *first = (const double *)rows->data;
  cJSON *item = cJSON_CreateObject();
  cJSON *columns = cJSON_AddObjectToObject(item, "columns");
  cJSON_AddItemToArray(list, item);
  cJSON_AddItemToObject(item, "key", cJSON_CreateDoubleArray(first, survey->parameters + 1));
  for (int c = survey->parameters + 1; c < table->columns; c++) {
    add_short_numbers(columns, table->names[c], first + c, row_count(table, rows),
                      (size_t)table->columns);
  }
}

bool add_from_table(const Survey *survey, const char *name, DetailReader *read, cJSON *list) {
  const char *path = path_in(survey->arena, survey->folder, name);
  TableReader reader = {0};
  Buffer rows = {0};
  TRY(path);
  if (!file_exists(path)) return true;
  const bool added = open_table(survey->arena, path, &reader) && read(survey, &reader, &rows, list);
  close_table(&reader);
  buffer_release(&rows);
  return added;
}
