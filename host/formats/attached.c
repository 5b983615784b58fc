#include "host/formats/attached.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "host/base/number.h"

bool attach_matrix(Arena *arena, Json *json, const char *name, const ssw_matrix *matrix) {
  Attachment *own;
  NEW(arena, own, 1);
  *own = (Attachment){json->attached,
                      arena_print(arena, "%s", name),
                      matrix->rows,
                      matrix->columns,
                      matrix->entries,
                      NULL,
                      0};
  TRY(own->name);
  NEW(arena, own->entry, own->entries);
  for (size_t e = 0; e < own->entries; e++) {
    own->entry[e] = (MatrixEntry){matrix->row[e], matrix->column[e], matrix->value[e]};
  }
  own->hash = hash_bytes(HASH_START, (int[]){own->rows, own->columns}, 2 * sizeof(int));
  own->hash = hash_bytes(own->hash, own->entry, own->entries * sizeof *own->entry);
  json->attached = own;
  return true;
}

const Attachment *find_attachment(const Json *json, const char *name) {
  const Attachment *own = json->attached;
  while (own && strcmp(own->name, name) != 0) own = own->next;
  return own;
}

bool read_attachment(const Attachment *attachment, Matrix *matrix, Error *error) {
  *matrix = (Matrix){.path = attachment->name, .general = true};
  TRY(set_size(matrix, attachment->rows, attachment->columns, 1, error));
  for (size_t e = 0; e < attachment->entries; e++) {
    const MatrixEntry *entry = attachment->entry + e;
    TRY(add_entry(matrix, entry->row + 1., entry->column + 1., entry->value, (long long)e + 1,
                  error));
  }
  return true;
}

// The node becomes the list, so that it keeps its key and its line.
static bool fill_lists(const Json *json, cJSON *node, const char *name, const double *values,
                       int count) {
  for (cJSON *child = node->child; child; child = child->next) {
    TRY(fill_lists(json, child, name, values, count));
  }
  if (!cJSON_IsString(node) || strcmp(node->valuestring, name) != 0) return true;
  for (int i = 0; i < count; i++) {
    if (!isfinite(values[i])) return REFUSE_AT(json, node, "its number %d is not finite", i);
  }
  cJSON *list = count ? cJSON_CreateDoubleArray(values, count) : cJSON_CreateArray();
  if (!list) return FAIL(json->error, "out of memory");
  cJSON_free(node->valuestring);
  node->valuestring = NULL;
  node->type = cJSON_Array;
  node->child = list->child;
  list->child = NULL;
  cJSON_Delete(list);
  for (cJSON *item = node->child; item; item = item->next) item->valueint = node->valueint;
  return true;
}

bool attach_numbers(Json *json, const char *name, const double *values, size_t count) {
  if (count > INT_MAX) {
    return REFUSE(json->error, "%s: has more than the limit of %d numbers", name, INT_MAX);
  }
  return fill_lists(json, json->root, name, values, (int)count);
}
