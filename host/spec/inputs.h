// The files that a sweep reads, and a hash that changes if it or any of them does.
#ifndef SSW_HOST_SPEC_INPUTS_H
#define SSW_HOST_SPEC_INPUTS_H

#include <stdint.h>

#include "host/formats/json.h"

typedef struct {
  struct {
    const char *name;  // as the sweep file has it
    uint64_t hash;
  } * file;
  int count;
} Inputs;

// Of one node of the document. Layout and comments do not count.
bool hash_inputs(Arena *arena, const Json *json, const cJSON *node, Inputs *inputs, uint64_t *hash);
// The same, without the files that it names.
uint64_t hash_node(const cJSON *node);

// Refuses a path that is the document's own, or a file that it names.
bool check_not_input(Arena *arena, const Json *json, const char *path);

#endif
