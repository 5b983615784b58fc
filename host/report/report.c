#include "host/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/report/parts.h"
#include "host/results/folder.h"
#include "host/results/roles.h"
#include "host/surface/surface.h"

// page.html and its scripts, which the build turns into strings.
extern const char page_html[], page_js[];

enum { MOST_BEST = 300, MOST_BEST_COLUMNS = 100, BEST_CURVES = 6, OTHER_CURVES = 6 };

enum { FEW_CASES = 64 };  // up to here the other curves are spaced evenly
// Among more cases they follow the golden ratio, which cannot fall in step with a grid's axis.
#define GOLDEN_STRIDE 0.381966
#define FIRST_SHARE 0.07

static bool read_best(TableReader *reader, cJSON *page, double *cases, int *count) {
  const int columns =
      reader->table.columns < MOST_BEST_COLUMNS ? reader->table.columns : MOST_BEST_COLUMNS;
  cJSON *best = cJSON_AddObjectToObject(page, "best");
  cJSON *rows = cJSON_AddArrayToObject(best, "rows");
  cJSON_AddItemToObject(best, "columns", cJSON_CreateStringArray(reader->table.names, columns));
  for (;;) {
    TRY(read_row(reader));
    if (reader->ended || reader->rows > MOST_BEST) return true;
    cJSON_AddItemToArray(rows, cJSON_CreateDoubleArray(reader->row, columns));
    if (*count < BEST_CURVES) cases[(*count)++] = reader->row[0];
  }
}

// The best cases, and others spread over the sweep.
static bool add_best_and_curves(const Survey *survey, cJSON *page) {
  const char *path = path_in(survey->arena, survey->folder, "optimum.csv");
  double cases[BEST_CURVES + OTHER_CURVES];
  int count = 0;
  TableReader reader = {0};
  bool read = false;
  if (!path) goto done;
  if (file_exists(path)) {
    if (!open_table(survey->arena, path, &reader)) goto done;
    if (!read_best(&reader, page, cases, &count)) goto done;
  }
  read = true;

done:
  close_table(&reader);
  for (int i = 0; i < OTHER_CURVES; i++) {
    const double share = (double)i / (OTHER_CURVES - 1);
    const double total = number_member(survey->study, "cases", 1);
    cases[count++] = total > FEW_CASES ? floor(total * fmod(FIRST_SHARE + GOLDEN_STRIDE * i, 1))
                                       : round(share * (total - 1));
  }
  TRY(read);
  return add_curves(survey, cases, sort_unique(cases, count), page);
}

// Without the weights and the support, which the page does not need.
static bool add_surfaces(const Survey *survey, cJSON *page) {
  Json json = {.path = path_in(survey->arena, survey->folder, "surface.json"),
               .error = survey->arena->error};
  TRY(json.path);
  if (!file_exists(json.path)) return true;
  TRY(read_json(&json, 16 * MOST_SWEEP_BYTES));
  FOR_EACH(item, member(json.root, "surfaces")) {
    double values[SLICE_SIDE * SLICE_SIDE];
    int inputs[2];
    if (cJSON_GetArraySize(member(json.root, "inputs")) > 1 &&
        slice_surface(survey->arena, &json, item, inputs, values)) {
      cJSON_AddItemToObject((cJSON *)item, "over", cJSON_CreateIntArray(inputs, 2));
      add_short_numbers((cJSON *)item, "slice", values, COUNT_OF(values), 1);
    }
    cJSON_DeleteItemFromObject((cJSON *)item, "weights");
    cJSON_DeleteItemFromObject((cJSON *)item, "support");
  }
  return cJSON_AddItemToObject(page, "fitted", json.root);
}

// A user's text must not be able to end the script element that holds it.
static void append_escaped(Buffer *html, const char *json) {
  for (size_t plain; *json; json += plain + (json[plain] != 0)) {
    plain = strcspn(json, "<");
    buffer_append(html, json, plain);
    if (json[plain]) buffer_print(html, "\\u003c");
  }
}

static bool write_page(const Survey *survey, const cJSON *page) {
  Error *error = survey->arena->error;
  const char *path = path_in(survey->arena, survey->folder, "report.html");
  const char *end = strstr(page_html, "</body>");
  char *data = cJSON_PrintUnformatted(page);
  Buffer html = {.failed = !data};
  buffer_append(&html, page_html, (size_t)(end - page_html));
  buffer_print(&html, "<script id=\"data\" type=\"application/json\">");
  append_escaped(&html, data ? data : "");
  buffer_print(&html, "</script>\n<script>\n%s</script>\n%s", page_js, end);
  bool written = false;
  if (!path) goto done;
  if (!buffer_check(&html, error)) goto done;
  if (!write_file(path, html.data, html.size, error)) goto done;
  written = true;

done:
  free(data);
  buffer_release(&html);
  return written;
}

bool write_report(const Survey *survey, const cJSON *record) {
  const char *main = main_result(survey->arena, survey->study, &survey->table);
  cJSON *page = cJSON_CreateObject();
  cJSON_AddItemReferenceToObject(page, "run", (cJSON *)record);
  cJSON_AddStringToObject(page, "main", main ? main : "");
  bool written = false;
  if (!add_maps(survey, page)) goto done;
  if (!add_best_and_curves(survey, page)) goto done;
  if (!add_interfaces(survey, page)) goto done;
  if (!add_peak_paths(survey, page)) goto done;
  if (!add_spreads(survey, page)) goto done;
  if (!add_diagrams(survey, page)) goto done;
  if (!add_surfaces(survey, page)) goto done;
  if (!write_page(survey, page)) goto done;
  written = true;

done:
  cJSON_Delete(page);
  return written;
}
