#include "host/formats/json.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/words.h"

static int line_of(const char *text, const char *at) {
  int line = 1;
  for (; text < at && *text; text++) line += *text == '\n';
  return line;
}

// From an opening quote to just after the closing one, or to the end of the line if there is none.
static char *past_string(const char *c) {
  for (c++; *c && *c != '"' && *c != '\n'; c++) c += c[0] == '\\' && c[1];
  return (char *)c + (*c == '"');
}

static char *blank_until(char *c, const char *end) {
  for (; c < end; c++) *c = *c == '\n' ? '\n' : ' ';
  return c;
}

// Blanks comments, no-break spaces and commas before a closing bracket, keeping every line where it
// is.
static bool clean(const Json *json, char *text) {
  int depth = 0;
  char *comma = NULL;
  char last = 0;
  for (char *c = text; *c;) {
    if (c[0] == '#' || (c[0] == '/' && c[1] == '/')) {
      c = blank_until(c, c + strcspn(c, "\n"));
    } else if (c[0] == '/' && c[1] == '*') {
      const char *end = strstr(c + 2, "*/");
      if (!end) {
        return REFUSE(json->error, "%s:%d: the comment is never closed", json->path,
                      line_of(text, c));
      }
      c = blank_until(c, end + 2);
    } else if (*c == '\n' || skip_blanks(c) > c) {
      c = blank_until(c, *c == '\n' ? c + 1 : skip_blanks(c));
    } else {
      const bool closes = *c == ']' || *c == '}';
      if (closes && comma) *comma = ' ';
      comma = *c == ',' && last != '[' && last != '{' ? c : NULL;
      last = *c;
      depth += (*c == '[' || *c == '{') - closes;
      if (depth > MOST_NESTING) {
        return REFUSE(json->error, "%s:%d: nested deeper than the limit of %d", json->path,
                      line_of(text, c), MOST_NESTING);
      }
      c = *c == '"' ? past_string(c) : c + 1;
    }
  }
  return true;
}

typedef struct {
  const char *at;
  int line;
} Cursor;

static void skip_to_token(Cursor *cursor) {
  for (; *cursor->at && ((unsigned char)*cursor->at <= ' ' || strchr(",:]}", *cursor->at));
       cursor->at++) {
    cursor->line += *cursor->at == '\n';
  }
}

// Walks the text and the tree side by side.
static void mark_lines(cJSON *node, Cursor *cursor) {
  skip_to_token(cursor);
  node->valueint = cursor->line;
  if (node->string && *cursor->at) {
    cursor->at = past_string(cursor->at);
    skip_to_token(cursor);
  }
  if (*cursor->at == '"') {
    cursor->at = past_string(cursor->at);
  } else {
    cursor->at += *cursor->at == '[' || *cursor->at == '{' ? 1 : strcspn(cursor->at, " \t\n,]}");
  }
  for (cJSON *child = node->child; child; child = child->next) mark_lines(child, cursor);
}

static const char *likely_cause(const char *text, const char *at) {
  if (!at[strspn(at, " \n")] || !at[1 + strspn(at + 1, " \n")]) {
    return "it ends too early, or a bracket does not match";
  }
  for (const char *c = at > text ? at - 1 : at; c <= at; c++) {
    if (*c == '\'' || strncmp(c, "\xe2\x80", 2) == 0) return "strings need plain double quotes";
  }
  if (*at == '\\') return "write a backslash twice, or use / in paths";
  return "is a comma, a quote or a bracket missing? Numbers take a decimal point";
}

bool parse_json(Json *json, char *text) {
  TRY(clean(json, text));
  if (!text[strspn(text, " \n")]) return REFUSE(json->error, "%s:1: the file is empty", json->path);
  const char *end = text;
  json->root = cJSON_ParseWithOpts(text, &end, true);
  if (!json->root) {
    const char *near = end + strspn(end, " \n");
    const int shown = (int)strcspn(near, "\n");
    return REFUSE(json->error, "%s:%d: not valid JSON near '%.*s': %s", json->path,
                  line_of(text, end), shown < 24 ? shown : 24, near,
                  likely_cause(text, *end || end == text ? end : end - 1));
  }
  Cursor cursor = {text, 1};
  mark_lines(json->root, &cursor);
  return true;
}

bool read_json(Json *json, size_t most_bytes) {
  Buffer text = {0};
  bool read = false;
  if (!read_text(json->path, most_bytes, &text, json->error)) goto done;
  if (!parse_json(json, text.data)) goto done;
  read = true;

done:
  buffer_release(&text);
  return read;
}

bool write_json(const char *path, const cJSON *root, Error *error) {
  char *text = cJSON_Print(root);
  if (!text) return FAIL(error, "out of memory");
  const size_t size = strlen(text);
  text[size] = '\n';
  const bool written = write_file(path, text, size + 1, error);
  free(text);
  return written;
}

static bool find_path(const cJSON *from, const cJSON *node, Buffer *path) {
  const size_t size = path->size;
  int index = 0;
  FOR_EACH(child, from) {
    if (child == node || child->child) {
      if (cJSON_IsObject(from)) buffer_print(path, "%s%.80s", size ? "." : "", child->string);
      if (cJSON_IsArray(from)) buffer_print(path, "[%d]", index);
      if (child == node || find_path(child, node, path)) return true;
      path->size = size;
    }
    index++;
  }
  return false;
}

void set_json_error(const Json *json, const cJSON *node, const char *format, ...) {
  char cause[sizeof json->error->message];
  char line[32] = " (as set)";
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  Buffer path = {0};
  const bool found = find_path(json->root, node, &path) && !path.failed;
  if (node->valueint) snprintf(line, sizeof line, ":%d", node->valueint);
  set_error(json->error, SSW_BAD_INPUT, "%s%s: %s%s%s", json->path, line, found ? path.data : "",
            found ? ": " : "", cause);
  buffer_release(&path);
}

bool json_number(const Json *json, const cJSON *node, double least, double most, double *value) {
  if (!node) return true;
  if (!cJSON_IsNumber(node) || !isfinite(node->valuedouble)) {
    return REFUSE_AT(json, node, "must be a finite number");
  }
  if (node->valuedouble < least) {
    return REFUSE_AT(json, node, "%.12g is below the least allowed, %.12g", node->valuedouble,
                     least);
  }
  if (node->valuedouble > most) {
    return REFUSE_AT(json, node, "%.12g is above the limit of %.12g", node->valuedouble, most);
  }
  *value = node->valuedouble;
  return true;
}

bool json_positive(const Json *json, const cJSON *node, double *value) {
  TRY(json_number(json, node, -INFINITY, INFINITY, value));
  if (node && !(*value > 0)) return REFUSE_AT(json, node, "must be positive, not %g", *value);
  return true;
}

bool json_whole(const Json *json, const cJSON *node, long long least, long long most,
                long long *value) {
  double number = 0;
  if (!node) return true;
  TRY(json_number(json, node, (double)least, (double)most, &number));
  if (number != floor(number)) {
    return REFUSE_AT(json, node, "must be a whole number, not %.12g", number);
  }
  *value = (long long)number;
  return true;
}

bool json_int(const Json *json, const cJSON *node, int least, int most, int *value) {
  long long whole = *value;
  TRY(json_whole(json, node, least, most, &whole));
  *value = (int)whole;
  return true;
}

bool json_numbers(Arena *arena, const Json *json, const cJSON *object, const char *key,
                  size_t count, double least, double **values) {
  const cJSON *list = member(object, key);
  if (!cJSON_IsArray(list) || (size_t)cJSON_GetArraySize(list) != count) {
    return REFUSE_AT(json, list ? list : object, "\"%s\" must be a list of %zu numbers", key,
                     count);
  }
  NEW(arena, *values, count);
  double *value = *values;
  FOR_EACH(item, list) TRY(json_number(json, item, least, INFINITY, value++));
  return true;
}

void add_exact_numbers(cJSON *object, const char *key, const double *values, size_t count) {
  Buffer text = {0};
  buffer_print(&text, "[");
  for (size_t i = 0; i < count; i++) {
    char number[40];
    snprintf(number, sizeof number, "%.17g", values[i]);
    if (strchr(number, ',')) *strchr(number, ',') = '.';  // the host program's locale
    buffer_print(&text, "%s%s", i ? ", " : "", number);
  }
  buffer_print(&text, "]");
  if (!text.failed) cJSON_AddRawToObject(object, key, text.data);
  buffer_release(&text);
}

bool check_stored_format(const Json *json, const char *kind, int newest) {
  const double format = number_member(json->root, "format", 0);
  if (format < 1 || strcmp(text_member(json->root, "kind", ""), kind) != 0) {
    return REFUSE(json->error, "%s: is not a %s that slipsweep saved", json->path, kind);
  }
  if (!(format <= newest)) {
    return REFUSE(json->error,
                  "%s: has format %g, and this version reads up to %d; use a newer slipsweep",
                  json->path, format, newest);
  }
  return true;
}

bool json_choice(const Json *json, const cJSON *node, const char *choices, int *index) {
  if (!node) return true;
  *index = cJSON_IsString(node) ? word_index(choices, node->valuestring) : -1;
  if (*index < 0) {
    return REFUSE_AT(json, node, "\"%.80s\" is not one of: %s",
                     cJSON_IsString(node) ? node->valuestring : "", choices);
  }
  return true;
}

void set_member(cJSON *object, const char *key, cJSON *value) {
  cJSON_DeleteItemFromObjectCaseSensitive(object, key);
  if (!cJSON_AddItemToObject(object, key, value)) cJSON_Delete(value);
}

bool blame(const Json *json, const cJSON *node) {
  if (json->error->code != SSW_BAD_INPUT ||
      strncmp(json->error->message, json->path, strlen(json->path)) == 0) {
    return false;
  }
  return REFUSE_AT(json, node, "%s", json->error->message);
}
