// Files that name the rows of a matrix: CalculiX's .dof, and Ansys's two kinds of mapping.
#include <string.h>

#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/formats/matrix.h"

static bool mismatch(const Lines *lines, long long count, int dofs, Error *error) {
  return REFUSE(
      error,
      "%s:%lld: names %lld DOFs, but the matrices have %d; were they exported together, and whole?",
      lines->path, lines->number, count, dofs);
}

// NumPy writes the label 1.3 as 1.300000e+00.
static char *plain_label(Arena *arena, const char *text) {
  if (strcasestr(text, "e+")) return cell_label(arena, &(Csv){.delimiter = ','}, text);
  return arena_print(arena, "%s", text);
}

// A label on each line; or, under a title, Ansys's equation, node and DOF name.
static bool parse_labels(Arena *arena, Lines *lines, int dofs, char **labels) {
  long long count = 0;
  FOR_EACH_LINE(line, lines) {
    double equation = 0;
    double node = 0;
    line = trim(line);
    const char *second = skip_blanks(parse_number(line, &equation));
    const char *third = skip_blanks(parse_number(second, &node));
    const bool mapped = second > line && second[-1] <= ' ' && third > second && *third;
    if (!*line || (count == 0 && !mapped && strpbrk(line, " \t"))) continue;
    if (mapped && equation != (double)count + 1) {
      return REFUSE(arena->error, "%s:%lld: equation %lld is expected here", lines->path,
                    lines->number, count + 1);
    }
    if (count < dofs) {
      labels[count] =
          mapped ? arena_print(arena, "%.0f.%s", node, third) : plain_label(arena, line);
      TRY(labels[count]);
    }
    count++;
  }
  if (count == dofs) return true;
  return mismatch(lines, count, dofs, arena->error);
}

// A Matrix Market column of node numbers, in the order of the rows, with as many DOFs at each.
static bool parse_node_order(Arena *arena, Lines *lines, int dofs, char **labels) {
  Matrix nodes = {.path = lines->path};
  bool parsed =
      parse_matrix_market(&(MatrixRequest){.arena = arena, .path = lines->path}, lines, &nodes);
  const int each = parsed && nodes.columns == 1 && entry_count(&nodes) == (size_t)nodes.rows
                       ? dofs / nodes.rows
                       : 0;
  if (parsed && each * nodes.rows != dofs) parsed = mismatch(lines, nodes.rows, dofs, arena->error);
  for (int i = 0; parsed && each && i < dofs; i++) {
    labels[i] = arena_print(arena, "%.0f.%d", entries_of(&nodes)[i / each].value, i % each + 1);
    parsed = labels[i];
  }
  release_matrix(&nodes);
  return parsed;
}

bool read_labels(Arena *arena, const char *path, int dofs, char ***labels) {
  NEW(arena, *labels, (size_t)dofs);
  Buffer text = {0};
  bool read = read_text(path, MOST_CSV_BYTES, &text, arena->error);
  if (read) {
    Lines lines = lines_of(path, &text);
    read = (strncmp(text.data, "%%MatrixMarket", 14) == 0 ? parse_node_order : parse_labels)(
        arena, &lines, dofs, *labels);
  }
  buffer_release(&text);
  return read;
}
