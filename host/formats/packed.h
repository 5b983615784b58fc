// Many doubles in a JSON string: their little-endian bytes in base 64. It is exact, and a parser
// takes it many times faster than a list.
#ifndef SSW_HOST_FORMATS_PACKED_H
#define SSW_HOST_FORMATS_PACKED_H

#include "host/formats/json.h"

void add_packed_numbers(cJSON *parent, const char *key, const double *values, size_t count);

// Refuses a member that is not a whole count of them.
bool json_packed_numbers(Arena *arena, const Json *json, const cJSON *parent, const char *key,
                         double **values, size_t *count);

#endif
