#include "host/study/derive.h"

#include <limits.h>

#include "host/base/limits.h"
#include "host/report/report.h"
#include "host/results/answer.h"
#include "host/results/best.h"
#include "host/results/folder.h"
#include "host/results/tally.h"
#include "host/results/warnings.h"
#include "host/surface/pivot.h"
#include "host/surface/spread.h"
#include "host/surface/surface.h"

static bool is_shard(const cJSON *record) {
  return number_member(member(record, "shard"), "count", 1) > 1;
}

bool derive_answer(Arena *arena, const char *folder, cJSON *record, bool always) {
  Tally tally;
  TRY(tally_folder(arena, folder, &tally));
  warn_of_cautions(&tally, record);
  if (is_shard(record) && !always) return true;
  if (!member(member(record, "study"), "objectives")) TRY(write_best_cases(arena, folder, record));
  return judge_answer(arena, folder, record);
}

bool derive_pages(Arena *arena, const char *folder, cJSON *record, bool always, Buffer *summary) {
  const cJSON *study = member(record, "study");
  const cJSON *output = member(study, "output");
  const bool report = always || !cJSON_IsFalse(member(output, "report"));
  Survey survey;
  if (is_shard(record) && !always) return true;
  const bool tabled = member(output, "pivots") || member(study, "sectors");
  if (!report && !wants_surfaces(study) && !tabled) return true;
  TRY(survey_cases(arena, folder, study, &survey));
  TRY(describe_amplification(&survey, summary));
  TRY(write_pivots(&survey, summary));
  if (wants_surfaces(study)) TRY(write_surfaces(&survey, record, summary));
  if (!report) return true;
  return write_report(&survey, record);
}

bool read_finished_record(Arena *arena, const char *folder, Json *record) {
  const char *checkpoint = path_in(arena, folder, "checkpoint.json");
  *record = (Json){.path = path_in(arena, folder, "run.json"), .error = arena->error};
  TRY(record->path && checkpoint);
  if (file_exists(record->path)) return read_record(record);
  return REFUSE(arena->error,
                file_exists(checkpoint)
                    ? "%s: its run is not finished; run the same command again to finish it"
                    : "%s: holds no results (there is no run.json)",
                folder);
}

int answer_outputs(const cJSON *record) {
  return member(member(record, "study"), "objectives") ? 0 : OUTPUT_ANSWER;
}

bool begin_revision(const Claim *claim, const Json *found, int kinds) {
  TRY(check_outputs_of(claim, kinds));
  if (!member(found->root, "files")) return true;
  unlist_outputs(found->root, kinds, claim->pivots);
  return write_json(found->path, found->root, claim->arena->error);
}

// The record of release 0.1 lists no files, and is left as it is.
bool report_folder(Arena *arena, const char *folder, Buffer *summary) {
  Json record;
  bool reported = false;
  if (!read_finished_record(arena, folder, &record)) goto done;
  const Claim claim = {arena, folder, record.root, NULL, pivot_count(record.root), false};
  const int kinds = OUTPUT_PAGES | answer_outputs(record.root);
  if (!check_tables(arena, folder, record.root)) goto done;
  if (!begin_revision(&claim, &record, kinds)) goto done;
  if (!derive_answer(arena, folder, record.root, true)) goto done;
  if (!derive_pages(arena, folder, record.root, true, summary)) goto done;
  if (member(record.root, "files")) {
    if (!list_outputs(arena, folder, record.root, kinds)) goto done;
    if (!write_json(record.path, record.root, arena->error)) goto done;
  }
  if (!describe_answer(arena, folder, member(record.root, "study"), summary)) goto done;
  describe_warnings(record.root, summary);
  buffer_print(summary, "Report: %s/report.html\n", folder);
  reported = true;

done:
  cJSON_Delete(record.root);
  return reported;
}

// Fits the surfaces of a finished folder that has none, into `path`.
static bool add_surfaces(Arena *arena, const char *folder, const char *path) {
  Json record = {0};
  Survey survey;
  Buffer why = {0};
  bool added = false;
  if (!read_finished_record(arena, folder, &record)) goto done;
  const Claim claim = {arena, folder, record.root, NULL, 0, true};
  if (!check_tables(arena, folder, record.root)) goto done;
  if (!check_outputs_of(&claim, OUTPUT_PAGES)) goto done;
  if (!survey_cases(arena, folder, member(record.root, "study"), &survey)) goto done;
  if (!write_surfaces(&survey, record.root, &why)) goto done;
  added = file_exists(path);
  if (added && member(record.root, "files")) {
    list_file(record.root, "surface.json", checksum_of_file(path, LLONG_MAX, NULL));
    unlist_file(record.root, "sensitivity.csv");
    added = write_json(record.path, record.root, arena->error);
    goto done;
  }
  if (added) goto done;
  if (why.size) why.data[why.size - 1] = 0;  // its line end
  set_error(arena->error, SSW_BAD_INPUT, "%s: %s", folder,
            why.size ? why.data : "no parameter varies, or there is no result to fit");

done:
  cJSON_Delete(record.root);
  buffer_release(&why);
  return added;
}

// A folder may hold nothing but the surfaces.
static bool check_surfaces_file(Arena *arena, const char *folder, const char *path) {
  Json record = {.path = path_in(arena, folder, "run.json"), .error = &(Error){0}};
  const bool changed =
      read_record(&record) && is_changed(arena, folder, record.root, "surface.json");
  cJSON_Delete(record.root);
  if (!changed) return true;
  Json surfaces = {.path = path, .error = arena->error};
  const bool known = read_json(&surfaces, MOST_MODEL_BYTES) &&
                     check_stored_format(&surfaces, "surface", SURFACE_FORMAT);
  cJSON_Delete(surfaces.root);
  TRY(known);
  return REFUSE(
      arena->error,
      "%s: is damaged or changed since slipsweep wrote it; remove it, and it is fitted again",
      path);
}

bool predict_from_folder(Arena *arena, const char *folder, const char *points, Buffer *table,
                         Buffer *notes) {
  const char *path = path_in(arena, folder, "surface.json");
  TRY(path);
  TRY(file_exists(path) ? check_surfaces_file(arena, folder, path)
                        : add_surfaces(arena, folder, path));
  return predict_from(arena, path, points, table, notes);
}
