#include "host/formats/matrix.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/base/limits.h"
#include "host/base/memory.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/json.h"

bool set_size(Matrix *matrix, double rows, double columns, long long place, Error *error) {
  if (!(rows >= 1 && columns >= 1 && rows <= MOST_DOFS && columns <= MOST_DOFS) ||
      rows != floor(rows) || columns != floor(columns)) {
    matrix->oversized = rows > MOST_DOFS || columns > MOST_DOFS;
    return REFUSE(error, "%s:%lld: a size of %.0f by %.0f; a matrix has 1 to %d rows and columns",
                  matrix->path, place, rows, columns, MOST_DOFS);
  }
  matrix->rows = (int)rows;
  matrix->columns = (int)columns;
  matrix->sized = true;
  return true;
}

bool check_room(Matrix *matrix, double bytes, Error *error) {
  matrix->oversized = bytes > usable_memory();
  if (!matrix->oversized) return true;
  return REFUSE(error,
                "%s: the size that it states needs %.3g GB, and the limit of memory here is %.3g "
                "GB. If that is more than the file holds, it is damaged or cut off; else export it "
                "as sparse, or reduce it first",
                matrix->path, bytes / 1e9, usable_memory() / 1e9);
}

void count_from_zero(Matrix *matrix) {
  for (MatrixEntry *entry = entries_of(matrix);
       entry && entry < entries_of(matrix) + entry_count(matrix); entry++) {
    entry->row++;
    entry->column++;
  }
  matrix->rows++;
  matrix->columns++;
  matrix->from_zero = true;
}

bool add_sparse_arrays(Matrix *matrix, const SparseArrays *arrays, Error *error) {
  const Numbers *outer = &arrays->outer;
  const size_t count = arrays->values.count;
  bool fitting = arrays->inner.count == count &&
                 (arrays->compressed ? outer->count > 0 : outer->count == count);
  for (size_t i = 0; fitting && arrays->compressed && i < outer->count; i++) {
    fitting = i ? outer->value[i] >= outer->value[i - 1] && outer->value[i] <= (double)count
                : outer->value[i] == 0;
  }
  if (!fitting) {
    return REFUSE(error, "%s: the arrays of its sparse matrix do not fit each other", matrix->path);
  }
  TRY(check_room(matrix, (double)count * BYTES_AN_ENTRY, error));

  // MATLAB may keep spare room after the last entry.
  const double used = arrays->compressed ? outer->value[outer->count - 1] : (double)count;
  matrix->general = true;
  for (size_t e = 0, line = 0; (double)e < used; e++) {
    while (arrays->compressed && outer->value[line + 1] <= (double)e) line++;
    const double row = arrays->compressed ? (double)line : outer->value[e];
    TRY(add_entry(matrix, row + 1, arrays->inner.value[e] + 1, arrays->values.value[e], 1, error));
  }
  return true;
}

bool add_entry(Matrix *matrix, double row, double column, double value, long long place,
               Error *error) {
  const int rows = matrix->sized ? matrix->rows : MOST_DOFS;
  const int columns = matrix->sized ? matrix->columns : MOST_DOFS;
  if (!(row >= 1 && row <= rows && column >= 1 && column <= columns) || row != (int)row ||
      column != (int)column) {
    return REFUSE(error,
                  "%s:%lld: the entry (%.12g, %.12g) lies outside rows 1 to %d and columns 1 to %d",
                  matrix->path, place, row, column, rows, columns);
  }
  if (!isfinite(value)) {
    return REFUSE(error, "%s:%lld: the entry (%.0f, %.0f) is not finite", matrix->path, place, row,
                  column);
  }
  if (!matrix->sized) {
    matrix->columns = (int)fmax(matrix->rows, fmax(row, column));
    matrix->rows = matrix->columns;
  }
  const MatrixEntry entry = {(int)row - 1, (int)column - 1, value};
  if (value != 0 || row == column) buffer_append(&matrix->entries, &entry, sizeof entry);
  return buffer_check(&matrix->entries, error);
}

int scan_numbers(const char *line, double *values, int most) {
  for (int count = 0;; count++) {
    line = skip_blanks(line);
    if (count && *line == ',') line = skip_blanks(line + 1);
    if (!*line || *line == '\n') return count;
    const char *end = count < most ? parse_number(line, values + count) : line;
    if (end == line || (*end && !strchr(" \t,\n\xc2", *end))) return -1;
    line = end;
  }
}

bool check_last_number(const Lines *lines, const char *line, NumberForm *form, Error *error) {
  const char *letter = strpbrk(line, "eEdD");
  const int exponent = letter ? (int)strcspn(letter, " \t,") : 0;
  if (!lines->ended && form->lines >= 2 && exponent < form->least_exponent) {
    return REFUSE(error, "%s:%lld: the file is cut off in its last number", lines->path,
                  lines->number);
  }
  if (form->lines == 0 || exponent < form->least_exponent) form->least_exponent = exponent;
  form->lines++;
  return true;
}

void add_imaginary_part(Matrix *matrix, double row, double column, double value) {
  const MatrixEntry entry = {(int)row - 1, (int)column - 1, value};
  if (value != 0) buffer_append(&matrix->imaginary, &entry, sizeof entry);
}

// Without a name, the usual names of the role suit best, then any that begins with its letter, then
// a file's only one, unless its name is that of another role.
bool is_wanted(const MatrixRequest *request, Matrix *matrix, const char *name) {
  static const char *const usual[] = {"k kaa kaax kxx kgg kll stiffness",
                                      "m maa maax mxx mgg mll mass",
                                      "c d b baa baax bxx bgg damping viscous"};
  static const char *const letters[] = {"k", "m", "bcd"};
  const int role = word_index("stiffness mass damping", request->role);
  const char *own = strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
  char lower[32] = "";
  for (size_t i = 0; own[i] && i + 1 < sizeof lower; i++) {
    lower[i] = (char)tolower((unsigned char)own[i]);
  }
  int fit = word_index(usual[role], lower) >= 0       ? 3
            : *lower && strchr(letters[role], *lower) ? 2
                                                      : 1;
  for (int other = 0; other < COUNT_OF(usual); other++) {
    const bool ambiguous = other == 2 && !lower[1];  // B, C and D are also just letters
    if (fit == 1 && !ambiguous && word_index(usual[other], lower) >= 0) fit = 0;
  }
  if (request->name) {
    fit = strcmp(name, request->name) == 0 ? 3 : strcasecmp(name, request->name) == 0 ? 2 : 0;
  }
  const size_t used = strlen(matrix->names);
  snprintf(matrix->names + used, sizeof matrix->names - used, "%s%s", used ? ", " : "", name);
  matrix->rivals += fit == matrix->fit;
  if (fit <= matrix->fit) return false;
  snprintf(matrix->name, sizeof matrix->name, "%s", name);
  matrix->fit = fit;
  matrix->rivals = 0;
  matrix->entries.size = 0;
  matrix->imaginary.size = 0;
  matrix->rows = 0;
  matrix->columns = 0;
  matrix->sized = false;
  matrix->labels = NULL;
  return true;
}

static int compare_keys(const void *a, const void *b) {
  return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

static int64_t key_of(const LabelledEntry *entry, int end) {
  return (int64_t)entry->node[end] * 1024 + entry->direction[end];
}

static bool label_rows(Arena *arena, Arena *scratch, const LabelledEntry *entry, size_t count,
                       Matrix *matrix) {
  int64_t *keys;
  size_t dofs = 0;
  NEW(scratch, keys, 2 * count);
  for (size_t i = 0; i < 2 * count; i++) keys[i] = key_of(entry + i / 2, i % 2);
  qsort(keys, 2 * count, sizeof *keys, compare_keys);
  for (size_t i = 0; i < 2 * count; i++) {
    keys[dofs] = keys[i];
    dofs += dofs == 0 || keys[i] != keys[dofs - 1];
  }
  TRY(set_size(matrix, (double)dofs, (double)dofs, 1, arena->error));
  NEW(arena, matrix->labels, dofs);
  for (size_t i = 0; i < dofs; i++) {
    matrix->labels[i] = arena_print(
        arena, "%lld.%d", (long long)((keys[i] - (keys[i] & 1023)) / 1024), (int)(keys[i] & 1023));
    TRY(matrix->labels[i]);
  }
  for (size_t i = 0; i < count; i++) {
    double at[2];
    for (int end = 0; end < 2; end++) {
      at[end] = (double)((int64_t *)bsearch(&(int64_t){key_of(entry + i, end)}, keys, dofs,
                                            sizeof *keys, compare_keys) -
                         keys) +
                1;
    }
    TRY(add_entry(matrix, at[0], at[1], entry[i].value, 0, arena->error));
    add_imaginary_part(matrix, at[0], at[1], entry[i].imaginary);
  }
  return true;
}

bool add_labelled_entries(Arena *arena, const Buffer *entries, Matrix *matrix) {
  Arena scratch = {.error = arena->error};
  bool added = false;
  if (!buffer_check(entries, arena->error)) goto done;
  if (!label_rows(arena, &scratch, (const LabelledEntry *)entries->data,
                  entries->size / sizeof(LabelledEntry), matrix)) {
    goto done;
  }
  added = true;

done:
  arena_release(&scratch);
  return added;
}

void release_matrix(Matrix *matrix) {
  buffer_release(&matrix->entries);
  buffer_release(&matrix->imaginary);
}
