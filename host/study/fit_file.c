#include "host/study/fit_file.h"
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/study/fit_response.h"
#include "host/study/options.h"

#include "host/spec/keys.h"

static bool fit_from_file(Fit *fit, const Json *json, BackendChoice backend) {
  const cJSON *impedance = member(json->root, "impedance");
  const cJSON *response = member(json->root, "response");
  if (number_member(json->root, "format", FIT_FORMAT) != FIT_FORMAT) {
    return REFUSE_AT(json, member(json->root, "format"),
                     "this version reads format %d; a newer format needs a newer slipsweep",
                     FIT_FORMAT);
  }
  TRY(check_keys(json, fit_keys));
  if (!impedance == !response) {
    return REFUSE_AT(json, json->root, "needs \"impedance\" or \"response\"");
  }
  if (impedance) return fit_impedance(fit, json, impedance);
  return fit_response(fit, json, response, backend);
}

static bool fit_any(Fit *fit, Json *json, const ssw_fit_options *options,
                    const ssw_fit_columns *columns) {
  Buffer text = {0};
  BackendChoice backend = BACKEND_AUTO;
  const bool read = read_text(json->path, MOST_CSV_BYTES, &text, json->error);
  const bool described = read && text.size && strchr("{/", text.data[strspn(text.data, " \t\n")]);
  buffer_release(&text);
  TRY(read);
  if (options->backend) TRY(parse_backend(options->backend, &backend, json->error));
  if (described) TRY(read_json(json, MOST_SWEEP_BYTES));
  if (options->out) TRY(check_fit_folder(&fit->arena, options->out, json));
  if (!described) return fit_loop(fit, json->path, options, columns);
  if (options->law || options->slip_force > 0 || columns->displacement || columns->force ||
      columns->time) {
    return REFUSE(
        json->error,
        "%s: --law, --slip-force and the names of columns go with a CSV record, not a fit file",
        json->path);
  }
  return fit_from_file(fit, json, backend);
}

bool fit_file(const char *path, const ssw_fit_options *options, const ssw_fit_columns *columns,
              Buffer *summary, bool *trusted, Error *error) {
  Fit fit = {.arena = {.error = error}, .record = cJSON_CreateObject()};
  Json json = {.path = path, .error = error};
  cJSON_AddNumberToObject(fit.record, "format", FIT_FORMAT);
  cJSON_AddStringToObject(fit.record, "kind", "fit");
  const bool fitted =
      fit_any(&fit, &json, options, columns) && finish_fit(&fit, options->out, trusted);
  *summary = fit.summary;
  cJSON_Delete(json.root);
  cJSON_Delete(fit.record);
  arena_release(&fit.arena);
  return fitted;
}
