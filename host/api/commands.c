// The public functions that need no sweep, and return text for a person.
#include <string.h>

#include "host/spec/keys.h"
#include "host/study/derive.h"
#include "host/study/fit_file.h"
#include "host/study/merge.h"
#include "host/study/selftest.h"
#include "host/study/study.h"

// Hands over the text of a call that succeeded, and clears the error; else releases it.
static char *finish_text(Buffer *text, bool succeeded, Error *error) {
  if (succeeded && buffer_reserve(text, 0)) {
    *error = (Error){SSW_OK, ""};
    return text->data;
  }
  if (succeeded) set_error(error, SSW_FAILED, "out of memory");
  buffer_release(text);
  return NULL;
}

char *ssw_devices(ssw_error *error) {
  Buffer text = {0};
  const bool described = describe_devices(&text, error);
  return finish_text(&text, described, error);
}

char *ssw_selftest(ssw_error *error) {
  Buffer text = {0};
  int failures = 0;
  const bool ran = run_selftest(&text, &failures, error);
  char *said = finish_text(&text, ran, error);
  if (said && failures) set_error(error, SSW_FAILED, "%d comparisons failed", failures);
  return said;
}

char *ssw_merge(const char *const *folders, int count, const char *out, bool overwrite,
                ssw_error *error) {
  Buffer text = {0};
  bool flagged = false;
  if (!prepare_blas(error)) return NULL;
  const MergeRequest request = {folders, count, out, overwrite};
  const bool merged = merge_folders(request, &text, &flagged, error);
  char *said = finish_text(&text, merged, error);
  if (said && flagged) error->code = SSW_FLAGGED;
  return said;
}

char *ssw_report(const char *folder, ssw_error *error) {
  Arena arena = {.error = error};
  Buffer text = {0};
  if (!prepare_blas(error)) return NULL;
  const bool reported = report_folder(&arena, folder, &text);
  arena_release(&arena);
  return finish_text(&text, reported, error);
}

char *ssw_predict(const char *folder, const char *points, char **notes, ssw_error *error) {
  Arena arena = {.error = error};
  Buffer table = {0};
  Buffer remarks = {0};
  if (!prepare_blas(error)) return NULL;
  const bool predicted = predict_from_folder(&arena, folder, points, &table, &remarks);
  arena_release(&arena);
  *notes = finish_text(&remarks, predicted, error);
  return finish_text(&table, *notes, error);
}

char *ssw_fit(const char *path, const ssw_fit_options *options, ssw_error *error) {
  return ssw_fit_record(path, options, &(ssw_fit_columns){0}, error);
}

char *ssw_fit_record(const char *path, const ssw_fit_options *options,
                     const ssw_fit_columns *columns, ssw_error *error) {
  Buffer text = {0};
  bool trusted = false;
  if (!prepare_blas(error)) return NULL;
  const bool fitted = fit_file(path, options, columns, &text, &trusted, error);
  char *said = finish_text(&text, fitted, error);
  if (said && !trusted) error->code = SSW_FLAGGED;
  return said;
}

// Each kind's name and then its text, which the build takes from sweeps/starters.
extern const char *const starters[];

char *ssw_starter(const char *kind, ssw_error *error) {
  Buffer text = {0};
  for (const char *const *starter = starters; *starter; starter += 2) {
    if (strcmp(*starter, kind) != 0) continue;
    buffer_print(&text, "%s", starter[1]);
    return finish_text(&text, true, error);
  }
  for (const char *const *starter = starters; *starter; starter += 2) {
    buffer_print(&text, " %s", *starter);
  }
  set_error(error, SSW_BAD_INPUT, "init: give one of these kinds:%s", text.data ? text.data : "");
  return finish_text(&text, false, error);
}

char *ssw_schema(ssw_error *error) {
  cJSON *schema = make_schema();
  char *text = cJSON_Print(schema);
  cJSON_Delete(schema);
  *error = (Error){SSW_OK, ""};
  if (!text) set_error(error, SSW_FAILED, "out of memory");
  return text;
}
