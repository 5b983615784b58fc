// The parsers that we wrote, for libFuzzer (scripts/fuzz.sh) and for replaying what it found
// (tests/tools). FUZZ_TARGET names one: sweep, csv, matrix, frf, stored, mesh, fit, set or archive.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/base/words.h"
#include "host/design/design.h"
#include "host/formats/csv.h"
#include "host/formats/frf.h"
#include "host/formats/history.h"
#include "host/model/faces.h"
#include "host/model/frf_records.h"
#include "host/model/obtain.h"
#include "host/model/stored.h"
#include "host/model/structure.h"
#include "host/results/reader.h"
#include "host/spec/keys.h"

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
  History history;
  if (!decode_text("table", text, arena->error)) return;
  for (int stepped = 0; stepped < 2; stepped++) {
    Buffer copy = {.data = arena_copy(arena, text->data, text->size + 1, 1), .size = text->size};
    if (copy.data) {
      parse_history(arena, &(HistoryRequest){.path = "table", .step = stepped}, &copy, &history);
    }
  }
  if (!parse_csv(arena, "table", text, &csv)) return;
  csv_column(arena, &csv, "time", 0, 2, &values);
  csv_numbers(arena, &csv, csv.columns - 1, &values);
}

static void parse_any_matrix(Arena *arena, Buffer *contents) {
  Matrix matrix = {0};
  Sparse sparse;
  if (strncmp(contents->data, "MATLAB", 6) == 0) return;  // matio's to parse
  if (parse_matrix(&(MatrixRequest){arena, "matrix", NULL, "stiffness", false}, contents,
                   &matrix) &&
      matrix.rows < 10000) {
    sparse_from_matrix(arena, &matrix, true, &sparse);
  }
  release_matrix(&matrix);
}

static void parse_frfs(Arena *arena, Buffer *contents) {
  Functions functions;
  if (parse_functions(arena, "functions", contents, &functions) &&
      name_components(arena, &functions)) {
    unify_units("functions", 0, &functions, arena->error);
  }
}

static void parse_fit_file(Arena *arena, Buffer *text) {
  Json json = {.path = "fit.json", .error = arena->error};
  if (decode_text(json.path, text, arena->error) && parse_json(&json, text->data)) {
    check_keys(&json, fit_keys);
  }
  cJSON_Delete(json.root);
}

// Each line is NAME=VALUE.
static void parse_settings(Arena *arena, Buffer *text) {
  char sweep[] =
      "{\"parameters\": {\"k\": 1}, \"joints\": [{\"name\": \"j\", \"weights\": {\"1.3\": 1}}]}";
  Json json = {.path = "sweep.json", .error = arena->error};
  Lines lines = lines_of("settings", text);
  if (!parse_json(&json, sweep)) abort();
  FOR_EACH_LINE(line, &lines) {
    char *equals = strchr(line, '=');
    if (!equals) continue;
    *equals = 0;
    override_key(&json, line, equals + 1);
  }
  check_keys(&json, sweep_keys);
  cJSON_Delete(json.root);
}

// HDF5 is its library's to parse.
static void parse_archive(Arena *arena, const Buffer *contents) {
  const int file = memfd_create("fuzzed", 0);
  const char *path = arena_print(arena, "/proc/self/fd/%d", file);
  Matrix matrix = {.path = path};
  if (file < 0 || !write_all(file, path, contents->data, contents->size, arena->error)) abort();
  read_npz(&(MatrixRequest){arena, path, NULL, "stiffness", false}, &matrix);
  release_matrix(&matrix);
  close(file);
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
  const int target = word_index("sweep csv matrix frf stored mesh fit set archive",
                                getenv("FUZZ_TARGET") ? getenv("FUZZ_TARGET") : "");
  buffer_append(&contents, data, size);
  if (target < 0 || contents.failed) abort();
  if (target == 0) parse_sweep(&arena, &contents);
  if (target == 1) parse_table(&arena, &contents);
  if (target == 2) parse_any_matrix(&arena, &contents);
  if (target == 3) parse_frfs(&arena, &contents);
  if (target == 4) parse_stored(&arena, &contents);
  if (target == 5) parse_mesh(&arena, &contents);
  if (target == 6) parse_fit_file(&arena, &contents);
  if (target == 7) parse_settings(&arena, &contents);
  if (target == 8) parse_archive(&arena, &contents);
  buffer_release(&contents);
  arena_release(&arena);
  return 0;
}
