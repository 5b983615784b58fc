// Files that name the rows of a matrix.
#include <string.h>

#include "host/base/limits.h"
#include "host/formats/matrix.h"

// CalculiX's .dof: a label on each line.
static bool parse_labels(Arena *arena, Lines *lines, int dofs, char **labels) {
  long long count = 0;
  for (char *line; (line = next_line(lines));) {
    if (!*(line = trim(line))) continue;
    if (count < dofs) TRY(labels[count] = arena_print(arena, "%s", line));
    count++;
  }
  return count == dofs ||
         REFUSE(arena->error,
                "%s:%lld: has %lld labels, but the matrices have %d DOFs; were they exported together, and whole?",
                lines->path, lines->number, count, dofs);
}

bool read_labels(Arena *arena, const char *path, int dofs, char ***labels) {
  NEW(arena, *labels, (size_t)dofs);
  Buffer text = {0};
  bool read = read_text(path, MOST_CSV_BYTES, &text, arena->error);
  if (read) {
    Lines lines = lines_of(path, &text);
    read = parse_labels(arena, &lines, dofs, *labels);
  }
  buffer_release(&text);
  return read;
}
