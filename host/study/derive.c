#include "host/study/derive.h"

#include "host/base/file.h"
#include "host/report/report.h"
#include "host/results/best.h"
#include "host/results/folder.h"
#include "host/surface/pivot.h"
#include "host/surface/surface.h"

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

bool report_folder(Arena *arena, const char *folder, Buffer *summary) {
  Json record;
  bool reported = false;
  if (!read_finished_record(arena, folder, &record)) goto done;
  if (!derive_results(arena, folder, record.root, true, summary)) goto done;
  if (!describe_best_cases(arena, folder, member(record.root, "study"), summary)) goto done;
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
  if (!survey_cases(arena, folder, member(record.root, "study"), &survey)) goto done;
  if (!write_surfaces(&survey, &why)) goto done;
  added = file_exists(path);
  if (added) goto done;
  if (why.size) why.data[why.size - 1] = 0;  // its line end
  set_error(arena->error, SSW_BAD_INPUT, "%s: %s", folder,
            why.size ? why.data : "no parameter varies, or there is no result to fit");

done:
  cJSON_Delete(record.root);
  buffer_release(&why);
  return added;
}

bool predict_from_folder(Arena *arena, const char *folder, const char *points, Buffer *table,
                         Buffer *notes) {
  const char *path = path_in(arena, folder, "surface.json");
  TRY(path);
  if (!file_exists(path)) TRY(add_surfaces(arena, folder, path));
  return predict_from(arena, path, points, table, notes);
}
