#include "host/spec/inputs.h"

#include <stdio.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/attached.h"
#include "host/formats/mesh.h"

// A file that cannot be read is its reader's to report.
static uint64_t hash_file(const char *path) {
  char piece[1 << 16];
  uint64_t hash = HASH_START;
  FILE *file = fopen(path, "rbe");
  if (!file) return hash;
  for (;;) {
    const size_t got = fread(piece, 1, sizeof piece, file);
    if (got == 0) break;
    hash = hash_bytes(hash, piece, got);
  }
  fclose(file);
  return hash;
}

static bool add_file(Arena *arena, const Json *json, const char *name, const char *path,
                     Inputs *inputs, uint64_t *hash) {
  const Attachment *attached = find_attachment(json, name);
  TRY(path);
  for (int i = 0; i < inputs->count; i++) {
    if (strcmp(inputs->file[i].name, name) == 0) return true;
  }
  GROW(arena, inputs->file, (size_t)inputs->count);
  inputs->file[inputs->count].name = name;
  inputs->file[inputs->count].hash = attached ? attached->hash : hash_file(path);
  *hash = scramble(*hash ^ inputs->file[inputs->count].hash);
  inputs->count++;
  return true;
}

// They are named from the sweep file's folder, like the rest.
static bool add_includes(Arena *arena, const Json *json, const char *path, Inputs *inputs,
                         uint64_t *hash) {
  const char *slash = strrchr(json->path, '/');
  const size_t folder = slash ? (size_t)(slash + 1 - json->path) : 0;
  Mesh mesh;
  if (!file_exists(path)) return true;
  TRY(list_mesh_includes(arena, path, &mesh));
  for (int i = 0; i < mesh.includes; i++) {
    const char *included = mesh.include[i];
    TRY(add_file(arena, json, included + (strncmp(included, json->path, folder) == 0 ? folder : 0),
                 included, inputs, hash));
  }
  return true;
}

static bool walk(Arena *arena, const Json *json, const cJSON *node, const char *key, bool in_model,
                 Inputs *inputs, uint64_t *hash) {
  key = node->string ? node->string : key;
  in_model = in_model || strcmp(key, "model") == 0;
  *hash = hash_bytes(*hash ^ (uint64_t)(node->type & 255), key, strlen(key));
  if (cJSON_IsNumber(node)) *hash = hash_bytes(*hash, &node->valuedouble, sizeof(double));
  if (cJSON_IsString(node)) {
    *hash = hash_bytes(*hash, node->valuestring, strlen(node->valuestring));
    if (inputs &&
        word_index(
            in_model ? "file mass stiffness matrix dofs mesh condensed frf coupling quadratic cubic"
                     : "file",
            key) >= 0) {
      const char *path = path_beside(arena, json->path, node->valuestring);
      TRY(add_file(arena, json, node->valuestring, path, inputs, hash));
      if (strcmp(key, "mesh") == 0) TRY(add_includes(arena, json, path, inputs, hash));
    }
  }
  FOR_EACH(child, node) TRY(walk(arena, json, child, key, in_model, inputs, hash));
  *hash = scramble(*hash);
  return true;
}

bool hash_inputs(Arena *arena, const Json *json, const cJSON *node, Inputs *inputs,
                 uint64_t *hash) {
  *inputs = (Inputs){0};
  *hash = HASH_START;
  return walk(arena, json, node, "", false, inputs, hash);
}
uint64_t hash_node(const cJSON *node) {
  uint64_t hash = HASH_START;
  walk(NULL, NULL, node, "", false, NULL, &hash);
  return hash;
}

static bool find_mention(Arena *arena, const Json *json, const cJSON *node, const char *path,
                         bool *found) {
  if (cJSON_IsString(node)) {
    const char *named = path_beside(arena, json->path, node->valuestring);
    TRY(named);
    *found = *found || is_same_file(named, path);
  }
  FOR_EACH(child, node) TRY(find_mention(arena, json, child, path, found));
  return true;
}

bool check_not_input(Arena *arena, const Json *json, const char *path) {
  bool found = is_same_file(json->path, path);
  if (file_exists(path)) TRY(find_mention(arena, json, json->root, path, &found));
  if (!found) return true;
  return REFUSE(arena->error, "%s: is an input, and would be written over; choose another --out",
                path);
}
