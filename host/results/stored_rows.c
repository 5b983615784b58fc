#include "host/results/stored_rows.h"

#include <math.h>

#include "host/base/file.h"

bool open_stored_rows(Arena *arena, const char *folder, const Table table[TABLES],
                      StoredRows *stored, bool *fitting) {
  stored->last = INFINITY;
  *fitting = true;
  for (int i = 0; i < 2 * TABLES; i++) {
    TableReader *reader = stored->reader + i / 2;
    const char *path =
        arena_print(arena, "%s/%s.%s", folder, table_name(i / 2), i % 2 ? "npy" : "csv");
    TRY(path);
    if (!table[i / 2].columns || reader->file || !file_exists(path)) continue;
    TRY(open_table(arena, path, reader));
    *fitting = *fitting && have_same_columns(&reader->table, table + i / 2);
  }
  *fitting = *fitting && stored->reader[TABLE_CASES].file;
  return true;
}

bool fetch_case(StoredRows *stored, long long index, long long renumbered, Buffer rows[TABLES]) {
  const double wanted = (double)index;
  for (int t = 0; t < TABLES; t++) {
    TableReader *reader = stored->reader + t;
    if (!reader->file) continue;
    const bool reached = wanted > stored->last && (reader->ended || reader->row[0] >= wanted);
    if (!reached) TRY(seek_case(reader, wanted));
    while (!reader->ended && reader->row[0] == wanted) {
      reader->row[0] = (double)renumbered;
      buffer_append(rows + t, reader->row, (size_t)reader->table.columns * sizeof *reader->row);
      TRY(read_row(reader));
    }
    TRY(buffer_check(rows + t, reader->error));
  }
  stored->last = wanted;
  return true;
}

void close_stored_rows(StoredRows *stored) {
  for (int t = 0; t < TABLES; t++) close_table(stored->reader + t);
}
