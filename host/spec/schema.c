// The table of keys as a JSON Schema. cJSON ignores a NULL parent, so running out of memory needs
// no check on the way.
#include <stdio.h>
#include <string.h>

#include "host/spec/keys.h"
#include "host/spec/laws.h"

static cJSON *word_list(const char *words) {
  cJSON *list = cJSON_CreateArray();
  while (*words) {
    char word[64];
    const int length = (int)strcspn(words, " ");
    snprintf(word, sizeof word, "%.*s", length, words);
    cJSON_AddItemToArray(list, cJSON_CreateString(word));
    words += length + (words[length] == ' ');
  }
  return list;
}

static void describe_object(cJSON *schema, const Key *keys);

static void describe_key(cJSON *schema, const Key *key) {
  static const char *const types[] = {"number", "string", "boolean", "array", "object"};
  char meaning[256];
  snprintf(meaning, sizeof meaning, "%s%s%s", key->when ? key->when : "", key->when ? ": " : "",
           key->meaning);
  cJSON_AddStringToObject(schema, "description", meaning);
  cJSON *type = cJSON_AddArrayToObject(schema, "type");
  for (int i = 0; type && i < COUNT_OF(types); i++) {
    if (key->flags & 1 << i) cJSON_AddItemToArray(type, cJSON_CreateString(types[i]));
  }
  if (key->choices && schema) cJSON_AddItemToObject(schema, "enum", word_list(key->choices));
  if (key->inner && key->flags & TAKES_OBJECT) describe_object(schema, key->inner);
  if (key->inner && key->flags & TAKES_LIST) {
    describe_object(cJSON_AddObjectToObject(schema, "items"), key->inner);
  }
}

static void name_laws(cJSON *schema, const char *key) {
  Buffer text = {0};
  for (int number = 0; law_description(number); number++) {
    const LawDescription *law = law_description(number);
    for (const LawKey *own = law->keys; own < law->keys + law_key_count(law); own++) {
      if (strcmp(own->name, key) != 0) continue;
      buffer_print(&text, "%s%s", text.size ? ", " : "A number of the law ", law->name);
      if (own->flags & KEY_OPTIONAL) {
        buffer_print(&text, " (where it is %g by default)", own->fallback);
      }
    }
  }
  set_member(schema, "description", cJSON_CreateString(text.data ? text.data : ""));
  buffer_release(&text);
}

static void describe_laws(cJSON *properties, const Key *any) {
  cJSON *names = cJSON_AddArrayToObject(member(properties, "law"), "enum");
  for (int number = 0; law_description(number); number++) {
    const LawDescription *law = law_description(number);
    if (names) cJSON_AddItemToArray(names, cJSON_CreateString(law->name));
    for (int i = 0; i < law_key_count(law); i++) {
      if (!member(properties, law->keys[i].name)) {
        describe_key(cJSON_AddObjectToObject(properties, law->keys[i].name), any);
        name_laws(member(properties, law->keys[i].name), law->keys[i].name);
      }
    }
  }
}

static void describe_object(cJSON *schema, const Key *keys) {
  cJSON *properties = cJSON_AddObjectToObject(schema, "properties");
  cJSON *required = cJSON_AddArrayToObject(schema, "required");
  for (const Key *key = keys; key->name; key++) {
    if (key->flags & LAW_KEYS) {
      describe_laws(properties, key);
    } else if (strcmp(key->name, "*") == 0) {
      describe_key(cJSON_AddObjectToObject(schema, "additionalProperties"), key);
    } else if (!member(properties, key->name)) {
      describe_key(cJSON_AddObjectToObject(properties, key->name), key);
    }
    if (required && key->flags & REQUIRED && !key->when) {
      cJSON_AddItemToArray(required, cJSON_CreateString(key->name));
    }
  }
  if (!member(schema, "additionalProperties")) {
    cJSON_AddFalseToObject(schema, "additionalProperties");
  }
}

cJSON *make_schema(void) {
  cJSON *schema = cJSON_CreateObject();
  cJSON_AddStringToObject(schema, "$schema", "https://json-schema.org/draft/2020-12/schema");
  cJSON_AddStringToObject(schema, "title", "slipsweep sweep file");
  cJSON_AddStringToObject(schema, "type", "object");
  describe_object(schema, sweep_keys);
  return schema;
}
