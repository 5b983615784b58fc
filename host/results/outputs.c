#include "host/results/outputs.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/results/manifest.h"
#include "host/spec/inputs.h"

enum { HEAD_BYTES = 1 << 16, MOST_PIVOTS = 10000, NAME_BYTES = 32 };

// A file that has no checksum is known by how it begins, and by a mark soon after.
typedef struct {
  const char *name;
  int kind;
  const char *start, *mark[2];  // either will do
} Output;

// run.json comes first, so that it is the first to go.
static const Output outputs[] = {
    {"run.json", OUTPUT_RECORDS, "{", {"\"sweep_hash\""}},
    {"cases.csv", OUTPUT_TABLES, "case,", {",status"}},
    {"points.csv", OUTPUT_TABLES, "case,", {",status"}},
    {"points.npy", OUTPUT_TABLES, "\x93NUMPY", {"('status'"}},
    {"waveforms.csv", OUTPUT_TABLES, "case,", {",time", ",step,factor"}},
    {"ring_down.csv", OUTPUT_TABLES, "case,", {",zeta"}},
    {"contacts.csv", OUTPUT_TABLES, "case,", {",contact_area"}},
    {"cautions.csv", OUTPUT_TABLES, "case,", {",load_periods"}},
    {"paths.csv", OUTPUT_TABLES, "case,", {",path_share"}},
    {"optimum.csv", OUTPUT_ANSWER, "case,", {",status"}},
    {"audit.csv", OUTPUT_AUDIT, "case,", {",status,difference"}},
    {"report.html", OUTPUT_PAGES, "<", {"<script id=\"data\""}},
    {"surface.json", OUTPUT_PAGES, "{", {"\"surfaces\""}},
    {"sensitivity.csv", OUTPUT_PAGES, "result,parameter,", {",total_high"}},
    {"checkpoint.json", OUTPUT_RECORDS, "{", {"\"identity\""}}};
static const Output *const cases = outputs + 1;

int pivot_count(const cJSON *record) {
  return cJSON_GetArraySize(member(member(member(record, "study"), "output"), "pivots"));
}

static bool has_mark(const Buffer *head, const char *mark) {
  return mark && memmem(head->data, head->size, mark, strlen(mark));
}

// An empty file has nothing to lose.
static bool looks_like(const char *path, const Output *output) {
  Buffer head = {0};
  bool like = path && read_head(path, HEAD_BYTES, &head, &(Error){0});
  if (like && head.size) {
    like = strncmp(head.data, output->start, strlen(output->start)) == 0 &&
           (has_mark(&head, output->mark[0]) || has_mark(&head, output->mark[1]));
  }
  buffer_release(&head);
  return like;
}

// One that cannot be parsed, beside our table of cases.
static bool is_damaged_record(const Claim *claim, const char *path) {
  Json json = {.path = path, .error = &(Error){0}};
  const bool parsed = read_json(&json, 4 * MOST_SWEEP_BYTES);
  bool beside = false;
  cJSON_Delete(json.root);
  for (int part = 0; !parsed && part < 2; part++) {
    const char *table =
        arena_print(claim->arena, "%s/%s%s", claim->folder, cases->name, part ? ".part" : "");
    beside = beside || (table && file_exists(table) && looks_like(table, cases));
  }
  return beside;
}

// Nothing marks a pivot. While they are being written, the record claims them; release 0.1's always
// did.
static int claimed_pivots(const Claim *claim) {
  const char *table = path_in(claim->arena, claim->folder, cases->name);
  if (!table || !file_exists(table)) return 0;
  const double unlisted = member(claim->found, "files") ? 0 : pivot_count(claim->found);
  return (int)fmax(0, fmin(MOST_PIVOTS, number_member(claim->found, "claimed_pivots", unlisted)));
}

// `output` is NULL for the pivot of that number.
static bool is_ours(const Claim *claim, const char *name, const Output *output, int pivot) {
  const char *path = path_in(claim->arena, claim->folder, name);
  if (output && strstr(name, ".part")) return claim->found || looks_like(path, output);
  if (is_listed_file(claim->found, name)) {
    return claim->overwrite || !is_changed(claim->arena, claim->folder, claim->found, name);
  }
  if (!output) return pivot <= claimed_pivots(claim);
  return looks_like(path, output) ||
         (output->kind == OUTPUT_RECORDS && path && is_damaged_record(claim, path));
}

static bool take_file(const Claim *claim, const char *name, const Output *output, int pivot,
                      bool removing) {
  Error *error = claim->arena->error;
  const char *path = path_in(claim->arena, claim->folder, name);
  TRY(path);
  if (!file_exists(path)) return true;
  if (pivot > claim->pivots && !is_ours(claim, name, output, pivot)) return true;
  if (removing) return remove_file(path, error);
  if (claim->sweep) TRY(check_not_input(claim->arena, claim->sweep, path));
  if (is_ours(claim, name, output, pivot)) return true;
  return REFUSE(error, "%s: %s, and would be replaced; move it, or choose another folder", path,
                is_listed_file(claim->found, name) ? "has changed since slipsweep wrote it"
                                                   : "was not written by slipsweep");
}

// The pivots come first, since the table of cases vouches for them.
static bool take_files(const Claim *claim, int kinds, bool removing) {
  const int pivots =
      (int)fmax(fmax(claim->pivots, pivot_count(claim->found)), claimed_pivots(claim));
  char name[NAME_BYTES];
  for (int pivot = 1; kinds & OUTPUT_PAGES && pivot <= pivots; pivot++) {
    snprintf(name, sizeof name, "pivot-%d.csv", pivot);
    TRY(take_file(claim, name, NULL, pivot, removing));
  }
  for (const Output *output = outputs; output < outputs + COUNT_OF(outputs); output++) {
    if (!(output->kind & kinds)) continue;
    snprintf(name, sizeof name, "%s.part", output->name);
    TRY(take_file(claim, output->name, output, 0, removing));
    if (output->kind == OUTPUT_TABLES) TRY(take_file(claim, name, output, 0, removing));
  }
  return true;
}

bool check_outputs_of(const Claim *claim, int kinds) { return take_files(claim, kinds, false); }

bool clear_outputs(const Claim *claim, int kinds) {
  TRY(check_outputs_of(claim, kinds));
  return take_files(claim, kinds, true);
}

const char *first_output(Arena *arena, const char *folder) {
  for (int i = 0; i < COUNT_OF(outputs); i++) {
    const char *path = path_in(arena, folder, outputs[i].name);
    if (path && file_exists(path)) return outputs[i].name;
  }
  return NULL;
}

static bool list_if_there(Arena *arena, const char *folder, cJSON *record, const char *name) {
  const char *path = path_in(arena, folder, name);
  TRY(path);
  if (file_exists(path)) list_file(record, name, checksum_of_file(path, LLONG_MAX, NULL));
  return true;
}

bool list_outputs(Arena *arena, const char *folder, cJSON *record, int kinds) {
  char name[NAME_BYTES];
  for (int i = 0; i < COUNT_OF(outputs); i++) {
    if (outputs[i].kind & kinds) TRY(list_if_there(arena, folder, record, outputs[i].name));
  }
  for (int pivot = 1; kinds & OUTPUT_PAGES && pivot <= pivot_count(record); pivot++) {
    snprintf(name, sizeof name, "pivot-%d.csv", pivot);
    TRY(list_if_there(arena, folder, record, name));
  }
  cJSON_DeleteItemFromObjectCaseSensitive(record, "claimed_pivots");
  return true;
}

void unlist_outputs(cJSON *record, int kinds, int pivots) {
  char name[NAME_BYTES];
  for (int i = 0; i < COUNT_OF(outputs); i++) {
    if (outputs[i].kind & kinds) unlist_file(record, outputs[i].name);
  }
  for (int pivot = 1; pivot <= pivot_count(record); pivot++) {
    snprintf(name, sizeof name, "pivot-%d.csv", pivot);
    unlist_file(record, name);
  }
  set_member(record, "claimed_pivots", cJSON_CreateNumber(pivots));
}
