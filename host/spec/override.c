// `--set NAME=VALUE`: changes the document before it is checked.
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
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

// Finds the object or list that holds the last step of the path, and cuts the path down to that
// step.
static bool find_parent(const Json *json, const char *name, char **path, cJSON **parent) {
  if (!strchr(*path, '.')) {
    Suggestion nearest = {.word = name};
    *parent = member(json->root, "parameters");
    if (member(*parent, name)) return true;
    FOR_EACH(node, cJSON_IsObject(*parent) ? *parent : NULL) suggest(&nearest, node->string);
    if (!nearest.best) {
      return REFUSE(json->error, "--set %s: %s has no parameters", name, json->path);
    }
    return REFUSE(json->error, "--set %s: %s has no such parameter; did you mean \"%s\"?", name,
                  json->path, nearest.best);
  }
  *parent = json->root;
  for (char *dot = strchr(*path, '.'); dot; dot = strchr(*path, '.')) {
    *dot = 0;
    cJSON *child = step_into(*parent, *path);
    if (!child && *parent == json->root && cJSON_IsObject(*parent)) {
      child = cJSON_AddObjectToObject(*parent, *path);
    }
    if (!cJSON_IsObject(child) && !cJSON_IsArray(child)) {
      return REFUSE(json->error, "--set %s: %s has no \"%s\" there", name, json->path, *path);
    }
    *parent = child;
    *path = dot + 1;
  }
  if (!cJSON_IsObject(*parent) && !step_into(*parent, *path)) {
    return REFUSE(json->error, "--set %s: the list has no item \"%s\"", name, *path);
  }
  return true;
}

// null removes the key.
static bool replace(Arena *arena, cJSON *parent, const char *step, const char *text) {
  cJSON *old = step_into(parent, step);
  cJSON *value = parse_value(arena, text);
  if (!value) return FAIL(arena->error, "out of memory");
  forget_lines(value);
  if (cJSON_IsNull(value)) {
    cJSON_Delete(value);
    cJSON_Delete(cJSON_DetachItemViaPointer(parent, old));
    return true;
  }
  if (cJSON_IsArray(parent)) return cJSON_ReplaceItemViaPointer(parent, old, value);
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
