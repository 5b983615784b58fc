#include "host/results/reader.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"

static bool add_name(Arena *arena, Table *table, const char *from, const char *end, char escape) {
  char *name, *to;
  NEW(arena, name, (size_t)(end - from) + 1);
  for (to = name; from < end; from++) {
    from += *from == escape;
    *to++ = *from;
  }
  GROW(arena, table->names, (size_t)table->columns);
  if (strcmp(name, "status") == 0) table->status_column = table->columns;
  table->names[table->columns++] = name;
  return true;
}

static bool read_csv_header(Arena *arena, TableReader *reader) {
  if (getline(&reader->raw, &reader->capacity, reader->file) <= 0) {
    return REFUSE(arena->error, "%s:1: the file is empty", reader->path);
  }
  for (const char *c = reader->raw; *c && !strchr("\r\n", *c); c += *c == ',') {
    const bool quoted = *c == '"';
    const char *from = c += quoted;
    while (*c && (quoted ? *c != '"' || c[1] == '"' : !strchr(",\r\n", *c))) {
      c += quoted && *c == '"' ? 2 : 1;
    }
    TRY(add_name(arena, &reader->table, from, c, quoted ? '"' : 0));
    c += quoted && *c;
  }
  return true;
}

static bool read_npy_header(Arena *arena, TableReader *reader) {
  unsigned char lead[12] = {0};
  char *header;
  bool begun = fread(lead, 10, 1, reader->file) == 1;

  // After version 1 the header's length has two more bytes.
  if (begun && lead[6] != 1) begun = fread(lead + 10, 2, 1, reader->file) == 1;
  const size_t bytes = lead[8] | (size_t)lead[9] << 8 | (size_t)lead[10] << 16;
  NEW(arena, header, bytes + 1);
  if (!begun || fread(header, bytes, 1, reader->file) != 1) {
    return REFUSE(arena->error, "%s: its header is cut off", reader->path);
  }
  for (const char *c = strstr(header, "('"); c; c = strstr(c, "('")) {
    c += 2;
    const char *from = c;
    while (*c && *c != '\'') c += *c == '\\' && c[1] ? 2 : 1;
    TRY(add_name(arena, &reader->table, from, c, '\\'));
  }
  if (reader->table.status_column < 0) {
    return REFUSE(arena->error, "%s: is not a table that slipsweep wrote", reader->path);
  }
  reader->raw_bytes = npy_record_bytes(&reader->table);
  reader->raw = malloc(reader->raw_bytes);
  if (!reader->raw) return FAIL(arena->error, "out of memory");
  return true;
}

bool open_table(Arena *arena, const char *path, TableReader *reader) {
  const char *dot = strrchr(path, '.');
  *reader = (TableReader){.path = path,
                          .table = {.status_column = -1},
                          .file = fopen(path, "rbe"),
                          .npy = dot && strcmp(dot, ".npy") == 0,
                          .error = arena->error};
  if (!reader->file) return REFUSE(arena->error, "%s: cannot be opened: %s", path, strerror(errno));
  if (reader->npy) {
    TRY(read_npy_header(arena, reader));
  } else {
    TRY(read_csv_header(arena, reader));
  }
  if (reader->table.columns == 0) return REFUSE(arena->error, "%s:1: has no columns", path);
  NEW(arena, reader->row, (size_t)reader->table.columns);
  reader->first_row = ftell(reader->file);
  return true;
}

static const char *parse_status(const char *text, size_t length, double *value) {
  for (int status = 0; status < SSW_STATUSES; status++) {
    const char *name = status_name((ssw_status)status);
    if (strlen(name) == length && memcmp(name, text, length) == 0) {
      *value = status;
      return text + length;
    }
  }
  return NULL;
}

static bool read_npy_row(TableReader *reader) {
  const size_t got = fread(reader->raw, 1, reader->raw_bytes, reader->file);
  const char *from = reader->raw;
  reader->ended = got == 0;
  for (int i = 0; got == reader->raw_bytes && i < reader->table.columns; i++) {
    if (i != reader->table.status_column) {
      memcpy(reader->row + i, from, sizeof(double));
      from += sizeof(double);
    } else {
      TRY(parse_status(from, strnlen(from, NPY_STATUS_BYTES), reader->row + i));
      from += NPY_STATUS_BYTES;
    }
  }
  return reader->ended || got == reader->raw_bytes;
}

static bool read_line(TableReader *reader) {
  const ssize_t got = getline(&reader->raw, &reader->capacity, reader->file);
  const char *c = reader->raw;
  reader->ended = got <= 0;
  reader->raw_bytes = got > 0 ? (size_t)got : 0;
  for (int i = 0; got > 0 && i < reader->table.columns; i++, c++) {
    reader->row[i] = NAN;
    c = i == reader->table.status_column ? parse_status(c, strcspn(c, ",\r\n"), reader->row + i)
                                         : parse_number(c, reader->row + i);
    TRY(c && (i + 1 < reader->table.columns ? *c == ',' : *c == '\n' || *c == '\r'));
  }
  return true;
}

bool read_row(TableReader *reader) {
  if (!(reader->npy ? read_npy_row(reader) : read_line(reader)) || ferror(reader->file)) {
    return REFUSE(reader->error, "%s:%lld: this row is cut off, or not as slipsweep wrote it",
                  reader->path, reader->rows + 2);
  }
  reader->rows += !reader->ended;
  return true;
}

// Reads the first row that begins at or after an offset.
static bool read_row_from(TableReader *reader, long offset) {
  const long record = reader->npy && reader->raw_bytes ? (long)reader->raw_bytes : 1;
  const long rounded =
      reader->first_row + (offset - reader->first_row + record - 1) / record * record;
  if (fseek(reader->file, rounded - !reader->npy, SEEK_SET) != 0) {
    return REFUSE(reader->error, "%s: cannot be searched", reader->path);
  }
  if (!reader->npy) reader->ended = getline(&reader->raw, &reader->capacity, reader->file) < 0;
  return read_row(reader);
}

bool seek_case(TableReader *reader, double index) {
  long low = reader->first_row;
  long high = fseek(reader->file, 0, SEEK_END) == 0 ? ftell(reader->file) : low;
  while (low < high) {
    const long middle = low + (high - low) / 2;
    TRY(read_row_from(reader, middle));
    if (reader->ended || reader->row[0] >= index) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return read_row_from(reader, low);
}

void close_table(TableReader *reader) {
  if (reader->file) fclose(reader->file);
  free(reader->raw);
  reader->file = NULL;
  reader->raw = NULL;
}
