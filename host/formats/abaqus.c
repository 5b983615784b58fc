// Abaqus's "node, DOF, node, DOF, value" files, and its substructure exports.
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "host/base/limits.h"
#include "host/formats/matrix.h"

static bool is_whole(double value, double least, double most) {
  return value >= least && value <= most && value == floor(value);
}

static bool gather_entries(Lines *lines, Buffer *entries, Error *error) {
  NumberForm form = {0};
  FOR_EACH_LINE(line, lines) {
    double n[5];
    const int count = scan_numbers(line, n, 5);
    if (count == 0) continue;
    if (count != 5 || !is_whole(n[0], -2e9, 2e9) || !is_whole(n[1], 0, 1023) ||
        !is_whole(n[2], -2e9, 2e9) || !is_whole(n[3], 0, 1023) || !isfinite(n[4])) {
      return REFUSE(error,
                    "%s:%lld: expected node, DOF, node, DOF and a finite value, not \"%.60s\"%s",
                    lines->path, lines->number, line,
                    lines->next == lines->end ? "; the file is cut off" : "");
    }
    TRY(check_last_number(lines, line, &form, error));
    buffer_append(entries,
                  &(LabelledEntry){{(int)n[0], (int)n[2]}, {(int)n[1], (int)n[3]}, n[4], 0},
                  sizeof(LabelledEntry));
  }
  return true;
}

bool parse_abaqus_entries(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Buffer entries = {0};
  bool parsed = false;
  if (!gather_entries(lines, &entries, request->arena->error)) goto done;
  if (!add_labelled_entries(request->arena, &entries, matrix)) goto done;
  parsed = true;

done:
  buffer_release(&entries);
  return parsed;
}

enum { MOST_ON_A_LINE = 64, MOST_ELEMENT_NODES = 100000 };

// A user element's header. The DOFs that are listed for one of its nodes hold for those after it,
// too.
typedef struct {
  int nodes;
  double *number;        // [nodes], from the comments; 0 if they do not give it
  uint64_t *directions;  // [nodes], a bit for each; 0 where they are as before
  int numbered, dofs;
  char **labels;
} Element;

static bool begin_element(Arena *arena, const Lines *lines, const char *line, Element *element) {
  const char *key = strcasestr(line, "NODES");
  const char *equals = key ? strchr(key, '=') : NULL;
  double nodes = 0;
  if (!equals || !field_number(equals + 1, 0, strcspn(equals + 1, ","), &nodes) ||
      !is_whole(nodes, 1, MOST_ELEMENT_NODES) || element->nodes) {
    return REFUSE(arena->error, "%s:%lld: expected one *USER ELEMENT, with NODES= from 1 to %d",
                  lines->path, lines->number, MOST_ELEMENT_NODES);
  }
  element->nodes = (int)nodes;
  NEW(arena, element->number, (size_t)nodes);
  NEW(arena, element->directions, (size_t)nodes);
  return true;
}

static bool add_directions(const Lines *lines, const double *number, int count, Element *element,
                           Error *error) {
  const bool first = element->directions[0] == 0;
  bool sound = count > !first && (first || is_whole(number[0], 2, element->nodes));
  for (int i = !first; sound && i < count; i++) {
    sound = is_whole(number[i], 1, 63);
    if (sound) {
      element->directions[first ? 0 : (int)number[0] - 1] |= (uint64_t)1 << (int)number[i];
    }
  }
  if (!sound) {
    return REFUSE(error, "%s:%lld: expected a node's position and its DOFs", lines->path,
                  lines->number);
  }
  return true;
}

// Nodes that the comments do not number, such as those of the modes, are numbered negatively, as
// internal nodes are.
static bool label_element(Arena *arena, Element *element) {
  uint64_t directions = 0;
  for (int node = 0; node < element->nodes; node++) {
    directions = element->directions[node] ? element->directions[node] : directions;
    for (int d = 1; d < 64; d++) {
      if (!(directions >> d & 1)) continue;
      const double number = element->number[node] ? element->number[node] : -1. - node;
      char *label = arena_print(arena, "%.0f.%d", number, d);
      TRY(label);
      GROW(arena, element->labels, (size_t)element->dofs);
      element->labels[element->dofs++] = label;
    }
  }
  return true;
}

// The lower triangle, by rows.
static bool parse_triangle(Lines *lines, const Element *element, Matrix *matrix, Error *error) {
  NumberForm form = {0};
  TRY(set_size(matrix, element->dofs, element->dofs, lines->number, error));
  matrix->labels = element->labels;
  for (int row = 1, column = 1; row <= element->dofs;) {
    double number[MOST_ON_A_LINE];
    const char *line = next_line(lines);
    const int count = line ? scan_numbers(line, number, MOST_ON_A_LINE) : -1;
    if (count < 0) {
      return REFUSE(
          error, "%s:%lld: the matrix is cut off in row %d of %d, or a number there is not finite",
          lines->path, lines->number, row, element->dofs);
    }
    TRY(check_last_number(lines, line, &form, error));
    for (int i = 0; i < count; i++) {
      TRY(add_entry(matrix, row, column, number[i], lines->number, error));
      column++;
      if (column > row) {
        row++;
        column = 1;
      }
    }
  }
  return true;
}

bool parse_abaqus_substructure(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Arena *arena = request->arena;
  Element element = {0};
  bool in_header = false;
  FOR_EACH_LINE(line, lines) {
    double number[MOST_ON_A_LINE];
    const int count =
        scan_numbers(line + (strncmp(line, "**", 2) == 0 ? 2 : 0), number, MOST_ON_A_LINE);
    if (strncasecmp(line, "*USER ELEMENT", 13) == 0) {
      if (strcasestr(line, "UNSYM")) {
        return REFUSE(arena->error, "%s:%lld: the element is not symmetric", lines->path,
                      lines->number);
      }
      in_header = begin_element(arena, lines, line, &element);
      TRY(in_header);
    } else if (strncasecmp(line, "*MATRIX", 7) == 0 && strchr(line, '=')) {
      if (in_header) TRY(label_element(arena, &element));
      in_header = false;
      if (is_wanted(request, matrix, trim(strchr(line, '=') + 1))) {
        TRY(parse_triangle(lines, &element, matrix, arena->error));
      }
    } else if (in_header && *line == '*') {
      for (int i = 0; i < count && element.numbered < element.nodes; i++) {
        element.number[element.numbered++] = number[i];
      }
    } else if (in_header && count != 0) {
      TRY(add_directions(lines, number, count, &element, arena->error));
    }
  }
  return true;
}
