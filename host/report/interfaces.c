// The contacts of a few cases' interfaces, for their maps.
#include "host/base/limits.h"
#include "host/report/details.h"
#include "host/report/parts.h"

enum { MOST_MAPS = 8 };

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
    add_case_rows(survey, table, rows, list);
  }
  return true;
}

bool add_interfaces(const Survey *survey, cJSON *page) {
  return add_from_table(survey, "contacts.csv", read_interfaces,
                        cJSON_AddArrayToObject(page, "interfaces"));
}
