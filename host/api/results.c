// What is made from a finished folder: the best cases, pivots, surfaces and the report; `report`
// and `predict`.
#include "host/api/sweep.h"
#include "host/base/file.h"
#include "host/report/report.h"
#include "host/results/best.h"
#include "host/results/folder.h"
#include "host/surface/pivot.h"
#include "host/surface/surface.h"

bool check_outputs(const Study *study) {
  const Json *json = &study->spec.json;
  const Table *cases = study->solver.table + TABLE_CASES;
  for (int g = 0; g < study->spec.design.goals; g++) {
    TRY(find_named_column(json, study->spec.design.goal[g].node, cases, &(int){0}));
  }
  TRY(check_pivots(json, member(json->root, "output"), cases));
  return check_surfaces(json, member(json->root, "output"), cases);
}

// A shard is only part of the study, so it gets none of them.
bool derive_results(Arena *arena, const char *folder, const cJSON *record, bool always_report,
                    Buffer *summary) {
  const cJSON *study = member(record, "study");
  const cJSON *output = member(study, "output");
  const bool report = always_report || !cJSON_IsFalse(member(output, "report"));
  Survey survey;
  if (number_member(member(record, "shard"), "count", 1) > 1 && !always_report) return true;
  if (!member(study, "objectives")) TRY(write_best_cases(arena, folder, study));
  if (!report && !wants_surfaces(study) && !member(output, "pivots")) return true;
  TRY(survey_cases(arena, folder, study, &survey));
  TRY(write_pivots(&survey, summary));
  if (wants_surfaces(study)) TRY(write_surfaces(&survey, summary));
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

char *finish_text(Buffer *text, bool done, Error *error) {
  if (done && buffer_reserve(text, 0)) {
    *error = (Error){SSW_OK, ""};
    return text->data;
  }
  if (done) set_error(error, SSW_FAILED, "out of memory");
  buffer_release(text);
  return NULL;
}

char *ssw_report(const char *folder, ssw_error *error) {
  Arena arena = {.error = error};
  Buffer text = {0};
  Json record;
  use_one_blas_thread();
  const bool done = read_finished_record(&arena, folder, &record) &&
                    derive_results(&arena, folder, record.root, true, &text) &&
                    describe_best_cases(&arena, folder, member(record.root, "study"), &text);
  buffer_print(&text, "Report: %s/report.html\n", folder);
  cJSON_Delete(record.root);
  arena_release(&arena);
  return finish_text(&text, done, error);
}

// A folder that has no surface yet gets one.
static bool find_surface(Arena *arena, const char *folder, const char *path) {
  Json record = {0};
  Survey survey;
  Buffer why = {0};
  bool found =
      file_exists(path) || (read_finished_record(arena, folder, &record) &&
                            survey_cases(arena, folder, member(record.root, "study"), &survey) &&
                            write_surfaces(&survey, &why));
  if (found && !file_exists(path)) {
    found = REFUSE(arena->error, "%s: %.*s", folder, why.size ? (int)why.size - 1 : 99,
                   why.size ? why.data : "no parameter varies, or there is no result to fit");
  }
  cJSON_Delete(record.root);
  buffer_release(&why);
  return found;
}

char *ssw_predict(const char *folder, const char *points, char **notes, ssw_error *error) {
  Arena arena = {.error = error};
  Buffer table = {0};
  Buffer said = {0};
  const char *path = path_in(&arena, folder, "surface.json");
  use_one_blas_thread();
  const bool done = path && find_surface(&arena, folder, path) &&
                    predict_from(&arena, path, points, &table, &said);
  arena_release(&arena);
  *notes = finish_text(&said, done, error);
  return finish_text(&table, *notes, error);
}
