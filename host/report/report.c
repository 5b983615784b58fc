#include "host/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/results/best.h"
#include "host/results/folder.h"

// page.html and page.js, which the build turns into strings.
extern const char page_html[], page_js[];

enum { MOST_BEST = 300, MOST_BEST_COLUMNS = 100, BEST_CURVES = 6, OTHER_CURVES = 6 };

void add_short_numbers(cJSON *parent, const char *key, const double *values, size_t count,
                       size_t stride) {
  Buffer text = {0};
  buffer_print(&text, "[");
  for (size_t i = 0; i < count; i++) {
    char number[NUMBER_BYTES + 1] = ",null";
    const double value = values[i * stride];
    const double unit =
        fabs(value) > 1e-290 && isfinite(value) ? pow(10, floor(log10(fabs(value))) - 4) : 1;
    const char *end =
        isfinite(value) ? format_number(number + 1, round(value / unit) * unit) : number + 5;
    buffer_append(&text, number + (i == 0), (size_t)(end - number) - (i == 0));
  }
  buffer_print(&text, "]");
  if (!text.failed) cJSON_AddRawToObject(parent, key, text.data);
  buffer_release(&text);
}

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
  const bool read = path && (!file_exists(path) || (open_table(survey->arena, path, &reader) &&
                                                    read_best(&reader, page, cases, &count)));
  close_table(&reader);
  for (int i = 0; i < OTHER_CURVES; i++) {
    const double share = (double)i / (OTHER_CURVES - 1);
    const double total = number_member(survey->study, "cases", 1);
    cases[count++] =
        total > 64 ? floor(total * fmod(0.07 + 0.381966 * i, 1)) : round(share * (total - 1));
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
  const bool written =
      path && buffer_check(&html, error) && write_file(path, html.data, html.size, error);
  free(data);
  buffer_release(&html);
  return written;
}

bool write_report(const Survey *survey, const cJSON *record) {
  const char *main = main_result(survey->arena, survey->study, &survey->table);
  cJSON *page = cJSON_CreateObject();
  cJSON_AddItemReferenceToObject(page, "run", (cJSON *)record);
  cJSON_AddStringToObject(page, "main", main ? main : "");
  const bool written = add_maps(survey, page) && add_best_and_curves(survey, page) &&
                       add_surfaces(survey, page) && write_page(survey, page);
  cJSON_Delete(page);
  return written;
}
