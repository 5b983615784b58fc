#include "host/study/derive.h"

#include "host/base/file.h"
#include "host/report/report.h"
#include "host/results/answer.h"
#include "host/results/best.h"
#include "host/results/folder.h"
#include "host/results/tally.h"
#include "host/results/warnings.h"
#include "host/surface/pivot.h"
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
  if (!report && !wants_surfaces(study) && !member(output, "pivots")) return true;
  TRY(survey_cases(arena, folder, study, &survey));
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

bool report_folder(Arena *arena, const char *folder, Buffer *summary) {
  Json record;
  bool reported = false;
  if (!read_finished_record(arena, folder, &record)) goto done;
  if (!derive_answer(arena, folder, record.root, true)) goto done;
  if (!derive_pages(arena, folder, record.root, true, summary)) goto done;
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
  if (!survey_cases(arena, folder, member(record.root, "study"), &survey)) goto done;
  if (!write_surfaces(&survey, record.root, &why)) goto done;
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
