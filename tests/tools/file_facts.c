// usage: file_facts matrix FILE ROLE [NAME] | file_facts functions FILE
//
// Prints what a reader finds in a file, as JSON: a matrix's entries as stored, or each function's
// values.
#include <stdio.h>
#include <string.h>

#include "host/formats/frf.h"
#include "host/formats/matrix.h"

static void print_entries(const char *key, const Buffer *entries) {
  const MatrixEntry *entry = (const MatrixEntry *)entries->data;
  printf(", \"%s\": [", key);
  for (size_t i = 0; i < entries->size / sizeof *entry; i++) {
    printf("%s[%d, %d, %.17g]", i ? ", " : "", entry[i].row, entry[i].column, entry[i].value);
  }
  printf("]");
}

static bool print_matrix(Arena *arena, char **words) {
  Matrix matrix;
  const bool read =
      read_matrix(&(MatrixRequest){arena, words[0], words[2], words[1], false}, &matrix);
  printf("{\"shape\": [%d, %d]", matrix.rows, matrix.columns);
  print_entries("real", &matrix.entries);
  print_entries("imag", &matrix.imaginary);
  printf("}\n");
  release_matrix(&matrix);
  return read;
}

static bool print_functions(Arena *arena, const char *path) {
  Functions all;
  TRY(read_functions(arena, path, &all));
  for (const Function *own = all.function; own < all.function + all.count; own++) {
    printf("%s{\"type\": %d, \"pair\": \"%s / %s\", \"rows\": [", own == all.function ? "[" : ", ",
           own->function, own->response, own->reference);
    for (int i = 0; i < own->count; i++) {
      printf("%s[%.17g, %.17g, %.17g]", i ? ", " : "", own->x[i], own->value[2 * i],
             own->value[2 * i + 1]);
    }
    printf("]}");
  }
  return printf("]\n") > 0;
}

int main(int count, char **words) {
  Error error = {.message = "bad usage"};
  Arena arena = {.error = &error};
  const bool done = count >= 4 && strcmp(words[1], "matrix") == 0
                        ? print_matrix(&arena, words + 2)
                        : count == 3 && print_functions(&arena, words[2]);
  if (!done) fprintf(stderr, "%s\n", error.message);
  arena_release(&arena);
  return done ? 0 : 2;
}
