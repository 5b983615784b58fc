// The parsers that we wrote, for libFuzzer (scripts/fuzz.sh) and for replaying what it found
// (tests/tools). FUZZ_TARGET names one: sweep, csv, matrix, frf, stored or mesh.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/base/words.h"
#include "host/design/design.h"
#include "host/formats/csv.h"
#include "host/formats/frf.h"
#include "host/model/faces.h"
#include "host/model/stored.h"
#include "host/model/structure.h"
#include "host/results/reader.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// Its folder does not exist, and a text with a path that would leave it is passed over: no real
// file is read.
static void parse_sweep(Arena *arena, Buffer *text) {
  Json json = {.path = "/no such folder/sweep.json", .error = arena->error};
  Spec spec;
  Design design;
  Structure structure;
  Condensed model;
  Vector *vectors;
  if (decode_text(json.path, text, arena->error) && !strstr(text->data, "\"/") &&
      !strstr(text->data, "\"\\") && parse_json(&json, text->data) &&
      parse_spec(arena, &json, &spec) && make_design(arena, &spec, &design) &&
      list_ports(arena, &spec, &model) && check_model_keys(&json) &&
      load_structure(arena, &spec, &structure)) {
    for (int p = 0; p < model.ports; p++) {
      find_place(arena, &structure, model.port[p].node, &vectors, &model.port[p].count);
    }
  }
  cJSON_Delete(json.root);
}

static void parse_table(Arena *arena, Buffer *text) {
  Csv csv;
  double *values;
  if (!decode_text("table", text, arena->error) || !parse_csv(arena, "table", text, &csv)) return;
  csv_column(arena, &csv, "time", 0, 2, &values);
  csv_numbers(arena, &csv, csv.columns - 1, &values);
}

static void parse_any_matrix(Arena *arena, Buffer *contents) {
  Matrix matrix = {0};
  Sparse sparse;
  if (strncmp(contents->data, "MATLAB", 6) == 0) return;  // matio's to parse
  if (parse_matrix(&(MatrixRequest){arena, "matrix", NULL, "stiffness"}, contents, &matrix) &&
      matrix.rows < 10000) {
    sparse_from_matrix(arena, &matrix, &sparse);
  }
  release_matrix(&matrix);
}

// What is read back from files: result tables, saved models and labels.
static void parse_stored(Arena *arena, const Buffer *contents) {
  const int file = memfd_create("fuzzed", 0);
  const char *path = arena_print(arena, "/proc/self/fd/%d", file);
  TableReader reader;
  char **labels;
  if (file < 0 || !write_all(file, path, contents->data, contents->size, arena->error)) abort();
  if (open_table(arena, path, &reader)) {
    while (read_row(&reader) && !reader.ended) continue;
  }
  close_table(&reader);
  load_condensed(arena, path, &(Spec){.analysis = {.type = ANALYSIS_HHB}}, &(Condensed){0});
  read_labels(arena, path, 3, &labels);
  close(file);
}

// A text that might name another file is passed over.
static void parse_mesh(Arena *arena, Buffer *text) {
  if (!decode_text("mesh", text, arena->error) || strpbrk(text->data, "/\\")) return;
  const int file = memfd_create("fuzzed", 0);
  const char *path = arena_print(arena, "/proc/self/fd/%d", file);
  Mesh mesh;
  Side side;
  if (file < 0 || !write_all(file, path, text->data, text->size, arena->error)) abort();
  if (!strcasestr(text->data, "input") && read_mesh(arena, path, &mesh)) {
    for (int s = 0; s < mesh.body->sets; s++) find_side(arena, &mesh, mesh.body->set + s, &side);
  }
  close(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Error error;
  Arena arena = {.error = &error};
  Buffer contents = {0};
  Functions functions;
  const int target = word_index("sweep csv matrix frf stored mesh",
                                getenv("FUZZ_TARGET") ? getenv("FUZZ_TARGET") : "");
  buffer_append(&contents, data, size);
  if (target < 0 || contents.failed) abort();
  if (target == 0) parse_sweep(&arena, &contents);
  if (target == 1) parse_table(&arena, &contents);
  if (target == 2) parse_any_matrix(&arena, &contents);
  if (target == 3) parse_functions(&arena, "functions", &contents, &functions);
  if (target == 4) parse_stored(&arena, &contents);
  if (target == 5) parse_mesh(&arena, &contents);
  buffer_release(&contents);
  arena_release(&arena);
  return 0;
}
