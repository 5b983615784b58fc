#include "host/study/default_folder.h"

#include <string.h>

bool default_folder(const Sweep *sweep, const Earlier *blank, const cJSON *wanted,
                    const char **path) {
  Arena *arena = &blank->study->arena;
  const char *identity = record_identity(arena, wanted);
  const Options *options = &sweep->options;
  const char *file = sweep->json.path;
  const char *name = strrchr(file, '/') ? strrchr(file, '/') + 1 : file;
  const char *dot = strrchr(name, '.');
  const char *shard =
      options->shard.count > 1 ? arena_print(arena, "-shard%lld", options->shard.index) : "";
  const int length = dot && dot > name ? (int)(dot - name) : (int)strlen(name);
  FolderState state;
  TRY(shard && identity);
  *path = arena_print(arena, "results/%.*s%s", length, name, shard);
  TRY(*path);
  const char *tagged =
      arena_print(arena, "results/%.*s-%08x%s", length, name, folder_tag(identity), shard);
  Json found = {0};
  bool extends = false;
  bool looked = tagged && look_at_folder(arena, *path, wanted, &state, &found);
  const bool foreign = looked && state == FOLDER_FOREIGN && !options->overwrite;
  if (foreign && !file_exists(tagged)) {
    looked = would_extend(blank, *path, found.root, wanted, &extends);
  }
  cJSON_Delete(found.root);
  if (foreign && !extends) *path = tagged;
  return looked;
}
