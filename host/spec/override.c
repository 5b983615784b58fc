// `--set NAME=VALUE`: changes the document before it is checked.
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/spec/keys.h"
#include "host/spec/spec.h"

static void forget_lines(cJSON *node) {
  node->valueint = 0;
  for (cJSON *child = node->child; child; child = child->next) forget_lines(child);
}

// JSON; or a list without its brackets; or a string without its quotes.
static cJSON *parse_value(Arena *arena, const char *value) {
  Error ignored;
  for (int bracketed = 0; bracketed < 2; bracketed++) {
    Json json = {.path = "", .error = &ignored};
    char *text = arena_print(arena, bracketed ? "[%s]" : "%s", value);
    if (text && parse_json(&json, text)) return json.root;
  }
  return cJSON_CreateString(value);
}

// A step of a path is a key, a position in a list, or the name of an item in it.
static cJSON *step_into(cJSON *parent, const char *step) {
  if (!parent || !cJSON_IsArray(parent)) return member(parent, step);
  for (cJSON *item = parent->child; item; item = item->next) {
    if (strcmp(text_member(item, "name", ""), step) == 0) return item;
  }
  char *end;
  const long index = strtol(step, &end, 10);
  return end > step && !*end && index >= 0 && index < cJSON_GetArraySize(parent)
             ? cJSON_GetArrayItem(parent, (int)index)
             : NULL;
}

// Errors print joints[0].law, which is joints.0.law.
static void remove_brackets(char *path) {
  char *to = path;
  for (; *path; path++) {
    if (*path != ']') *to++ = (char)(*path == '[' ? '.' : *path);
  }
  *to = 0;
}

static bool is_next_position(const cJSON *list, const char *step) {
  char *end;
  const long index = strtol(step, &end, 10);
  return end > step && !*end && index == cJSON_GetArraySize(list);
}

// A plain name is a parameter's, or else a key at the top.
static bool find_owner(const Json *json, const char *name, cJSON **parent) {
  Suggestion nearest = {.word = name};
  *parent = member(json->root, "parameters");
  if (member(*parent, name)) return true;
  FOR_EACH(node, cJSON_IsObject(*parent) ? *parent : NULL) suggest(&nearest, node->string);
  *parent = json->root;
  for (const Key *key = sweep_keys; key->name; key++) {
    if (strcmp(key->name, name) == 0) return true;
  }
  if (!nearest.best) {
    return REFUSE(json->error, "--set %s: %s has no parameters; to add one, set parameters.%s",
                  name, json->path, name);
  }
  return REFUSE(
      json->error,
      "--set %s: %s has no such parameter; did you mean \"%s\"? To add it, set parameters.%s", name,
      json->path, nearest.best, name);
}

// Adds the object or list that a step names. It is a list if the rest begins with position 0.
static cJSON *add_container(cJSON *parent, const char *step, const char *rest) {
  const bool listed = rest[0] == '0' && (!rest[1] || rest[1] == '.');
  if (cJSON_IsObject(parent)) {
    return listed ? cJSON_AddArrayToObject(parent, step) : cJSON_AddObjectToObject(parent, step);
  }
  cJSON *item = is_next_position(parent, step) ? cJSON_CreateObject() : NULL;
  cJSON_AddItemToArray(parent, item);
  return item;
}

// Finds the object or list that holds the last step of the path, and cuts the path down to that
// step. The keys of "weights" are labels, which hold dots.
static bool find_parent(const Json *json, const char *name, char **path, cJSON **parent) {
  if (!cJSON_IsObject(json->root)) return REFUSE(json->error, "%s: must be an object", json->path);
  remove_brackets(*path);
  int steps = 0;
  for (const char *c = *path; *c; c++) steps += *c == '.';
  if (steps >= MOST_NESTING) {
    return REFUSE(json->error, "--set %.80s: has more than the limit of %d steps", name,
                  MOST_NESTING);
  }
  if (!strchr(*path, '.')) return find_owner(json, name, parent);
  *parent = json->root;
  for (char *dot = strchr(*path, '.'); dot; dot = strchr(*path, '.')) {
    const bool labelled =
        cJSON_IsObject(*parent) && (*parent)->string && strcmp((*parent)->string, "weights") == 0;
    if (labelled || member(*parent, *path)) break;
    *dot = 0;
    cJSON *child = step_into(*parent, *path);
    if (!child) child = add_container(*parent, *path, dot + 1);
    if (!cJSON_IsObject(child) && !cJSON_IsArray(child)) {
      return REFUSE(json->error, "--set %s: %s has no \"%s\" there", name, json->path, *path);
    }
    *parent = child;
    *path = dot + 1;
  }
  if (cJSON_IsArray(*parent) && !step_into(*parent, *path) && !is_next_position(*parent, *path)) {
    return REFUSE(json->error, "--set %s: the list has no item \"%s\"", name, *path);
  }
  return true;
}

// null removes the key.
static bool replace(Arena *arena, cJSON *parent, const char *step, const char *text) {
  cJSON *old = step_into(parent, step);
  const bool worded = strcmp(step, "title") == 0 && *text != '"' && strcmp(text, "null") != 0;
  cJSON *value = worded ? cJSON_CreateString(text) : parse_value(arena, text);
  if (!value) return FAIL(arena->error, "out of memory");
  forget_lines(value);
  if (cJSON_IsNull(value)) {
    cJSON_Delete(value);
    cJSON_Delete(cJSON_DetachItemViaPointer(parent, old));
    return true;
  }
  if (cJSON_IsArray(parent)) {
    return old ? cJSON_ReplaceItemViaPointer(parent, old, value)
               : cJSON_AddItemToArray(parent, value);
  }
  return old ? cJSON_ReplaceItemInObjectCaseSensitive(parent, step, value)
             : cJSON_AddItemToObject(parent, step, value);
}

bool override_key(Json *json, const char *name, const char *value) {
  Arena arena = {.error = json->error};
  char *path = arena_print(&arena, "%s", name);
  cJSON *parent;
  bool succeeded = false;
  if (!path) goto done;
  if (!find_parent(json, name, &path, &parent)) goto done;
  if (!replace(&arena, parent, path, value)) goto done;
  succeeded = true;

done:
  arena_release(&arena);
  return succeeded;
}
