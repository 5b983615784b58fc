#include "host/results/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { WARNING_BYTES = 1024 };

static cJSON *find_warning(const cJSON *record, const char *kind) {
  FOR_EACH(item, member(record, "warnings")) {
    if (strcmp(text_member(item, "kind", ""), kind) == 0) return (cJSON *)item;
  }
  return NULL;
}

void withdraw_warning(cJSON *record, const char *kind) {
  cJSON_Delete(cJSON_DetachItemViaPointer(member(record, "warnings"), find_warning(record, kind)));
}

void warn(cJSON *record, const char *kind, const char *format, ...) {
  char text[WARNING_BYTES];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);

  withdraw_warning(record, kind);
  if (!member(record, "warnings")) cJSON_AddArrayToObject(record, "warnings");
  cJSON *item = cJSON_CreateObject();
  cJSON_AddStringToObject(item, "kind", kind);
  cJSON_AddStringToObject(item, "text", text);
  if (!cJSON_AddItemToArray(member(record, "warnings"), item)) cJSON_Delete(item);
}

void adopt_warnings(cJSON *record, const cJSON *other) {
  FOR_EACH(item, member(other, "warnings")) {
    const char *kind = text_member(item, "kind", "");
    if (!find_warning(record, kind)) warn(record, kind, "%s", text_member(item, "text", ""));
  }
}

void describe_warnings(const cJSON *record, Buffer *text) {
  FOR_EACH(item, member(record, "warnings")) {
    buffer_print(text, "Warning: %s\n", text_member(item, "text", ""));
  }
}
