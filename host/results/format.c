#include "host/results/format.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/number.h"

enum { MOST_NARROW_HEADER = 60000 };  // bytes; version 1.0 has 16 bits for it and its padding

const char *status_name(ssw_status status) {
  static const char *const names[SSW_STATUSES] = {"ok", "inaccurate", "not_periodic",
                                                  "not_converged", "invalid"};
  return (unsigned)status < SSW_STATUSES ? names[status] : "";
}

int find_column(const Table *table, const char *name) {
  for (int i = 0; i < table->columns; i++) {
    if (strcmp(table->names[i], name) == 0) return i;
  }
  return -1;
}

bool have_same_columns(const Table *a, const Table *b) {
  bool alike = a->columns == b->columns;
  for (int c = 0; alike && c < a->columns; c++) alike = strcmp(a->names[c], b->names[c]) == 0;
  return alike;
}

void format_csv_header(const Table *table, Buffer *text) {
  for (int i = 0; i < table->columns; i++) {
    const bool quoted = strpbrk(table->names[i], ",\";");
    buffer_append(text, "\"", quoted);
    for (const char *c = table->names[i]; *c; c++) {
      buffer_append(text, *c == '"' ? "\"\"" : c, *c == '"' ? 2 : 1);
    }
    buffer_append(text, "\"", quoted);
    buffer_append(text, i + 1 < table->columns ? "," : "\n", 1);
  }
}

// The rows of a case begin alike, so that beginning is copied from the row before.
void format_csv_rows(const Table *table, const double *rows, size_t count, Buffer *text) {
  size_t line_before = 0;
  size_t shared_bytes = 0;
  const int shared = table->status_column > 1 ? table->status_column - 1 : 0;
  for (size_t r = 0; r < count; r++, rows += table->columns) {
    char *const line = buffer_reserve(text, (size_t)table->columns * (NUMBER_BYTES + 1));
    char *to = line;
    if (!line) return;
    int i = 0;
    while (r && i < shared && rows[i] == rows[i - table->columns]) i++;
    if (i < shared) i = 0;
    if (i) to = mempcpy(to, text->data + line_before, shared_bytes);
    for (; i < table->columns; i++) {
      if (i == shared) shared_bytes = (size_t)(to - line);
      to = i == table->status_column ? stpcpy(to, status_name((ssw_status)rows[i]))
                                     : format_number(to, rows[i]);
      *to++ = i + 1 < table->columns ? ',' : '\n';
    }
    *to = 0;
    line_before = text->size;
    text->size = (size_t)(to - text->data);
  }
}

size_t npy_record_bytes(const Table *table) {
  return (size_t)(table->columns - 1) * sizeof(double) + NPY_STATUS_BYTES;
}

// Version 3.0 of the format, whose header is UTF-8, only if a name needs it or the header is too
// long for 1.0.
void format_npy_header(const Table *table, long long rows, Buffer *text) {
  Buffer header = {0};
  bool wide = false;
  buffer_print(&header, "{'descr': [");
  for (int i = 0; i < table->columns; i++) {
    buffer_print(&header, "('");
    for (const char *c = table->names[i]; *c; c++) {
      wide = wide || (unsigned char)*c >= 0x80;
      buffer_print(&header, strchr("'\\", *c) ? "\\%c" : "%c", *c);
    }
    buffer_print(&header, i == table->status_column ? "', '|S16'), " : "', '<f8'), ");
  }
  buffer_print(&header, "], 'fortran_order': False, 'shape': (%20lld,), }", rows);
  wide = wide || header.size > MOST_NARROW_HEADER;
  const size_t before = wide ? 12 : 10;
  buffer_print(&header, "%*s\n", (int)(63 - (before + header.size) % 64), "");
  const unsigned char lead[12] = {0x93,
                                  'N',
                                  'U',
                                  'M',
                                  'P',
                                  'Y',
                                  wide ? 3 : 1,
                                  0,
                                  header.size & 255,
                                  header.size >> 8 & 255,
                                  header.size >> 16 & 255,
                                  0};
  buffer_append(text, lead, before);
  buffer_append(text, header.data, header.size);
  text->failed = text->failed || header.failed;
  buffer_release(&header);
}

void format_npy_rows(const Table *table, const double *rows, size_t count, Buffer *text) {
  char *to = buffer_reserve(text, count * npy_record_bytes(table));
  for (size_t r = 0; to && r < count; r++) {
    for (int i = 0; i < table->columns; i++, rows++) {
      const double value = isfinite(*rows) ? *rows : NAN;
      if (i == table->status_column) {
        const char *name = status_name((ssw_status)value);
        memset(to, 0, NPY_STATUS_BYTES);
        memcpy(to, name, strlen(name) + 1);
        to += NPY_STATUS_BYTES;
      } else {
        memcpy(to, &value, sizeof value);
        to += sizeof value;
      }
    }
    text->size = (size_t)(to - text->data);
  }
}

void format_aligned(const Table *table, const double *rows, size_t count, const int *columns,
                    int column_count, Buffer *text) {
  for (size_t r = 0; r <= count; r++) {
    for (const int *column = columns; column < columns + column_count; column++) {
      const int width = (int)fmax(10, (double)strlen(table->names[*column]));
      const double value = r ? rows[(r - 1) * (size_t)table->columns + (size_t)*column] : 0;
      if (r == 0 || isnan(value) || *column == table->status_column) {
        buffer_print(text, "  %*s", width,
                     r == 0         ? table->names[*column]
                     : isnan(value) ? "-"
                                    : status_name((ssw_status)value));
      } else {
        buffer_print(text, *column ? "  %*.5g" : "  %*.12g", width, value);
      }
    }
    buffer_print(text, "\n");
  }
}
