// The contacts of a few cases' interfaces, for their maps.
#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/report/parts.h"
#include "host/results/folder.h"

enum { MOST_MAPS = 8 };

static void add_interface(const Survey *survey, const Table *table, const Buffer *rows,
                          cJSON *list) {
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

static bool read_interfaces(const Survey *survey, TableReader *reader, Buffer *rows, cJSON *list) {
  const Table *table = &reader->table;
  const int joint = find_column(table, "joint");
  if (joint <= survey->parameters) {
    return REFUSE(reader->error, "%s: has no column \"joint\"", reader->path);
  }
  TRY(read_row(reader));
  while (!reader->ended && cJSON_GetArraySize(list) < MOST_MAPS) {
    const double index = reader->row[0];
    const double number = reader->row[joint];
    rows->size = 0;
    do {
      buffer_append(rows, reader->row, (size_t)table->columns * sizeof(double));
      TRY(read_row(reader));
    } while (!reader->ended && reader->row[0] == index && reader->row[joint] == number &&
             row_count(table, rows) < MOST_CONTACTS);
    TRY(buffer_check(rows, reader->error));
    add_interface(survey, table, rows, list);
  }
  return true;
}

bool add_interfaces(const Survey *survey, cJSON *page) {
  const char *path = path_in(survey->arena, survey->folder, "contacts.csv");
  cJSON *list = cJSON_AddArrayToObject(page, "interfaces");
  TableReader reader = {0};
  Buffer rows = {0};
  TRY(path);
  if (!file_exists(path)) return true;
  bool added = open_table(survey->arena, path, &reader);
  if (added) added = read_interfaces(survey, &reader, &rows, list);
  close_table(&reader);
  buffer_release(&rows);
  return added;
}
