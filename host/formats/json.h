// JSON documents on cJSON, with comments, and with the line and the path of every value for
// messages.
#ifndef SSW_HOST_FORMATS_JSON_H
#define SSW_HOST_FORMATS_JSON_H

#include <cjson/cJSON.h>

#include "host/base/arena.h"

// Each node's `valueint` holds its line; 0 marks one that an override put in.
typedef struct {
  const char *path;
  cJSON *root;
  Error *error;
  const struct Attachment *attached;  // a list of matrices that it may name in place of files
} Json;

// `text` is decoded UTF-8, and is changed.
bool parse_json(Json *json, char *text);
bool read_json(Json *json, size_t most_bytes);
bool write_json(const char *path, const cJSON *root, Error *error);

// Sets "file:line: path: message".
void set_json_error(const Json *json, const cJSON *node, const char *format, ...) PRINTF_LIKE(3);
#define REFUSE_AT(json, node, ...) (set_json_error(json, node, __VA_ARGS__), false)

// NULL if there is no such member, or no object.
static inline cJSON *member(const cJSON *object, const char *key) {
  return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

static inline const char *text_member(const cJSON *object, const char *key, const char *fallback) {
  return cJSON_IsString(member(object, key)) ? member(object, key)->valuestring : fallback;
}

static inline double number_member(const cJSON *object, const char *key, double fallback) {
  return cJSON_IsNumber(member(object, key)) ? member(object, key)->valuedouble : fallback;
}

static inline const cJSON *first_child(const cJSON *parent) {
  return parent ? parent->child : NULL;
}
#define FOR_EACH(item, parent) \
  for (const cJSON *item = first_child(parent); item; item = item->next)

// For a key that takes a list or a single value in its place.
#define FOR_EACH_OR_ONE(item, parent)                                                    \
  for (const cJSON *item = cJSON_IsArray(parent) ? first_child(parent) : (parent); item; \
       item = item == (parent) ? NULL : item->next)

static inline int count_or_one(const cJSON *node) {
  return cJSON_IsArray(node) ? cJSON_GetArraySize(node) : node != NULL;
}

// These leave *value alone if `node` is NULL.
bool json_number(const Json *json, const cJSON *node, double least, double most, double *value);
bool json_positive(const Json *json, const cJSON *node, double *value);
bool json_whole(const Json *json, const cJSON *node, long long least, long long most,
                long long *value);
bool json_int(const Json *json, const cJSON *node, int least, int most, int *value);
// The index of a string among `choices`, which are separated by spaces.
bool json_choice(const Json *json, const cJSON *node, const char *choices, int *index);

// A member that is a list of exactly `count` numbers, none below `least`.
bool json_numbers(Arena *arena, const Json *json, const cJSON *object, const char *key,
                  size_t count, double least, double **values);
// Adds such a list, with the digits that give each number back exactly.
void add_exact_numbers(cJSON *object, const char *key, const double *values, size_t count);
// Refuses a file that is not of this kind, or whose format is newer than `newest`.
bool check_stored_format(const Json *json, const char *kind, int newest);

// The value takes the place of any that the key has. It is freed if it cannot be added.
void set_member(cJSON *object, const char *key, cJSON *value);

// Gives a node's place to a complaint of bad input that has none, such as an eigensolver's. It
// returns false.
bool blame(const Json *json, const cJSON *node);

#endif
